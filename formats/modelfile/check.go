package modelfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// checkFields returns an error for a required field that the JSON lacks. Decoding alone would take such a field for 0.
func checkFields(content []byte) error {
	var file struct {
		Intercept    *float64
		Columns      *int
		Coefficients json.RawMessage
		Input        struct {
			IndexBase *int `json:"index_base"`
		}
	}
	var coefficients []struct {
		Index *int
		Value *float64
	}
	if err := json.Unmarshal(content, &file); err != nil {
		return err
	}
	for _, field := range []struct {
		name    string
		present bool
	}{
		{"intercept", file.Intercept != nil}, {"columns", file.Columns != nil}, {"index_base", file.Input.IndexBase != nil},
		{"coefficients", json.Unmarshal(file.Coefficients, &coefficients) == nil},
	} {
		if !field.present {
			return fmt.Errorf("it has no field %q", field.name)
		}
	}
	for k, c := range coefficients {
		if c.Index == nil || c.Value == nil {
			return fmt.Errorf("coefficient %d has no index or no value", k+1)
		}
	}
	return nil
}

// check returns an error for parts of the model that contradict each other.
func (m *Model) check() error {
	switch {
	case m.Loss == "":
		return errors.New("it names no loss")
	case m.Columns < 0 || m.Columns > math.MaxInt32 || m.Input.IndexBase < 0 || m.Input.IndexBase > 1:
		return fmt.Errorf("it has %d columns, counted from %d", m.Columns, m.Input.IndexBase)
	case m.Labels != nil && len(m.Labels) != len(m.Classes):
		return fmt.Errorf("it has %d labels for %d classes", len(m.Labels), len(m.Classes))
	}
	lastIndex, lastOutput := -1, math.Inf(1)
	for _, c := range m.Coefficients {
		output := m.outputOrder(c)
		followsLast := c.Index > lastIndex || c.Index == lastIndex && output > lastOutput
		hasOtherName := c.Index >= 0 && c.Index < len(m.Input.Names) && c.Name != "" && c.Name != m.Input.Names[c.Index]
		switch {
		case !followsLast || c.Index >= m.Columns:
			return fmt.Errorf("the coefficient of column %d is out of order, or not among the %d columns", c.Index, m.Columns)
		case !m.hasOutputOf(c):
			return fmt.Errorf("the class of a coefficient of column %d does not fit the model", c.Index)
		case hasOtherName:
			return fmt.Errorf("the coefficient named %q has the index of the column %q", c.Name, m.Input.Names[c.Index])
		}
		lastIndex, lastOutput = c.Index, output
	}
	return m.Input.Check(m.Columns)
}

// outputOrder returns a number that orders the coefficients of one column: the coefficient's class, or the position of its response.
func (m *Model) outputOrder(c Coefficient) float64 {
	switch {
	case c.Class != nil:
		return *c.Class
	case m.Responses != nil:
		return float64(slices.Index(m.Responses, c.Response))
	}
	return 0
}

// hasOutputOf reports whether a coefficient names one of the model's responses or classes, or names neither if the model has one output.
func (m *Model) hasOutputOf(c Coefficient) bool {
	switch {
	case m.Responses != nil:
		return c.Class == nil && c.Response != "" && slices.Contains(m.Responses, c.Response)
	case m.Intercepts != nil:
		return c.Response == "" && c.Class != nil && slices.Contains(m.Classes, *c.Class)
	}
	return c.Class == nil && c.Response == ""
}
