package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// inequality is one finite bound on value k, written as sign·(c_k − bound) + slack = 0. Its slack and its multiplier both
// stay positive.
type inequality struct {
	k                 int
	sign, bound       float64 // sign is +1 for an upper bound, and −1 for a lower bound
	slack, multiplier float64

	excess              float64 // the residual of the equation above
	weight, shift       float64 // its terms in the Newton system
	target              float64 // the value that the step aims at for slack·multiplier
	dSlack, dMultiplier float64 // the Newton step
}

// barrier is a regularised primal-dual interior point method. It is the proximal method of multipliers with one Newton step
// on each subproblem, and with the inequalities smoothed by a logarithmic barrier (Friedlander and Orban 2012). The steps
// are Mehrotra's predictor and corrector. The weights of the proximal terms fall along with the barrier parameter μ.
type barrier struct {
	*kkt
	at           point
	inequalities []inequality
	equalities   []int     // the values whose two bounds are equal
	c, r         []float64 // the values (x, Ax), and the stationarity residual

	// mu is μ, the mean of slack·multiplier over the inequalities.
	mu float64
	// rho and delta are the weights of the proximal terms on x and on the multipliers. rhoBias and deltaBias estimate what
	// each of those terms added to the duality gap in the last step.
	rho, delta, rhoBias, deltaBias float64
	// minProduct is a lower bound on rho·delta. It is raised when the factorisation loses accuracy.
	minProduct float64
	// primal is the largest relative violation of a constraint, and worstResidual is the largest of primal, the
	// stationarity residual and μ. Both are in the units of the scaled program.
	primal, worstResidual float64
}

// newBarrier lists the program's equalities and inequalities. The method has no point until start is called.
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
				b.inequalities = append(b.inequalities, inequality{k: k, sign: sign, bound: bound})
			}
		}
	}
	return b
}

// start finds a point that roughly meets the constraints, and gives it slacks and multipliers that are well above 0.
// Multipliers that start far below their optimal values would block every step, so they are multiplied by multiplierFactor.
// It returns false if the factorisation was interrupted.
func (b *barrier) start(multiplierFactor float64) bool {
	for k, lower := range b.lower {
		b.weights[k] = 1
		if lower == b.upper[k] {
			b.weights[k] = 1e4
		} else if math.IsInf(lower, 0) && math.IsInf(b.upper[k], 0) {
			b.weights[k] = 1e-4
		}
		b.offsets[k] = -b.weights[k] * b.clamp(k, 0)
	}
	if _, ok := b.factorise(1e-6); !ok {
		return false
	}
	b.solve(b.r, 1)
	copy(b.at.x, b.dx)
	b.values(b.c, b.at.x)
	clear(b.offsets)
	b.stationarity(b.r, b.at)
	b.solve(b.r, 1)
	for _, k := range b.equalities {
		b.at.w[k] = b.dw[k]
	}
	margin, multiplierSize := 1.0, 1.0
	for _, s := range b.inequalities {
		margin, multiplierSize = max(margin, 1.5*s.sign*(b.c[s.k]-s.bound)), max(multiplierSize, math.Abs(b.dw[s.k]))
	}
	for i := range b.inequalities {
		s := &b.inequalities[i]
		s.slack = s.sign*(s.bound-b.c[s.k]) + margin
		s.multiplier = multiplierFactor * multiplierSize * min(1, 1e2*margin/s.slack) // a distant bound must not dominate μ
	}
	b.measure()
	return true
}

// measure computes the residuals and μ at the current point. It also sets b.at.w from the multipliers of the inequalities.
func (b *barrier) measure() {
	b.values(b.c, b.at.x)
	for _, s := range b.inequalities {
		b.at.w[s.k] = 0
	}
	var gap, primal float64
	for i := range b.inequalities {
		s := &b.inequalities[i]
		s.excess = s.sign*(b.c[s.k]-s.bound) + s.slack
		b.at.w[s.k] += s.sign * s.multiplier
		gap += s.slack * s.multiplier
		primal = max(primal, math.Abs(s.excess)/(1+math.Abs(s.bound)))
	}
	for _, k := range b.equalities {
		primal = max(primal, math.Abs(b.c[k]-b.lower[k])/(1+math.Abs(b.lower[k])))
	}
	b.stationarity(b.r, b.at)
	b.mu = gap / float64(max(len(b.inequalities), 1))
	b.primal, b.worstResidual = primal, max(primal, maxAbs(b.r), b.mu)
}

// step takes one predictor-corrector step. It returns false if it was interrupted, if the Newton system cannot be solved
// accurately, or if the iterates have diverged.
func (b *barrier) step() bool {
	for {
		clear(b.weights)
		for i := range b.inequalities {
			s := &b.inequalities[i]
			s.weight = 1 / (s.slack/s.multiplier + b.delta)
			s.target = 0
			b.weights[s.k] += s.weight
		}
		for _, k := range b.equalities {
			b.weights[k] = 1 / b.delta
		}
		if _, ok := b.factorise(b.rho); !ok {
			return false
		}
		if len(b.inequalities) > 0 {
			b.direction(1) // the predictor, which aims at μ = 0
			b.setTargets()
		}
		if b.direction(1e-7) < 1e-4 {
			break
		}
		// The solve was inaccurate. Its accuracy depends on rho·delta, so raise the weight with the smaller bias and try
		// again.
		if b.rhoBias <= b.deltaBias {
			b.rho, b.rhoBias = 100*b.rho, 100*b.rhoBias
		} else {
			b.delta, b.deltaBias = 100*b.delta, 100*b.deltaBias
		}
		b.minProduct = b.rho * b.delta
		if b.minProduct > 1e-8 {
			return false
		}
	}
	b.adaptProximalWeights()
	primal, dual := b.maxStepLengths()
	toBoundary := max(0.99, 1-b.mu-1e-4)
	primal, dual = min(1, toBoundary*primal), min(1, toBoundary*dual)
	floats.AddScaled(b.at.x, primal, b.dx)
	for _, k := range b.equalities {
		b.at.w[k] += dual * b.dw[k]
	}
	for i := range b.inequalities {
		s := &b.inequalities[i]
		s.slack, s.multiplier = s.slack+primal*s.dSlack, s.multiplier+dual*s.dMultiplier
	}
	b.measure()
	return b.worstResidual < 1e100
}

// adaptProximalWeights estimates the bias of each proximal term from the current step, and lowers the weight of a term
// whose bias is large compared with μ. It keeps rho·delta at or above minProduct, which it halves first.
func (b *barrier) adaptProximalWeights() {
	moved := 0.0
	for _, k := range b.equalities {
		moved = max(moved, math.Abs(b.dw[k])/(1+math.Abs(b.lower[k])))
	}
	for _, s := range b.inequalities {
		moved = max(moved, math.Abs(s.dMultiplier)/(1+math.Abs(s.bound)))
	}
	b.rhoBias = b.rho*maxAbs(b.dx)*(1+maxAbs(b.at.x)) + 1e-30
	b.deltaBias = b.delta*moved*(1+maxAbs(b.at.w)) + 1e-30
	allowed := 10 * b.mu
	rho, delta := b.rho*min(1, max(0.01, allowed/b.rhoBias)), b.delta*min(1, max(0.01, allowed/b.deltaBias))
	b.minProduct /= 2
	if shortfall := b.minProduct / (rho * delta); shortfall > 1 {
		// Raise both weights to meet minProduct, in the proportion that makes their biases most nearly equal.
		tilt := math.Sqrt((b.deltaBias * delta / b.delta) / (b.rhoBias * rho / b.rho))
		tilt = min(max(tilt, 1/math.Sqrt(shortfall)/3), 3*math.Sqrt(shortfall))
		rho, delta = rho*math.Sqrt(shortfall)*tilt, delta*math.Sqrt(shortfall)/tilt
	}
	b.rhoBias, b.deltaBias = b.rhoBias*rho/b.rho, b.deltaBias*delta/b.delta
	b.rho, b.delta = rho, delta
}

// setTargets sets each inequality's target for the corrector step, from how far the predictor step could reduce μ.
func (b *barrier) setTargets() {
	primal, dual := b.maxStepLengths()
	primal, dual = min(primal, 1), min(dual, 1)
	reached := 0.0
	for i := range b.inequalities {
		s := &b.inequalities[i]
		reached += (s.slack + primal*s.dSlack) * (s.multiplier + dual*s.dMultiplier)
	}
	fall := min(reached/float64(len(b.inequalities))/b.mu, 1)
	// If μ fell far below the biases of the proximal terms, the point would stick to the wrong face of the feasible set.
	mu := max(max(fall*fall*fall, 1e-5)*b.mu, min(b.mu/2, max(b.rhoBias, b.deltaBias)/100))
	trust := min(1, 100*min(primal, dual)) // a very short predictor step gives a poor second-order correction
	for i := range b.inequalities {
		s := &b.inequalities[i]
		s.target = mu - trust*s.dSlack*s.dMultiplier
	}
}

// direction solves the Newton system for the current targets, and sets the steps of the slacks and the multipliers.
// accuracy and the result are as for kkt.solve.
func (b *barrier) direction(accuracy float64) (residual float64) {
	clear(b.offsets)
	for i := range b.inequalities {
		s := &b.inequalities[i]
		s.shift = s.excess - s.slack + s.target/s.multiplier
		b.offsets[s.k] += s.sign * s.weight * s.shift
	}
	for _, k := range b.equalities {
		b.offsets[k] = (b.c[k] - b.lower[k]) / b.delta
	}
	residual = b.solve(b.r, accuracy)
	for i := range b.inequalities {
		s := &b.inequalities[i]
		s.dMultiplier = s.weight * (s.sign*b.dc[s.k] + s.shift)
		s.dSlack = (s.target-s.slack*s.dMultiplier)/s.multiplier - s.slack
	}
	return residual
}

// maxStepLengths returns the longest steps, up to 2, that keep the slacks (primal) and the multipliers (dual) from becoming
// negative.
func (b *barrier) maxStepLengths() (primal, dual float64) {
	primal, dual = 2, 2
	for i := range b.inequalities {
		s := &b.inequalities[i]
		if s.slack+primal*s.dSlack < 0 {
			primal = -s.slack / s.dSlack
		}
		if s.multiplier+dual*s.dMultiplier < 0 {
			dual = -s.multiplier / s.dMultiplier
		}
	}
	return primal, dual
}
