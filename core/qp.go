package core

import "gonum.org/v1/gonum/mat"

// QP is the convex quadratic program
//
//	minimise    ½xᵀPx + Linear·x + Constant
//	subject to  RowLower ≤ Ax ≤ RowUpper  and  Lower ≤ x ≤ Upper.
//
// Package models/qp solves it. Bounds may be infinite, and equal bounds make an
// equality. A nil slice of bounds leaves that side free. The matrices may be any
// from gonum or james-bowman/sparse.
type QP struct {
	// P is symmetric and positive semidefinite, with both triangles given. It
	// is nil for a linear program.
	P mat.Matrix
	// Linear has an entry for each variable.
	Linear   []float64
	Constant float64
	// Maximize maximises the objective instead. P is then negative semidefinite.
	Maximize bool

	// A is nil if there are no rows.
	A                  mat.Matrix
	RowLower, RowUpper []float64
	Lower, Upper       []float64
}
