package problem

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// metric is the diagonal metric of the first-order methods. Its weights are computed when they are first needed, since
// the working-set method has no use for them.
type metric struct {
	// given has the weights that the caller or the penalty chose, or is nil.
	given []float64
	// weights and inverse are the results of Problem.Metric, or are nil until it is first called.
	weights, inverse []float64
	// ofPenalty says that the penalty gave the metric, and not the caller, so that another penalty replaces it.
	ofPenalty bool
}

func (p *Problem) setMetric(given core.Problem) error {
	if given.Metric != nil && len(given.Metric) != p.Cols {
		return message.New(diagnostic.Mismatch, "the metric has %d weights for %d variables", len(given.Metric), p.Cols)
	}
	for j, weight := range given.Metric {
		if !(weight > 0) || math.IsInf(weight, 0) || math.IsInf(1/weight, 0) {
			return message.New(diagnostic.InvalidOption, "weight %d of the metric is %v, but must be positive and finite", message.Index(j), weight)
		}
	}
	p.metric = &metric{given: given.Metric}
	return nil
}

// HasOwnMetric reports whether the caller or the penalty chose the metric.
func (p *Problem) HasOwnMetric() bool { return p.metric.given != nil }

// Dim returns the number of variables, counting the intercept. In a vector that holds them all, the intercept comes
// last.
func (p *Problem) Dim() int {
	if p.Intercept {
		return p.Cols + 1
	}
	return p.Cols
}

// Metric returns the diagonal M in which first-order methods measure distance, and its inverse. Both have Dim entries.
// Unless a metric was given, a matrix with a built-in penalty gets its columns' squared Sizes, and any other problem
// gets ones.
func (p *Problem) Metric() (weights, inverse []float64) {
	m := p.metric
	if m.weights != nil {
		return m.weights, m.inverse
	}
	m.weights = slices.Repeat([]float64{1}, p.Dim())
	m.inverse = make([]float64, p.Dim())
	copy(m.weights, m.given)
	curvature := 0.0 // the largest diagonal entry of M^(−½)·BᵀWB·M^(−½)
	for j, size := range p.Sizes {
		if size > 0 && m.given == nil && p.Penalty != nil {
			m.weights[j] = size * size
		}
		curvature = max(curvature, size*size/m.weights[j])
	}
	if p.Intercept && curvature > 0 {
		m.weights[p.Cols] = 1 / curvature // which gives the intercept the same curvature as the steepest column
	}
	for j, weight := range m.weights {
		m.inverse[j] = 1 / weight
	}
	return m.weights, m.inverse
}
