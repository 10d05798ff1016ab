package loss

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
)

var _ convex.Coupled = (*cox)(nil)

// Curvatures are the Hessian's diagonal, which is at least half of it in any direction. Where rounding or overflow has
// lost one, the row's expected weight of events stands in.
func (l *cox) Curvatures(dst, z, _ []float64, damping float64) {
	l.moveTo(z)
	clear(dst)
	for n, s := range l.spans {
		i, expected, risk := s.row, l.expected(n), l.risks[n]
		from, to := &l.times[s.from], &l.times[s.to]
		factor := from.rescaling(to)
		square := from.square - to.square*factor*factor
		if s.event {
			square -= from.sparedSquare
		}
		if dst[i] = expected - risk*square*risk; !(dst[i] > 1e-14*expected && dst[i] <= expected) {
			dst[i] = max(0, expected)
		}
		dst[i] += damping * s.dampingCurvature(expected)
	}
}

// dampingCurvature keeps a Newton step short for an event that the model is far from expecting.
func (s span) dampingCurvature(expected float64) float64 {
	if !s.event {
		return 0
	}
	miss := expected - s.weight
	return min(math.Abs(miss), miss*miss/s.weight) / 5
}

// directional holds, for one time, the sums of an eventTime with each row's risk multiplied by its entry of a direction.
type directional struct {
	change, hazard    compensated
	eventRisk, spared float64
}

// HessianTimes uses that each term's Hessian is the covariance over its risk set. So a row gets its expected weight
// of events times its entry of u, less its risk times the sum over its terms of the hazard times the mean of u.
func (l *cox) HessianTimes(dst, z, u []float64, damping float64) {
	l.moveTo(z)
	l.along = slices.Grow(l.along[:0], len(l.times))[:len(l.times)]
	clear(l.along)
	for n, s := range l.spans {
		risk, t := l.risks[n]*u[s.row], &l.times[s.from]
		if s.event {
			l.along[s.from].eventRisk += risk
			l.along[s.from+1].change.add(risk * t.rescaling(&l.times[s.from+1]))
		} else {
			l.along[s.from].change.add(risk)
		}
		l.along[s.to].change.add(-risk * t.rescaling(&l.times[s.to]))
	}
	l.addUpMeans()
	clear(dst)
	for n, s := range l.spans {
		from, factor := &l.along[s.from], l.times[s.from].rescaling(&l.times[s.to])
		means := from.hazard.minus(l.along[s.to].hazard.times(factor))
		if s.event {
			means -= from.spared
		}
		expected := l.expected(n)
		dst[s.row] = (expected+damping*s.dampingCurvature(expected))*u[s.row] - l.risks[n]*means
	}
}

// addUpMeans sets the cumulative hazards of l.along, in which each term counts by the direction's mean over its risk set.
func (l *cox) addUpMeans() {
	for _, s := range l.strata {
		var others compensated
		for k := s.from; k < s.to; k++ {
			t, own := &l.times[k], &l.along[k]
			others = others.plus(own.change)
			terms, weight := l.terms(t)
			for n, step := terms, 1/float64(terms); n > 0; n-- {
				share := float64(n) * step
				inverse := 1 / (t.otherRisk + share*t.eventRisk)
				mean := (others.value() + share*own.eventRisk) * inverse
				own.hazard.high += weight * inverse * mean
				own.spared += weight * inverse * mean * (1 - share)
			}
			others = others.times(t.rescaling(&l.times[k+1]))
		}
		for k := s.to - 1; k >= s.from; k-- {
			factor := l.times[k].rescaling(&l.times[k+1])
			l.along[k].hazard = l.along[k+1].hazard.times(factor).plus(l.along[k].hazard)
		}
	}
}
