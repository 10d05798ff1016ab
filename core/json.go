package core

import (
	"encoding/json"
	"math"
)

// certificateJSON is the form of a Certificate in JSON. A number that is not finite, which JSON cannot hold, is nil.
type certificateJSON struct {
	Kind          CertificateKind
	Gap, Relative *float64
}

// MarshalJSON writes null for a value that is not finite, such as the Gap of a Residual.
func (c Certificate) MarshalJSON() ([]byte, error) {
	finite := func(v float64) *float64 {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	return json.Marshal(certificateJSON{c.Kind, finite(c.Gap), finite(c.Relative)})
}

// UnmarshalJSON reads null as +Inf.
func (c *Certificate) UnmarshalJSON(content []byte) error {
	read := certificateJSON{c.Kind, new(c.Gap), new(c.Relative)} // so that a field which is absent keeps its value
	err := json.Unmarshal(content, &read)
	*c = Certificate{Kind: read.Kind, Gap: orInfinity(read.Gap), Relative: orInfinity(read.Relative)}
	return err
}

// orInfinity returns the number that v points to, or +Inf if v is nil.
func orInfinity(v *float64) float64 {
	if v == nil {
		return math.Inf(1)
	}
	return *v
}
