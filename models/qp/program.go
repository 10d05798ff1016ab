package qp

import (
	"gonum.org/v1/gonum/floats"
)

// program is a checked quadratic program that minimises ½xᵀPx + qᵀx + constant, with n variables and m rows.
//
// Bounds on variables and on rows are treated alike. Both apply to the n + m "values" c = (x, Ax), so value k is a variable
// if k < n, and otherwise row k − n.
type program struct {
	n, m         int
	p, a         matrix
	q            []float64
	constant     float64
	lower, upper []float64 // the bounds on each value, which may be infinite
}

// point holds the variables x, and a Lagrange multiplier in w for each of the n + m values (x, Ax).
type point struct{ x, w []float64 }

func (p *program) newPoint() point { return point{make([]float64, p.n), make([]float64, p.n+p.m)} }

func (p point) set(from point) {
	copy(p.x, from.x)
	copy(p.w, from.w)
}

// values sets c = (x, Ax).
func (p *program) values(c, x []float64) {
	copy(c, x)
	p.a.mul(c[p.n:], x)
}

// stationarity sets r = Px + q + (I, Aᵀ)w, the gradient of the Lagrangian at a point.
func (p *program) stationarity(r []float64, at point) {
	p.p.mul(r, at.x)
	floats.Add(r, p.q)
	floats.Add(r, at.w[:p.n])
	p.a.addMulTrans(r, at.w[p.n:])
}

// bound returns the upper bound of value k if w is positive, and otherwise its lower bound. That is the bound which a
// multiplier w belongs to, and also the bound which a move in the direction w would meet.
func (p *program) bound(k int, w float64) float64 {
	if w > 0 {
		return p.upper[k]
	}
	return p.lower[k]
}

// clamp returns the number nearest to c that is within the bounds of value k.
func (p *program) clamp(k int, c float64) float64 { return min(max(c, p.lower[k]), p.upper[k]) }

// hasCrossedBounds reports whether some lower bound is above its upper bound.
func (p *program) hasCrossedBounds() bool {
	for k, lower := range p.lower {
		if lower > p.upper[k] {
			return true
		}
	}
	return false
}
