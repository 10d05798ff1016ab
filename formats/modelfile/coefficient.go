package modelfile

import "encoding/json"

// Coefficient is the weight of one feature column, counted from 0.
type Coefficient struct {
	Index int     `json:"index"`
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	// Class is one of the Classes of a multinomial model, and otherwise nil.
	Class *float64 `json:"class,omitempty"`
	// Response is one of the Responses of a multi-task model. In JSON, it is the class.
	Response string `json:"-"`
}

// plainCoefficient has none of the methods.
type plainCoefficient Coefficient

// MarshalJSON writes a Response as the class.
func (c Coefficient) MarshalJSON() ([]byte, error) {
	if c.Response == "" {
		return json.Marshal(plainCoefficient(c))
	}
	return json.Marshal(struct {
		plainCoefficient
		Class string `json:"class"`
	}{plainCoefficient(c), c.Response})
}

// UnmarshalJSON takes a class that is text for a Response.
func (c *Coefficient) UnmarshalJSON(content []byte) error {
	read := struct {
		*plainCoefficient
		Class json.RawMessage `json:"class"`
	}{plainCoefficient: (*plainCoefficient)(c)}
	switch err := json.Unmarshal(content, &read); {
	case err != nil || read.Class == nil:
		return err
	case read.Class[0] == '"':
		return json.Unmarshal(read.Class, &c.Response)
	}
	return json.Unmarshal(read.Class, &c.Class)
}
