package glm

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/spec"
)

// This file translates between the flat, public Options and Model, and the specification, the data and the settings that the
// rest of the package works with. TestEveryOptionReachesTheSpecification fails for a new field of Options that is not translated.

// job sorts the options into what to fit, the data and the settings. The matrix and the response are nil for a check of the options alone.
func (o Options) job(matrix *shard.Matrix, y []float64) job {
	data := dataset{matrix: matrix, Sample: o.sample(y), names: o.Names, labels: o.Labels, responseNames: o.ResponseNames}
	if matrix != nil {
		data.Ranks = matrix.Ranks
	}
	return job{spec: o.Specification(), data: data, settings: settings{solver: o.Solver, start: o.Start, memoryLimit: o.MemoryLimit}}
}

// sample returns a response with the options' row metadata.
func (o Options) sample(y []float64) loss.Sample {
	offsets := loss.OneOffset(o.Offset)
	if len(o.Offsets) > 0 {
		offsets = o.Offsets
	}
	return loss.Sample{
		Y: y, Weights: o.Weights, Offsets: offsets, Trials: o.Trials, OtherResponses: o.OtherResponses,
		Survival: loss.Survival{Events: o.Survival.Events, Entry: o.Survival.Entry, Strata: o.Survival.Strata},
	}
}

// Specification returns the part of the options that says what to fit.
//
// Deprecated: Specification is internal to Reprise. Read the fields of the options, or the JSON in a model file's Fit.Specification.
func (o Options) Specification() spec.Specification {
	return spec.Specification{
		Loss: spec.Loss{
			Name: string(o.Loss), Own: o.OwnLoss, Parameters: o.parameters(),
			BalanceClasses: o.BalanceClasses, ClassWeights: spec.ClassWeightsOf(o.ClassWeights),
		},
		Penalty: spec.Penalty{
			Lambda: o.Lambda, LambdaRatio: o.LambdaRatio, L1Ratio: o.L1Ratio,
			Standardize: o.Standardize, WithinStrata: o.Survival.StandardizeWithinStrata,
			Positive: o.Positive, Lower: o.Lower, Upper: o.Upper,
			Factors: o.Factors, Groups: o.Groups, GroupL1Ratio: o.GroupL1Ratio, GroupClasses: o.GroupClasses,
			SlopeFDR: o.SlopeFDR, Fusion: o.Fusion,
		},
		NoIntercept: o.NoIntercept, Relax: o.Relax, Blend: o.Blend,
	}
}

// WithSpecification returns the options with their data and their settings, and with all that says what to fit replaced by
// the specification.
//
// Deprecated: WithSpecification is internal to Reprise. Set the fields of the options.
func (o Options) WithSpecification(s spec.Specification) Options {
	o.Loss, o.OwnLoss = Loss(s.Loss.Name), s.Loss.Own
	o.setParameters(s.Loss.Parameters)
	o.BalanceClasses, o.ClassWeights = s.Loss.BalanceClasses, nil
	for _, w := range s.Loss.ClassWeights {
		o.ClassWeights = withEntry(o.ClassWeights, w.Class, w.Weight)
	}

	p := s.Penalty
	o.Lambda, o.LambdaRatio, o.L1Ratio = p.Lambda, p.LambdaRatio, p.L1Ratio
	o.Standardize, o.Survival.StandardizeWithinStrata = p.Standardize, p.WithinStrata
	o.Positive, o.Lower, o.Upper = p.Positive, p.Lower, p.Upper
	o.Factors, o.Groups, o.GroupL1Ratio, o.GroupClasses = p.Factors, p.Groups, p.GroupL1Ratio, p.GroupClasses
	o.SlopeFDR, o.Fusion = p.SlopeFDR, p.Fusion

	o.NoIntercept, o.Relax, o.Blend = s.NoIntercept, s.Relax, s.Blend
	return o
}

// checkOverlaps returns an error for a thing that the options give in two ways at once.
func (o Options) checkOverlaps() error {
	for name, field := range o.parameterFields() {
		if _, twice := o.LossParameters[name]; twice && *field != nil {
			return invalidOption("the parameter %q is given twice: in its own field, and among the loss's parameters", name)
		}
	}
	_, hasThreshold := o.LossParameters[loss.HuberDelta.Name]
	switch {
	case o.HuberAuto && (o.HuberDelta != nil || hasThreshold):
		return invalidOption("an automatic Huber threshold goes with no other threshold")
	case o.Offset != nil && len(o.Offsets) > 0:
		return invalidOption("give one offset column, or one for each class or response, not both")
	}
	return nil
}

// Some parameters of losses had fields in Options and in Model before LossParameters existed. The functions
// below serve those fields. A new parameter needs no field, and no change here.

func (o *Options) parameterFields() map[string]**float64 {
	return map[string]**float64{loss.QuantileLevel.Name: &o.Quantile, loss.HuberDelta.Name: &o.HuberDelta, loss.TweediePower.Name: &o.TweediePower}
}

func (m *Model) parameterFields() map[string]*float64 {
	return map[string]*float64{loss.QuantileLevel.Name: &m.Quantile, loss.HuberDelta.Name: &m.HuberDelta, loss.TweediePower.Name: &m.TweediePower}
}

// parameters returns every parameter of a loss that the options set, or nil.
func (o Options) parameters() (values loss.Values) {
	for name, number := range o.LossParameters {
		values = values.With(name, loss.Number(number))
	}
	for name, field := range o.parameterFields() {
		if *field != nil {
			values = values.With(name, loss.Number(**field))
		}
	}
	if o.HuberAuto {
		values = values.With(loss.HuberDelta.Name, loss.Auto)
	}
	if o.Survival.Ties != "" {
		values = values.With(loss.CoxTies.Name, loss.Value{Word: string(o.Survival.Ties)})
	}
	return values
}

// setParameters is the inverse of parameters. A word where a number belongs becomes NaN, which no parameter takes.
func (o *Options) setParameters(values loss.Values) {
	o.LossParameters, o.HuberAuto, o.Survival.Ties = nil, false, ""
	fields := o.parameterFields()
	for _, field := range fields {
		*field = nil
	}
	for name, value := range values {
		number := value.Number
		if value.Word != "" {
			number = math.NaN()
		}
		switch field, hasField := fields[name]; {
		case name == loss.CoxTies.Name:
			o.Survival.Ties = Ties(value.String())
		case name == loss.HuberDelta.Name && value == loss.Auto:
			o.HuberAuto = true
		case hasField:
			*field = &number
		default:
			o.LossParameters = withEntry(o.LossParameters, name, number)
		}
	}
}

// Parameters returns all the parameters of the model's loss, by name.
//
// Deprecated: Parameters is internal to Reprise. Read LossParameters, or a field such as Quantile.
func (m *Model) Parameters() loss.Values {
	values, fields := loss.Values{}, m.parameterFields()
	for _, p := range m.Loss.family().Parameters {
		switch field, hasField := fields[p.Name]; {
		case p.Name == loss.CoxTies.Name:
			values[p.Name] = loss.Value{Word: string(m.Ties)}
		case hasField:
			values[p.Name] = loss.Number(*field)
		default:
			values[p.Name] = loss.Number(m.LossParameters[p.Name])
		}
	}
	return values
}

// setParameters is the inverse of Parameters, for a model that has no parameters yet.
func (m *Model) setParameters(values loss.Values) {
	fields := m.parameterFields()
	for name, value := range values {
		switch field, hasField := fields[name]; {
		case name == loss.CoxTies.Name:
			m.Ties = Ties(value.Word)
		case hasField:
			*field = value.Number
		default:
			m.LossParameters = withEntry(m.LossParameters, name, value.Number)
		}
	}
}

// withEntry adds an entry to a map, which it makes if the map is nil.
func withEntry[K comparable](entries map[K]float64, key K, value float64) map[K]float64 {
	if entries == nil {
		entries = map[K]float64{}
	}
	entries[key] = value
	return entries
}
