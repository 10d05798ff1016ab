package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// side is one inequality, sign·(c_k − bound) + slack = 0, with slack and
// multiplier both positive.
type side struct {
	k                 int
	sign, bound       float64
	slack, multiplier float64

	excess, weight, shift float64 // its residual, and its terms in the Newton system
	target                float64 // for slack·multiplier
	dSlack, dMultiplier   float64
}

// barrier is the proximal method of multipliers with one Newton step on each
// subproblem, whose inequalities are smoothed by a logarithmic barrier
// (Friedlander and Orban 2012). The steps are Mehrotra's. As the barrier's
// weight μ falls, so do the proximal weights, and the penalty ρ = 1/δ rises.
type barrier struct {
	*kkt
	at         point
	sides      []side
	equalities []int
	c, r       []float64 // the values, and the stationarity residual

	mu float64
	// rho and delta weigh the proximal terms on x and on the multipliers. Each
	// drag is what its term added to the gap in the last step.
	rho, delta, rhoDrag, deltaDrag float64
	// floor bounds rho·delta from below. It rises when the factor loses accuracy.
	floor float64
	// In the scaled units: the primal residual, and the worst of that, the dual
	// one and μ.
	primal, error float64
}

func newBarrier(system *kkt) *barrier {
	p := system.program
	b := &barrier{kkt: system, at: p.newPoint(), c: make([]float64, p.n+p.m), r: make([]float64, p.n), rho: 1e-9, delta: 1e-9}
	for k, lower := range p.lower {
		if lower == p.upper[k] {
			b.equalities = append(b.equalities, k)
			continue
		}
		for _, sign := range [...]float64{-1, 1} {
			if bound := p.bound(k, sign); !math.IsInf(bound, 0) {
				b.sides = append(b.sides, side{k: k, sign: sign, bound: bound})
			}
		}
	}
	return b
}

// start finds a point that roughly meets the constraints, and moves its slacks
// and multipliers well inside. Multipliers that start far below the solution's
// block every step, so boldness multiplies them.
func (b *barrier) start(boldness float64) bool {
	for k, lower := range b.lower {
		b.weights[k] = 1
		if lower == b.upper[k] {
			b.weights[k] = 1e4
		} else if math.IsInf(lower, 0) && math.IsInf(b.upper[k], 0) {
			b.weights[k] = 1e-4
		}
		b.pushes[k] = -b.weights[k] * b.clamp(k, 0)
	}
	if _, ok := b.factorise(1e-6); !ok {
		return false
	}
	b.solve(b.r, 1)
	copy(b.at.x, b.dx)
	b.values(b.c, b.at.x)
	clear(b.pushes)
	b.stationarity(b.r, b.at)
	b.solve(b.r, 1)
	for _, k := range b.equalities {
		b.at.w[k] = b.dw[k]
	}
	margin, force := 1.0, 1.0
	for _, s := range b.sides {
		margin, force = max(margin, 1.5*s.sign*(b.c[s.k]-s.bound)), max(force, math.Abs(b.dw[s.k]))
	}
	for i := range b.sides {
		s := &b.sides[i]
		s.slack = s.sign*(s.bound-b.c[s.k]) + margin
		s.multiplier = boldness * force * min(1, 1e2*margin/s.slack) // a bound far off must not set μ
	}
	b.measure()
	return true
}

// measure sets the residuals of the current point.
func (b *barrier) measure() {
	b.values(b.c, b.at.x)
	for _, s := range b.sides {
		b.at.w[s.k] = 0
	}
	var gap, primal float64
	for i := range b.sides {
		s := &b.sides[i]
		s.excess = s.sign*(b.c[s.k]-s.bound) + s.slack
		b.at.w[s.k] += s.sign * s.multiplier
		gap, primal = gap+s.slack*s.multiplier, max(primal, math.Abs(s.excess)/(1+math.Abs(s.bound)))
	}
	for _, k := range b.equalities {
		primal = max(primal, math.Abs(b.c[k]-b.lower[k])/(1+math.Abs(b.lower[k])))
	}
	b.stationarity(b.r, b.at)
	b.mu = gap / float64(max(len(b.sides), 1))
	b.primal, b.error = primal, max(primal, largest(b.r), b.mu)
}

// step takes one Newton step, and reports whether it could.
func (b *barrier) step() bool {
	for {
		clear(b.weights)
		for i := range b.sides {
			s := &b.sides[i]
			s.weight, s.target = 1/(s.slack/s.multiplier+b.delta), 0
			b.weights[s.k] += s.weight
		}
		for _, k := range b.equalities {
			b.weights[k] = 1 / b.delta
		}
		if _, ok := b.factorise(b.rho); !ok {
			return false
		}
		if len(b.sides) > 0 {
			b.direction(1)
			b.aim()
		}
		if b.direction(1e-7) < 1e-4 {
			break
		}
		// The factor's accuracy depends on the product of the two weights.
		if b.rhoDrag <= b.deltaDrag {
			b.rho, b.rhoDrag = 100*b.rho, 100*b.rhoDrag
		} else {
			b.delta, b.deltaDrag = 100*b.delta, 100*b.deltaDrag
		}
		b.floor = b.rho * b.delta
		if b.floor > 1e-8 {
			return false
		}
	}
	b.relax()
	primal, dual := b.lengths()
	back := max(0.99, 1-b.mu-1e-4)
	primal, dual = min(1, back*primal), min(1, back*dual)
	floats.AddScaled(b.at.x, primal, b.dx)
	for _, k := range b.equalities {
		b.at.w[k] += dual * b.dw[k]
	}
	for i := range b.sides {
		s := &b.sides[i]
		s.slack, s.multiplier = s.slack+primal*s.dSlack, s.multiplier+dual*s.dMultiplier
	}
	b.measure()
	return b.error < 1e100
}

// relax lowers a proximal weight whose drag is large beside μ.
func (b *barrier) relax() {
	moved := 0.0
	for _, k := range b.equalities {
		moved = max(moved, math.Abs(b.dw[k])/(1+math.Abs(b.lower[k])))
	}
	for _, s := range b.sides {
		moved = max(moved, math.Abs(s.dMultiplier)/(1+math.Abs(s.bound)))
	}
	b.rhoDrag = b.rho*largest(b.dx)*(1+largest(b.at.x)) + 1e-30
	b.deltaDrag = b.delta*moved*(1+largest(b.at.w)) + 1e-30
	allowed := 10 * b.mu
	rho, delta := b.rho*min(1, max(0.01, allowed/b.rhoDrag)), b.delta*min(1, max(0.01, allowed/b.deltaDrag))
	b.floor /= 2
	if short := b.floor / (rho * delta); short > 1 {
		// Share the excess so that the drags come out as near equal as they can.
		tilt := math.Sqrt((b.deltaDrag * delta / b.delta) / (b.rhoDrag * rho / b.rho))
		tilt = min(max(tilt, 1/math.Sqrt(short)/3), 3*math.Sqrt(short))
		rho, delta = rho*math.Sqrt(short)*tilt, delta*math.Sqrt(short)/tilt
	}
	b.rhoDrag, b.deltaDrag = b.rhoDrag*rho/b.rho, b.deltaDrag*delta/b.delta
	b.rho, b.delta = rho, delta
}

// aim sets the targets from how far the step to μ = 0 got.
func (b *barrier) aim() {
	primal, dual := b.lengths()
	primal, dual = min(primal, 1), min(dual, 1)
	reached := 0.0
	for i := range b.sides {
		s := &b.sides[i]
		reached += (s.slack + primal*s.dSlack) * (s.multiplier + dual*s.dMultiplier)
	}
	fall := min(reached/float64(len(b.sides))/b.mu, 1)
	// If μ ran ahead of the proximal terms, the point would stick to a wrong face.
	mu := max(max(fall*fall*fall, 1e-5)*b.mu, min(b.mu/2, max(b.rhoDrag, b.deltaDrag)/100))
	trust := min(1, 100*min(primal, dual)) // a blocked step says little of the second order
	for i := range b.sides {
		s := &b.sides[i]
		s.target = mu - trust*s.dSlack*s.dMultiplier
	}
}

func (b *barrier) direction(accuracy float64) (miss float64) {
	clear(b.pushes)
	for i := range b.sides {
		s := &b.sides[i]
		s.shift = s.excess - s.slack + s.target/s.multiplier
		b.pushes[s.k] += s.sign * s.weight * s.shift
	}
	for _, k := range b.equalities {
		b.pushes[k] = (b.c[k] - b.lower[k]) / b.delta
	}
	miss = b.solve(b.r, accuracy)
	for i := range b.sides {
		s := &b.sides[i]
		s.dMultiplier = s.weight * (s.sign*b.dc[s.k] + s.shift)
		s.dSlack = (s.target-s.slack*s.dMultiplier)/s.multiplier - s.slack
	}
	return miss
}

// lengths returns how far the slacks, and the multipliers, can go and stay positive.
func (b *barrier) lengths() (primal, dual float64) {
	primal, dual = 2, 2
	for i := range b.sides {
		s := &b.sides[i]
		if s.slack+primal*s.dSlack < 0 {
			primal = -s.slack / s.dSlack
		}
		if s.multiplier+dual*s.dMultiplier < 0 {
			dual = -s.multiplier / s.dMultiplier
		}
	}
	return primal, dual
}
