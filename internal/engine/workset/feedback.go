package workset

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// learn takes the certifier's feedback on each of the last offers. It sets the thresholds from the last
// offer's gradient, and raises them for the columns that made the other offers fail. It also tightens the
// goal of a job whose inner solver was too hopeful. Thresholds below least need not be exact.
func (m *method) learn(feedback []certify.Feedback, least float64) {
	last := len(feedback) - 1
	m.feedback, m.measured = feedback[last], nil
	// The last offer is X, so its support stays in the working set. With no unpenalised column, the certifier's gradient is the loss's own.
	if m.sub.Quadratic && m.sub.Unpenalised == nil && m.feedback.Measured {
		m.measured = &inner.Measurement{At: m.offers[last].Point, Slope: m.feedback.Slope}
	}
	for k, f := range slices.Backward(feedback) {
		j, attempt := &m.jobs[m.offers[k].Index], m.attempts[k]
		failed := f.Status == ""
		missedColumn := false
		if !m.sub.Whole && k == last {
			missedColumn = m.setThresholds(f, j.lambda, least)
		} else if !m.sub.Whole && failed {
			missedColumn = m.raiseThresholds(f, j.lambda, least)
		}
		// An offer that lacked no column, and was meant to be final, can fail only because its gap was underestimated.
		meantToBeFinal := !j.missedColumn && attempt.lambda == j.lambda && !attempt.forecast
		if failed && !missedColumn && meantToBeFinal {
			j.goal.Gap = max(0, min(j.goal.Gap, attempt.estimatedGap)) / 8
			m.underestimates++
		}
		j.missedColumn = missedColumn
		j.goal.LowestGap = min(j.goal.LowestGap, f.Certificate.Gap)
		j.lastOffer = m.offers[k].Point
	}
}

// setThresholds sets every column's threshold from an offer's gradient. It reports whether a column outside the
// working set has a threshold above lambda.
func (m *method) setThresholds(f certify.Feedback, lambda, least float64) (missedColumn bool) {
	f.Gradient(m.thresholds)
	m.sub.Blocks().Thresholds(m.thresholds, least)
	for j, threshold := range m.thresholds {
		if threshold > lambda && m.sub.Position[j] < 0 {
			return true
		}
	}
	return false
}

// raiseThresholds raises the thresholds of the columns that an offer's gradient would move at lambda. It reports
// whether any of those columns is outside the working set.
func (m *method) raiseThresholds(f certify.Feedback, lambda, least float64) (missedColumn bool) {
	m.scratch = pages.Resize(m.scratch, len(m.thresholds))
	f.Gradient(m.scratch)
	m.sub.Blocks().Thresholds(m.scratch, least)
	for j, threshold := range m.scratch {
		if threshold > lambda {
			m.thresholds[j] = max(m.thresholds[j], threshold)
			missedColumn = missedColumn || m.sub.Position[j] < 0
		}
	}
	return missedColumn
}
