package core

import (
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Penalty is a closed convex function h with a cheap proximal map.
//
// A Penalty may also have the method Check(variables int, equalSteps bool) error. A solve then calls it first, with the
// number of variables and whether the steps given to Prox will all be equal, and ends with any error that it returns.
type Penalty interface {
	// Value returns h(x), which is +Inf where x breaks a constraint.
	Value(x []float64) float64
	// Prox sets dst to the u that minimises h(u) + Σ (u_j − v_j)²/(2·steps_j).
	// The steps are all equal unless the problem gives a Metric. dst does not
	// overlap the other slices.
	Prox(dst, v, steps []float64)
}

// DualPenalty is a Penalty that knows its conjugate h*, which for a constraint is the support function. A problem with
// such a penalty is certified by a duality gap, if its loss comes from one of this package's functions that take
// responses. Package prox has many such penalties.
type DualPenalty interface {
	Penalty
	// Conjugate returns the largest scale in [0, 1] at which h*(scale·v) is finite, and the value of h* there. The
	// scale must be above 0 for every v. For a norm, the scale is min(1, 1/dual norm of v) and the value is 0.
	Conjugate(v []float64) (value, scale float64)
}

// Separable is the built-in penalty
//
//	Σ L1_j·|x_j| + L2_j·x_j²/2,   subject to Lower_j ≤ x_j ≤ Upper_j.
//
// Each slice holds a value for every variable, or one value for all of them,
// or is empty to leave that part out. Bounds may be infinite.
type Separable struct {
	L1, L2       []float64
	Lower, Upper []float64
}

// L1 returns the LASSO penalty λ‖x‖₁.
func L1(lambda float64) Separable { return Separable{L1: []float64{lambda}} }

// L2 returns the ridge penalty λ‖x‖²/2.
func L2(lambda float64) Separable { return Separable{L2: []float64{lambda}} }

// ElasticNet returns λ(α‖x‖₁ + (1 − α)‖x‖²/2).
func ElasticNet(lambda, alpha float64) Separable {
	return Separable{L1: []float64{lambda * alpha}, L2: []float64{lambda * (1 - alpha)}}
}

// NonNegative returns the constraint x ≥ 0.
func NonNegative() Separable { return Separable{Lower: []float64{0}} }

// Box returns the constraint lower ≤ x_j ≤ upper on every variable.
func Box(lower, upper float64) Separable {
	return Separable{Lower: []float64{lower}, Upper: []float64{upper}}
}

// Value returns the penalty at x.
func (p Separable) Value(x []float64) float64 {
	sum := 0.0
	for j, v := range x {
		sum += p.term(j).Value(v)
	}
	return sum
}

// Prox sets dst to the proximal map of v, as [Penalty] describes it.
func (p Separable) Prox(dst, v, steps []float64) {
	for j, s := range steps {
		t := p.term(j)
		t.L1, t.L2 = s*t.L1, s*t.L2
		dst[j] = t.Minimise(v[j], 1)
	}
}

// Bind checks the penalty for n variables, and returns it in the form that Reprise's solvers take.
//
// Deprecated: This method is internal to Reprise, as is the type of its result. Put the Separable itself in a
// [Problem], which a solve checks, or call its Value and Prox methods.
func (p Separable) Bind(n int) (convex.Penalty, error) {
	blocks, err := penalty.NewBlocks(kernel.Separable(p), penalty.Groups{}, n)
	if err != nil {
		return nil, err
	}
	return blocks.At(1), nil
}

func (p Separable) term(j int) penalty.Term { return penalty.Broadcast(kernel.Separable(p), j) }
