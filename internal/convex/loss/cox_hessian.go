package loss

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
)

var _ convex.Coupled = (*cox)(nil)

// Curvatures sets the diagonal of the Hessian. Twice that diagonal bounds the Hessian in every direction. Where
// rounding or overflow has ruined an entry, it uses the row's expected weight of events, which is an upper bound.
func (l *cox) Curvatures(dst, z, _ []float64, damping float64) {
	l.moveTo(z)
	clear(dst)
	for n, s := range l.spans {
		i := s.row
		expected, risk := l.expected(n), l.risks[n]
		from, to := &l.times[s.from], &l.times[s.to]
		factor := from.rescaling(to)
		square := from.square - to.square*factor*factor
		if s.event {
			square -= from.sparedSquare
		}
		dst[i] = expected - risk*square*risk
		isAccurate := dst[i] > 1e-14*expected && dst[i] <= expected
		if !isAccurate {
			dst[i] = max(0, expected)
		}
		dst[i] += damping * s.dampingCurvature(expected)
	}
}

// dampingCurvature returns the curvature that full damping adds to a row, given its expected weight of events. It keeps
// a Newton step short for an event that the model is far from expecting.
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

// HessianTimes sets dst to the product of the Hessian with u. The Hessian of each term is a covariance over its risk
// set. So a row gets its expected weight of events times its entry of u, less its risk times the sum, over the terms in
// which it is at risk, of the term's hazard times the term's mean of u.
func (l *cox) HessianTimes(dst, z, u []float64, damping float64) {
	l.moveTo(z)
	l.along = slices.Grow(l.along[:0], len(l.times))[:len(l.times)]
	clear(l.along)
	for n, s := range l.spans {
		t := &l.times[s.from]
		risk := l.risks[n] * u[s.row]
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
		from := &l.along[s.from]
		factor := l.times[s.from].rescaling(&l.times[s.to])
		means := from.hazard.minus(l.along[s.to].hazard.times(factor))
		if s.event {
			means -= from.spared
		}
		expected := l.expected(n)
		dst[s.row] = (expected+damping*s.dampingCurvature(expected))*u[s.row] - l.risks[n]*means
	}
}

// addUpMeans sets the cumulative hazards in l.along, in which each term's hazard is multiplied by the mean of the
// direction over the term's risk set.
func (l *cox) addUpMeans() {
	for _, s := range l.strata {
		var others compensated
		for k := s.from; k < s.to; k++ {
			t, sums := &l.times[k], &l.along[k]
			others = others.plus(sums.change)
			terms, weight := l.terms(t)
			step := 1 / float64(terms)
			for n := terms; n > 0; n-- {
				share := float64(n) * step
				inverse := 1 / (t.otherRisk + share*t.eventRisk)
				mean := (others.value() + share*sums.eventRisk) * inverse
				sums.hazard.high += weight * inverse * mean
				sums.spared += weight * inverse * mean * (1 - share)
			}
			others = others.times(t.rescaling(&l.times[k+1]))
		}
		for k := s.to - 1; k >= s.from; k-- {
			factor := l.times[k].rescaling(&l.times[k+1])
			l.along[k].hazard = l.along[k+1].hazard.times(factor).plus(l.along[k].hazard)
		}
	}
}
