package qp

import (
	"math"
)

// activeSet is the primal-dual active-set method. It guesses which bounds hold with equality, and solves for the optimal
// point under that guess. If the guess is right, the point is the solution to within rounding, and its variables lie
// exactly on their bounds.
type activeSet struct {
	*kkt
	at   point
	c, r []float64 // the values (x, Ax), and the stationarity residual
	held []float64 // for each value: −1 if it is held at its lower bound, +1 at its upper bound, and 0 if it is free
}

// newActiveSet starts the method at a copy of from.
func newActiveSet(system *kkt, from point) *activeSet {
	p := system.program
	a := &activeSet{kkt: system, at: p.newPoint(), c: make([]float64, p.n+p.m), r: make([]float64, p.n), held: make([]float64, p.n+p.m)}
	a.at.set(from)
	return a
}

// step guesses the active bounds from the current point, and solves for the next point. It returns false if the
// factorisation was interrupted, or if the guess has not changed and this is not the first step.
func (a *activeSet) step(first bool) bool {
	// The proximal terms keep the system non-singular when the solution is not unique, and then select a solution near the
	// start. Repeating the solve removes the bias that they cause. A variable is held at its bound by the huge fixedWeight.
	const proximal, fixedWeight = 1e-8, 1e30
	a.values(a.c, a.at.x)
	changed := first
	for k, c := range a.c {
		held, shifted := 0.0, c+a.at.w[k]
		switch {
		case a.lower[k] == a.upper[k] || shifted > a.upper[k]:
			held = 1
		case shifted < a.lower[k]:
			held = -1
		}
		changed = changed || held != a.held[k]
		a.held[k] = held
		a.weights[k] = math.Abs(held) / proximal
		if held == 0 {
			a.at.w[k] = 0
		} else if k < a.n {
			a.at.x[k] = a.bound(k, held)
			a.weights[k] = fixedWeight
		}
	}
	if !changed {
		return false
	}
	if _, ok := a.factorise(proximal); !ok {
		return false
	}
	for pass, previous := 0, math.Inf(1); pass < 8; pass++ {
		a.values(a.c, a.at.x)
		a.stationarity(a.r, a.at)
		residual := maxAbs(a.r)
		for k, held := range a.held {
			a.offsets[k] = 0
			if held != 0 {
				a.offsets[k] = (a.c[k] - a.bound(k, held)) / proximal
				residual = max(residual, math.Abs(a.offsets[k])*proximal)
			}
		}
		if residual < 1e-15 || pass > 1 && !(residual < previous/4) {
			break
		}
		previous = residual
		a.solve(a.r, 1)
		for k, held := range a.held {
			if held != 0 {
				a.at.w[k] += a.dw[k]
			} else if k < a.n {
				a.at.x[k] += a.dx[k]
			}
		}
	}
	return true
}
