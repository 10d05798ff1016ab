package modelfile

import "encoding/json"

// Coefficient is the model's coefficient for one feature. Index counts the features from 0.
type Coefficient struct {
	Index int     `json:"index"`
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	// Class is one of the Classes of a multinomial model, and otherwise nil.
	Class *float64 `json:"class,omitempty"`
	// Response is one of the Responses of a multi-task model. In JSON, it is written in the field "class".
	Response string `json:"-"`
}

// plainCoefficient is a Coefficient without its JSON methods, so that those methods can use it without recursion.
type plainCoefficient Coefficient

// MarshalJSON writes any Response in the field "class".
func (c Coefficient) MarshalJSON() ([]byte, error) {
	if c.Response == "" {
		return json.Marshal(plainCoefficient(c))
	}
	return json.Marshal(struct {
		plainCoefficient
		Class string `json:"class"`
	}{plainCoefficient(c), c.Response})
}

// UnmarshalJSON reads the field "class" as a Response if it is text, and otherwise as a Class.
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
