package modelfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// checkFields finds the fields whose loss would pass for a 0.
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

func (m *Model) check() error {
	switch {
	case m.Loss == "":
		return errors.New("it names no loss")
	case m.Columns < 0 || m.Columns > math.MaxInt32 || m.Input.IndexBase < 0 || m.Input.IndexBase > 1:
		return fmt.Errorf("it has %d columns, counted from %d", m.Columns, m.Input.IndexBase)
	case m.Labels != nil && len(m.Labels) != len(m.Classes):
		return fmt.Errorf("it has %d labels for %d classes", len(m.Labels), len(m.Classes))
	}
	last, lastClass := -1, math.Inf(1)
	for _, c := range m.Coefficients {
		class := 0.0
		if c.Class != nil {
			class = *c.Class
		} else if m.Responses != nil {
			class = float64(slices.Index(m.Responses, c.Response))
		}
		if c.Index < last || c.Index == last && class <= lastClass || c.Index >= m.Columns {
			return fmt.Errorf("the coefficient of column %d is out of order, or not among the %d columns", c.Index, m.Columns)
		}
		if (c.Class != nil) != (m.Intercepts != nil && m.Responses == nil) || (c.Response != "") != (m.Responses != nil) || c.Class == nil && class < 0 || c.Class != nil && !slices.Contains(m.Classes, class) {
			return fmt.Errorf("the class of a coefficient of column %d does not fit the model", c.Index)
		}
		if c.Index < len(m.Input.Names) && c.Name != "" && c.Name != m.Input.Names[c.Index] {
			return fmt.Errorf("the coefficient named %q has the index of the column %q", c.Name, m.Input.Names[c.Index])
		}
		last, lastClass = c.Index, class
	}
	return m.Input.Check(m.Columns)
}
