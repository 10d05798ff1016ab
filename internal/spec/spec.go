// Package spec is the specification of a penalised model: what to fit, apart from the data and from the settings of the run.
//
// A Specification is plain data. Its JSON is the key of a checkpoint, the record in a model file, and the input from
// other languages, so a field that is added here reaches all three. A new field must be omitted from the JSON when it has its zero
// value, or the checkpoints of earlier releases would no longer match.
package spec

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// Specification describes the objective of a fit. glm.Options documents each field for users.
type Specification struct {
	Loss        Loss    `json:"loss,omitzero"`
	Penalty     Penalty `json:"penalty,omitzero"`
	NoIntercept bool    `json:"no_intercept,omitempty"`
	// Relax asks for a second fit of the chosen columns with no penalty. Blend is the penalised fit's share of the model.
	Relax bool     `json:"relax,omitempty"`
	Blend *float64 `json:"blend,omitempty"`
}

// Loss names a family of losses, and gives its parameters.
type Loss struct {
	// Name is empty if the data is to choose the family.
	Name       string      `json:"name,omitempty"`
	Parameters loss.Values `json:"parameters,omitempty"`
	// BalanceClasses scales the rows' weights so that every class has the same total. ClassWeights then multiplies the weights.
	BalanceClasses bool          `json:"balance_classes,omitempty"`
	ClassWeights   []ClassWeight `json:"class_weights,omitempty"`
	// Own is the caller's own loss of one row, which JSON cannot hold. The Name must then be empty, or be the name of loss.Own.
	Own loss.RowLoss `json:"-"`
}

// ClassWeight is a factor for the weights of the rows whose response is Class.
type ClassWeight struct {
	Class  float64 `json:"class"`
	Weight float64 `json:"weight"`
}

// ClassWeightsOf lists the weights in a map from class to weight, in order of class.
func ClassWeightsOf(byClass map[float64]float64) (weights []ClassWeight) {
	for _, class := range slices.Sorted(maps.Keys(byClass)) {
		weights = append(weights, ClassWeight{class, byClass[class]})
	}
	return weights
}

// WeighsClasses reports whether the rows' weights depend on their classes.
func (l Loss) WeighsClasses() bool { return l.BalanceClasses || len(l.ClassWeights) > 0 }

// Family returns the family that is named, or that the given columns of row metadata imply. It returns nil if only the
// response can choose one.
func (l Loss) Family(given loss.RowColumns) (*loss.Family, error) {
	var named *loss.Family
	var err error
	switch {
	case l.Name != "":
		named, err = loss.Lookup(l.Name)
	case l.Own != nil:
		named = &loss.Own
	}
	if err != nil {
		return nil, err
	}
	if (l.Own != nil) != (named == &loss.Own) {
		return nil, invalid("give the caller's own loss or name a built-in one, not both")
	}
	return loss.Implied(named, given), nil
}

// Check returns an error for a fault that can be found without the data, given only which columns of row metadata the data has.
func (s Specification) Check(given loss.RowColumns) error {
	family, err := s.Loss.Family(given)
	if err != nil {
		return err
	}
	if err := loss.CheckOptions(family, s.Loss.Parameters, given); err != nil {
		return err
	}
	switch {
	case family != nil && s.Loss.WeighsClasses() && !family.Response.IsClasses():
		return invalid("class weights need classes, which %s loss does not have", family.Name)
	case family != nil && s.Penalty.GroupClasses && !family.Response.Many():
		return invalid("only multinomial loss has classes to group, and not %s loss", family.Name)
	case s.Blend != nil && (!s.Relax || !isShare(*s.Blend)):
		return invalid("the blend is %v, but must be from 0 to 1, and goes only with a relaxed fit", *s.Blend)
	}
	return s.Penalty.check(family != nil && family.Response.Many())
}

// Blends returns the blends to make: the Blend if there is one, and otherwise the given defaults. It returns nil if the fit is not relaxed.
func (s Specification) Blends(defaults ...float64) []float64 {
	switch {
	case !s.Relax:
		return nil
	case s.Blend != nil:
		return []float64{*s.Blend}
	}
	return defaults
}

// Canonical returns the specification for a family with its defaults written out, so that two ways of asking for one fit have the same JSON.
func (s Specification) Canonical(family *loss.Family) Specification {
	s.Loss.Name, s.Loss.Parameters = family.Name, family.WithDefaults(s.Loss.Parameters)
	s.Penalty.L1Ratio = new(s.Penalty.Alpha())
	return s
}

// Parse reads a specification from JSON. A field that it does not know is an error, since ignoring the field would fit another model.
func Parse(content []byte) (s Specification, _ error) {
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&s)
	if err == nil && len(bytes.TrimSpace(content[decoder.InputOffset():])) > 0 {
		err = invalid("more text follows it")
	}
	if err != nil {
		return Specification{}, message.New(diagnostic.Malformed, "the specification cannot be read: %w", err)
	}
	return s, nil
}

func invalid(format string, args ...any) error {
	return message.New(diagnostic.InvalidOption, format, args...)
}

func isShare(v float64) bool { return v >= 0 && v <= 1 }

// valueOr returns the value that a pointer holds, or a default for nil.
func valueOr(v *float64, otherwise float64) float64 { return *cmp.Or(v, &otherwise) }
