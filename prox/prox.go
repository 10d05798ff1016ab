// Package prox holds penalties and constraints with exact proximal maps, for the Penalty of a core.Problem.
//
// Those that are a core.DualPenalty give a duality gap. The cones, the half-space and plain total variation
// let x go on for ever at no cost, so they give a residual. None changes after it is made, so each can serve many solves at once.
//
// A map that is no sum over single variables needs equal steps, so the problem's Metric must be nil or constant.
// A constraint's Value allows for the rounding of its own projection.
package prox

import (
	"errors"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/core"
)

// Box is the constraint lower_j ≤ x_j ≤ upper_j. Each slice has a bound for every variable, or one for all, or none.
func Box(lower, upper []float64) core.Separable { return core.Separable{Lower: lower, Upper: upper} }

// LInfBall is the constraint |x_j| ≤ radius.
func LInfBall(radius float64) core.Separable { return core.Box(-radius, radius) }

// within returns a constraint's value, given how far x breaks it and the size of the terms in that.
func within(excess, size float64) float64 {
	if excess <= 1e-11*size {
		return 0
	}
	return math.Inf(1)
}

// conjugateOfNorm is Conjugate for a norm, given the dual norm as it was computed from so many terms.
func conjugateOfNorm(dual float64, terms int) (value, scale float64) {
	return 0, min(1, 1/(dual*(1+float64(8+terms)*0x1p-52)))
}

func checkSteps(name string, equal bool) error {
	if !equal {
		return errors.New(name + " needs equal steps, so the problem's Metric must be nil or constant")
	}
	return nil
}

func checkAmount(name string, v float64) error {
	if !(v >= 0) || math.IsInf(v, 1) {
		return fmt.Errorf("%s is %v, but must be finite and not negative", name, v)
	}
	return nil
}

func checkPositive(name string, v float64) error {
	if !(v > 0) || math.IsInf(v, 1) {
		return fmt.Errorf("%s is %v, but must be positive and finite", name, v)
	}
	return nil
}

func checkLength(name string, length, variables int) error {
	if length != variables {
		return fmt.Errorf("%s has %d entries, but there are %d variables", name, length, variables)
	}
	return nil
}
