package loss

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Parameter describes a parameter of a family, such as the quantile τ.
type Parameter struct {
	// Name is the key in Values and in JSON, such as "huber_delta". With hyphens, it is also the name of the flag.
	Name string
	// Noun names the parameter in a sentence, after "the".
	Noun string
	// Usage is the help for the flag. A word in backquotes stands for the value.
	Usage string
	// Phrase is a format for the value, which follows the loss's name in a report.
	Phrase string

	// Default is the value unless one is given. A parameter with an Estimate has no default.
	Default Value
	// InRange reports whether a number is allowed, and Range says the same in words, after "must be". InRange is
	// nil for a parameter whose value is a word from Choices, and not a number.
	InRange func(float64) bool
	Range   string
	Choices []string
	// Estimate, unless it is nil, estimates the parameter from a sample of deviations. It is given the response if the parameter
	// has no value, and the residuals of a first fit if the value is Auto.
	Estimate func(Sample) float64
}

// Value is the value of a parameter: a word, or a number if the word is empty. In JSON it is a string or a number.
type Value struct {
	Number float64
	Word   string
}

// Auto asks for a parameter to be estimated from the residuals of a first fit.
var Auto = Value{Word: "auto"}

// Number returns a number as a Value.
func Number(v float64) Value { return Value{Number: v} }

// ParseValue returns the number that a text spells, or else the text as a word.
func ParseValue(text string) Value {
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		return Number(number)
	}
	return Value{Word: text}
}

func (v Value) String() string {
	if v.Word != "" {
		return v.Word
	}
	return fmt.Sprint(v.Number)
}

func (v Value) MarshalJSON() ([]byte, error) {
	if v.Word != "" {
		return json.Marshal(v.Word)
	}
	return json.Marshal(v.Number)
}

func (v *Value) UnmarshalJSON(content []byte) error {
	*v = Value{}
	if strings.HasPrefix(string(content), `"`) {
		return json.Unmarshal(content, &v.Word)
	}
	return json.Unmarshal(content, &v.Number)
}

// Values has the values of some parameters, by name.
type Values map[string]Value

func (v Values) names() []string { return slices.Sorted(maps.Keys(v)) }

// With returns a copy of the values in which one parameter has the given value.
func (v Values) With(name string, value Value) Values {
	changed := Values{}
	maps.Copy(changed, v)
	changed[name] = value
	return changed
}

// Check returns an error for a value that the parameter cannot take.
func (p Parameter) Check(v Value) error {
	if v == Auto && p.Estimate != nil {
		return nil
	}
	return p.checkSettled(v)
}

// checkSettled is Check for a value that is to be used as it stands, and so cannot be Auto.
func (p Parameter) checkSettled(v Value) error {
	switch {
	case p.InRange == nil && !slices.Contains(p.Choices, v.Word):
		return message.New(diagnostic.InvalidOption, "unknown %s %q: choose %s", p.Noun, v.String(), strings.Join(p.Choices, " or "))
	case p.Estimate != nil && v.Word != "":
		return message.New(diagnostic.InvalidOption, "the %s is %q: give a number, or %v", p.Noun, v.Word, Auto)
	case p.InRange != nil && (v.Word != "" || !p.InRange(v.Number)):
		return message.New(diagnostic.InvalidOption, "the %s is %v, but must be %s", p.Noun, v, p.Range)
	}
	return nil
}

// Parameter returns the family's parameter with a name.
func (f *Family) Parameter(name string) (Parameter, bool) {
	at := slices.IndexFunc(f.Parameters, func(p Parameter) bool { return p.Name == name })
	if at < 0 {
		return Parameter{}, false
	}
	return f.Parameters[at], true
}

// WithDefaults returns the values with the default of each parameter that has no value. A parameter with an Estimate stays absent.
func (f *Family) WithDefaults(values Values) Values {
	for _, p := range f.Parameters {
		if _, given := values[p.Name]; !given && p.Estimate == nil {
			values = values.With(p.Name, p.Default)
		}
	}
	return values
}

// HasSettled reports whether each of the family's parameters has a value that is in range, as it must in a fitted model.
func (f *Family) HasSettled(values Values) bool {
	return !slices.ContainsFunc(f.Parameters, func(p Parameter) bool { return p.checkSettled(values[p.Name]) != nil })
}

// Describe returns the loss's name with its parameters, as in "huber with δ = 1.5".
func (f *Family) Describe(values Values) string {
	words := []string{f.Name}
	for _, p := range f.Parameters {
		if v := values[p.Name]; v.Word != "" {
			words = append(words, fmt.Sprintf(p.Phrase, v.Word))
		} else {
			words = append(words, fmt.Sprintf(p.Phrase, v.Number))
		}
	}
	return strings.Join(words, " ")
}
