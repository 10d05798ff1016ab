package qp

import (
	"math"
)

// activeSet is the primal-dual active-set method. It guesses which bounds hold
// with equality, and solves for the point at which they do. From a good guess
// that ends at the solution, to rounding, with exact zeros.
type activeSet struct {
	*kkt
	at   point
	c, r []float64
	held []float64 // −1 at a lower bound, +1 at an upper one, and 0 if free
}

func newActiveSet(system *kkt, from point) *activeSet {
	p := system.program
	a := &activeSet{kkt: system, at: p.newPoint(), c: make([]float64, p.n+p.m), r: make([]float64, p.n), held: make([]float64, p.n+p.m)}
	a.at.set(from)
	return a
}

// step revises the guess and solves. It returns false if the guess was no news.
func (a *activeSet) step(first bool) bool {
	// The proximal terms keep the system regular where the solution is not
	// unique, and then choose one near the start. Repeating the solve removes
	// their bias.
	const proximal, fixed = 1e-8, 1e30
	a.values(a.c, a.at.x)
	changed := first
	for k, c := range a.c {
		held, reach := 0.0, c+a.at.w[k]
		switch {
		case a.lower[k] == a.upper[k] || reach > a.upper[k]:
			held = 1
		case reach < a.lower[k]:
			held = -1
		}
		changed = changed || held != a.held[k]
		a.held[k], a.weights[k] = held, math.Abs(held)/proximal
		if held == 0 {
			a.at.w[k] = 0
		} else if k < a.n {
			a.at.x[k], a.weights[k] = a.bound(k, held), fixed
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
		miss := largest(a.r)
		for k, held := range a.held {
			a.pushes[k] = 0
			if held != 0 {
				a.pushes[k] = (a.c[k] - a.bound(k, held)) / proximal
				miss = max(miss, math.Abs(a.pushes[k])*proximal)
			}
		}
		if miss < 1e-15 || pass > 1 && !(miss < previous/4) {
			break
		}
		previous = miss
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
