package problem

import (
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
)

// metric is worked out when it is first needed, since the working-set method has no use for it.
type metric struct {
	given, weights, inverse []float64
	// ofPenalty says that the penalty gave the metric, and not the caller, so that another penalty replaces it.
	ofPenalty bool
}

func (p *Problem) setMetric(given core.Problem) error {
	if given.Metric != nil && len(given.Metric) != p.Cols {
		return fmt.Errorf("the metric has %d weights for %d variables", len(given.Metric), p.Cols)
	}
	for j, weight := range given.Metric {
		if !(weight > 0) || math.IsInf(weight, 0) || math.IsInf(1/weight, 0) {
			return fmt.Errorf("weight %d of the metric is %v, but must be positive and finite", j, weight)
		}
	}
	p.metric = &metric{given: given.Metric}
	return nil
}

// HasOwnMetric reports whether the caller gave one.
func (p *Problem) HasOwnMetric() bool { return p.metric.given != nil }

// Dim returns the number of variables, counting the intercept. Where they share a vector, it comes last.
func (p *Problem) Dim() int {
	if p.Intercept {
		return p.Cols + 1
	}
	return p.Cols
}

// Metric returns the diagonal M in which first-order methods measure distance, and its inverse.
func (p *Problem) Metric() (weights, inverse []float64) {
	m := p.metric
	if m.weights != nil {
		return m.weights, m.inverse
	}
	m.weights, m.inverse = slices.Repeat([]float64{1}, p.Dim()), make([]float64, p.Dim())
	copy(m.weights, m.given)
	curvature := 0.0 // the largest diagonal entry of M^(−½)·BᵀWB·M^(−½)
	for j, size := range p.Sizes {
		if size > 0 && m.given == nil && p.Penalty != nil {
			m.weights[j] = size * size
		}
		curvature = max(curvature, size*size/m.weights[j])
	}
	if p.Intercept && curvature > 0 {
		m.weights[p.Cols] = 1 / curvature // so that the intercept keeps pace
	}
	for j, weight := range m.weights {
		m.inverse[j] = 1 / weight
	}
	return m.weights, m.inverse
}
