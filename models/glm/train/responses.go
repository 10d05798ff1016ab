package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/models/glm"
)

// responseScales holds what each response of a multi-task model is divided by. The loss adds up the responses' squared
// errors, so without scales the response with the largest numbers would choose the columns and λ for all.
type responseScales []float64

// newResponseScales returns the standard deviation of each response, less any offset. It returns nil for one response, for a fit that
// is not standardised, and where bounds on the coefficients would have to differ between the responses.
func newResponseScales(y []float64, o glm.Options) (scales responseScales) {
	hasUnits := func(bound float64) bool { return bound != 0 && !math.IsInf(bound, 0) }
	if len(o.OtherResponses) == 0 || !o.Standardize || slices.ContainsFunc(slices.Concat(o.Lower, o.Upper), hasUnits) {
		return nil
	}
	offsets := offsetsOf(o)
	if offsets.CheckCount(1+len(o.OtherResponses)) != nil || o.Offset != nil && len(o.Offsets) > 0 { // which the fit reports
		return nil
	}
	for k, response := range append([][]float64{y}, o.OtherResponses...) {
		isWrongLength := func(column []float64) bool { return column != nil && len(column) != len(y) }
		if len(response) != len(y) || isWrongLength(o.Weights) || isWrongLength(offsets.Of(k)) { // which the fit reports
			return nil
		}
		if offset := offsets.Of(k); offset != nil {
			response = floats.SubTo(make([]float64, len(y)), response, offset)
		}
		scale := stat.PopStdDev(response, o.Weights)
		if isConstant := !(scale > 1e-14*floats.Norm(response, math.Inf(1))); isConstant || math.IsInf(scale, 0) {
			scale = 1
		}
		scales = append(scales, scale)
	}
	return scales
}

func offsetsOf(o glm.Options) loss.Offsets {
	if len(o.Offsets) > 0 {
		return o.Offsets
	}
	return loss.OneOffset(o.Offset)
}

// divide returns the responses, their offsets and any model to start from, in units of the scales.
func (s responseScales) divide(y []float64, o glm.Options) ([]float64, glm.Options) {
	if s == nil {
		return y, o
	}
	inverse, divided := make(responseScales, len(s)), make([][]float64, len(s))
	for k, response := range append([][]float64{y}, o.OtherResponses...) {
		inverse[k] = 1 / s[k]
		divided[k] = floats.ScaleTo(make([]float64, len(y)), inverse[k], response)
	}
	if offsets := offsetsOf(o); offsets != nil {
		o.Offset, o.Offsets = nil, make([][]float64, len(s))
		for k := range s {
			o.Offsets[k] = floats.ScaleTo(make([]float64, len(y)), inverse[k], offsets.Of(k))
		}
	}
	o.OtherResponses = divided[1:]
	if o.Start != nil && len(o.Start.Intercepts) == len(s) && o.Start.Check() == nil {
		o.Start = inverse.multiplyModel(o.Start)
	}
	return divided[0], o
}

// restore puts the models, the held-out predictions and the terms' coefficients back in the data's units. The given
// options are the caller's, in which the responses may have shared one offset that divide made into several.
func (s responseScales) restore(r *Result, given glm.Options) {
	if s == nil {
		return
	}
	restored := func(m *glm.Model) *glm.Model {
		m = s.multiplyModel(m)
		m.OffsetPerOutput = len(given.Offsets) > 1
		return m
	}
	r.CV.Model = restored(r.CV.Model)
	for k, m := range r.CV.Path {
		r.CV.Path[k] = restored(m)
	}
	floats.Scale(s[0], r.CV.HeldOut.Values)
	for k, links := range r.CV.HeldOut.Links {
		floats.Scale(s[k], links)
	}
	for k, term := range r.Terms {
		r.Terms[k].Coefficients = s.multiply(term.Coefficients)
	}
}

func (s responseScales) multiplyModel(m *glm.Model) *glm.Model {
	scaled := *m
	scaled.Intercepts, scaled.Coefficients = floats.MulTo(make([]float64, len(s)), m.Intercepts, s), s.multiply(m.Coefficients)
	return &scaled
}

func (s responseScales) multiply(coefficients []glm.Coefficient) []glm.Coefficient {
	coefficients = slices.Clone(coefficients)
	for n, c := range coefficients {
		coefficients[n].Value *= s[c.Class]
	}
	return coefficients
}
