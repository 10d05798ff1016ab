// Package prox provides penalties and constraints whose proximal maps are exact: norms such as [GroupNorm], [SortedL1] and
// [NuclearNorm], and sets such as [Simplex], [L1Ball] and [SemidefiniteCone].
//
// Use this package when you build a core.Problem yourself and need more than core's L1, ridge and box terms. Set one of its
// values as the problem's Penalty, and call solvers.Solve. You do not need it for package models/glm, which has its own
// options for penalties.
//
// A type with a Conjugate method is a core.DualPenalty, and gives a duality gap with any of core's built-in losses. The
// cones, the half-space and TotalVariation are 0 along whole rays, so a solve with one of them is certified by a residual.
//
// Except for Box and LInfBall, these maps couple the variables, and need the same step for each. The problem's Metric must
// therefore be nil or constant. The Value of a constraint allows for the rounding in its own projection. No method changes
// its receiver, so one value can serve many solves at once.
package prox

import (
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Box returns the constraint lower_j ≤ x_j ≤ upper_j. Each slice holds a bound for every variable, or a single bound for
// all of them, or is empty for no bound on that side.
func Box(lower, upper []float64) core.Separable { return core.Separable{Lower: lower, Upper: upper} }

// LInfBall returns the constraint |x_j| ≤ radius for every j.
func LInfBall(radius float64) core.Separable { return core.Box(-radius, radius) }

// indicator returns the value of a constraint: 0 if it holds to within rounding, and otherwise +Inf. excess is the amount
// by which x violates the constraint, and size is the size of the numbers that excess was computed from.
func indicator(excess, size float64) float64 {
	if excess <= 1e-11*size {
		return 0
	}
	return math.Inf(1)
}

// conjugateOfNorm returns the results of Conjugate for a norm, given the dual norm of v. It shrinks the scale slightly to
// allow for rounding in a dual norm that was computed from the given number of terms.
func conjugateOfNorm(dual float64, terms int) (value, scale float64) {
	return 0, min(1, 1/(dual*(1+float64(8+terms)*0x1p-52)))
}

// checkSteps returns an error unless the steps are equal, which the named penalty needs.
func checkSteps(name string, equal bool) error {
	if !equal {
		return message.New(diagnostic.Unsupported, "%s needs equal steps, so the problem's %s must be nil or constant", name, message.Option("Metric"))
	}
	return nil
}

// checkNotNegative returns an error unless the named parameter is finite and at least 0.
func checkNotNegative(name string, v float64) error {
	if !(v >= 0) || math.IsInf(v, 1) {
		return message.New(diagnostic.InvalidOption, "%s is %v, but must be finite and not negative", name, v)
	}
	return nil
}

// checkPositive returns an error unless the named parameter is finite and above 0.
func checkPositive(name string, v float64) error {
	if !(v > 0) || math.IsInf(v, 1) {
		return message.New(diagnostic.InvalidOption, "%s is %v, but must be positive and finite", name, v)
	}
	return nil
}

// checkLength returns an error unless the named list has an entry for each variable.
func checkLength(name string, length, variables int) error {
	if length != variables {
		return message.New(diagnostic.Mismatch, "%s has %d entries, but there are %d variables", name, length, variables)
	}
	return nil
}
