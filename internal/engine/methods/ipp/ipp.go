// Package ipp holds the two inexact proximal point loops. Each minimises a
// convex φ by approximately solving one subproblem after another,
//
//	minimise φ(u) + ‖u − centre‖²/(2λ).
//
// They are the HPE and A-HPE frameworks as Liang (2025) uses them, and the
// LOrA and FLOrA of Burns and Liang (2026). Both take one inner step at a time,
// so that the driver can stop inside a subproblem. They work on plain vectors,
// which may be primal or dual.
package ipp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Inner solves the subproblems of a loop, and decides when each is solved accurately enough.
type Inner interface {
	// Lambda returns the λ for the next subproblem.
	Lambda() float64
	// Begin starts a subproblem. The centre slice stays valid until that subproblem is solved.
	Begin(centre []float64, lambda float64)
	// Work takes one step on the subproblem, and reports whether it is now solved.
	Work() (solution Solution, solved bool)
}

// Solution describes the approximate solution of a subproblem. Its slices belong to the Inner.
type Solution struct {
	// Slope is u, the gradient at the point At of a lower model of φ.
	Slope, At []float64
	// Best is w, the point with the lowest φ so far. The plain loop uses neither Best nor At.
	Best []float64
}

// Plain is the proximal point loop without momentum, Algorithm 3 of Liang (2025).
type Plain struct {
	// Solved counts the subproblems so far.
	Solved int

	inner  Inner
	centre []float64 // w_k
	lambda float64   // the current subproblem's λ, or 0 between subproblems
}

// NewPlain starts the proximal point loop without momentum at a copy of start.
func NewPlain(inner Inner, start []float64) *Plain {
	return &Plain{inner: inner, centre: slices.Clone(start)}
}

// Step takes one inner step, and moves the centre if that solves the subproblem.
func (p *Plain) Step() {
	if p.lambda == 0 {
		p.lambda = p.inner.Lambda()
		p.inner.Begin(p.centre, p.lambda)
	}
	if solution, solved := p.inner.Work(); solved {
		floats.AddScaled(p.centre, -p.lambda, solution.Slope)
		p.Solved++
		p.lambda = 0
	}
}

// Accelerated is the proximal point loop with momentum. It is the outer loop of Algorithm 2 of Liang (2025), in the form
// that Burns and Liang (2026) give for a φ that is μ-strongly convex.
type Accelerated struct {
	// Solved counts the subproblems so far.
	Solved int
	// Guarantee is B_k, which proves φ(w_k) − φ* ≤ d0²/(2B_k), where d0 is the distance from the start to the nearest
	// minimiser.
	Guarantee float64

	inner                Inner
	mu                   float64
	best, leader, centre []float64 // w, z, z̃
	weight               float64   // the current subproblem's weight b, or 0 between subproblems
}

// NewAccelerated starts the accelerated loop at a copy of start. mu is the modulus of strong convexity of φ, or 0.
func NewAccelerated(inner Inner, start []float64, mu float64) *Accelerated {
	return &Accelerated{inner: inner, mu: mu, best: slices.Clone(start), leader: slices.Clone(start), centre: slices.Clone(start)}
}

// Step takes one inner step, and updates the outer sequences if that solves the subproblem.
func (a *Accelerated) Step() {
	tau := 1 + a.mu*a.Guarantee
	if a.weight == 0 {
		lambda := a.inner.Lambda()
		a.weight = Weight(lambda*tau, a.Guarantee)
		share := a.weight / (a.Guarantee + a.weight)
		for j, w := range a.best {
			a.centre[j] = w + share*(a.leader[j]-w)
		}
		a.inner.Begin(a.centre, lambda)
	}
	solution, solved := a.inner.Work()
	if !solved {
		return
	}
	step := a.weight / (tau + a.weight*a.mu)
	for j, z := range a.leader {
		a.leader[j] = z + step*(a.mu*(solution.At[j]-z)-solution.Slope[j])
	}
	copy(a.best, solution.Best)
	a.Solved++
	a.Guarantee = Limit(a.Guarantee+a.weight, a.mu)
	a.weight = 0
}

// Weight returns the a > 0 with a² = step·(guarantee + a). This is the amount by which one step of an accelerated method
// raises its guarantee.
func Weight(step, guarantee float64) float64 {
	return step * (1 + math.Sqrt(1+4*guarantee/step)) / 2
}

// Limit caps a guarantee at 1e40/mu. With strong convexity the guarantee grows geometrically, and would overflow. At the
// cap, further growth has no effect on the steps, and a smaller guarantee is still a true bound.
func Limit(guarantee, mu float64) float64 { return min(guarantee, 1e40/mu) }

// Restart drops the momentum and sets a new modulus of strong convexity. It may be called only between subproblems.
func (a *Accelerated) Restart(mu float64) {
	copy(a.leader, a.best)
	a.Guarantee, a.mu = 0, mu
}
