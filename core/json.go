package core

import (
	"cmp"
	"encoding/json"
	"math"
)

// certificateJSON has nil for a number that is not finite, which JSON cannot hold.
type certificateJSON struct {
	Kind          CertificateKind
	Gap, Relative *float64
}

// MarshalJSON writes null for a value that is not finite, such as the Gap of a Residual.
func (c Certificate) MarshalJSON() ([]byte, error) {
	finite := func(v float64) *float64 {
		if v-v != 0 {
			return nil
		}
		return &v
	}
	return json.Marshal(certificateJSON{c.Kind, finite(c.Gap), finite(c.Relative)})
}

// UnmarshalJSON reads null as +Inf.
func (c *Certificate) UnmarshalJSON(content []byte) error {
	read := certificateJSON{c.Kind, new(c.Gap), new(c.Relative)}
	err := json.Unmarshal(content, &read)
	*c = Certificate{read.Kind, *cmp.Or(read.Gap, new(math.Inf(1))), *cmp.Or(read.Relative, new(math.Inf(1)))}
	return err
}
