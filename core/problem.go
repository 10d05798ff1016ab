// Package core is Reprise's vocabulary: operators, losses, penalties and the
// problems made of them, and the statuses and certificates of their solutions.
// Package solvers solves these problems.
//
// A certificate is the evidence for a point's accuracy: a duality gap or, where there is no finite gap, a residual of the
// optimality conditions. A built-in loss or penalty is one that this package provides, as opposed to a type of the
// caller's own. The metric is the diagonal scaling of the variables in [Problem.Metric].
package core

import "gonum.org/v1/gonum/mat"

// Problem is
//
//	minimise Loss(Ax + b) + Penalty(x)
//
// over x, and over the number b if there is an intercept. A is Matrix or Operator; with neither, it is the identity.
//
// Solving changes nothing that a Problem refers to. A Problem that is made of built-in parts may be solved from many
// goroutines at once. A solve calls the caller's own Loss, Penalty and Operator from one goroutine, and they must not
// keep the slices that they are given.
type Problem struct {
	// Matrix is any gonum matrix. A *mat.Dense or *sparse.Matrix is used in
	// place, and the types of james-bowman/sparse stay sparse.
	Matrix mat.Matrix
	// Operator stands in for a matrix that is not stored.
	Operator Operator
	// Intercept adds the unpenalised b. The columns of Matrix are then
	// centred implicitly.
	Intercept bool

	// Loss may be nil if there are Equalities, to minimise the penalty alone.
	Loss Loss
	// Penalty may be nil, for none.
	Penalty Penalty

	// Metric holds a positive weight for each variable. Methods measure
	// distance by Σ Metric_j·x_j², so variable j takes steps in proportion
	// to 1/Metric_j. The diagonal of the Hessian is a good choice, up to any
	// factor.
	//
	// If it is nil, a Matrix with a built-in penalty gets its columns' mean
	// squares (after centring), and any other problem gets ones.
	Metric []float64

	// Equalities, unless it is nil, constrains x. The loss must then be smooth, and the method must be auto or a method
	// from package solvers/lagrange.
	Equalities *Equalities
}

// Equalities is the constraint Cx = Target, where C is Matrix or Operator.
type Equalities struct {
	Matrix   mat.Matrix
	Operator Operator
	Target   []float64
}

// Operator is a linear map A. The destination never overlaps the argument,
// and must be overwritten in full.
type Operator interface {
	// Dims returns the shape of A.
	Dims() (rows, cols int)
	// Apply sets dst = Ax.
	Apply(dst, x []float64)
	// ApplyTranspose sets dst = Aᵀy.
	ApplyTranspose(dst, y []float64)
}

// LineSearch says how a method chooses its step 1/L, in the problem's metric.
// The zero value estimates L and then adapts it in both directions, which
// follows the local curvature and is usually several times as fast as the
// global Lipschitz constant.
type LineSearch struct {
	// Lipschitz is the first L to try. 0 estimates it from the problem.
	Lipschitz float64
	// Fixed keeps L at Lipschitz, which must then be given, and must bound
	// the curvature of the loss everywhere.
	Fixed bool
	// Increase, in [1.01, 1000], multiplies L when a step fails the descent test.
	// The default is 2.
	Increase float64
	// Decrease, in [0.001, 1], multiplies L before each step, so that steps can
	// grow again. The default is 0.9. Lower values adapt sooner but waste
	// more trials, and 1 gives classical backtracking.
	Decrease float64
}

// Convexity gives known moduli of strong convexity, in the problem's metric,
// to the methods that can use them for a linear rate. A modulus that is too
// large voids the method's guarantee, but never the certificate.
type Convexity struct {
	// Loss is the modulus of Loss(Ax + b). The default is 0.
	Loss float64
	// Penalty is the modulus of the penalty. If it is nil, the modulus is worked out from a built-in penalty's ridge
	// term. That gives 0 if there is an intercept, which is not penalised. The exception is a Matrix with squared loss,
	// where centring the columns removes the intercept from the problem.
	Penalty *float64
}
