package oracle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Augmented is the oracle of a problem's augmented Lagrangian, whose smooth
// part is
//
//	f(x) + ⟨Multipliers, Cx − d⟩ + (Rho/2)‖Cx − d‖².
//
// Its points keep Cx beside Ax, so new multipliers cost no product. After a
// change to Multipliers or Rho, call Forget on each point that will be used.
type Augmented struct {
	*Oracle
	// Multipliers and Rho are the Lagrange multipliers and the penalty weight ρ. Methods set them directly.
	Multipliers []float64
	Rho         float64

	// plain is the oracle of the problem without the added terms.
	plain *Oracle
}

// Augment returns the oracle of the augmented Lagrangian, with the multipliers and the penalty weight ρ set to 0. The
// problem must have Equalities.
func (o *Oracle) Augment() *Augmented {
	a := &Augmented{plain: o, Multipliers: make([]float64, len(o.Equalities.Target))}
	p := *o.Problem
	p.Rows = o.Rows + len(a.Multipliers)
	p.Map = stacked{o, make([]float64, o.Cols)}
	p.Design, p.Features = nil, nil
	p.Loss, p.OwnLoss = nil, core.Function(p.Rows, a.evaluate)
	p.Quadratic = false
	a.Oracle = &Oracle{
		Problem: &p, Halt: o.Stopped, H: o.H, M: o.M, Inverse: o.Inverse,
		forward: o.forward, steps: o.steps, zero: make([]float64, max(p.Rows, o.Dim())),
	}
	return a
}

// evaluate returns the smooth part of the augmented Lagrangian at z = (Ax, Cx), and sets slopes to its gradient with
// respect to z.
func (a *Augmented) evaluate(slopes, z []float64) float64 {
	o := a.plain
	value := o.Evaluate(slopes[:o.Rows], z[:o.Rows])
	slopes, z = slopes[o.Rows:], z[o.Rows:]
	for i, target := range o.Equalities.Target {
		excess := z[i] - target
		slopes[i] = a.Multipliers[i] + a.Rho*excess
		value += (a.Multipliers[i] + slopes[i]) / 2 * excess
	}
	return value
}

// Forget drops the cached value and gradient of p, which depend on the multipliers and on ρ. It keeps Ax and Cx.
func (a *Augmented) Forget(p *Point) { p.known &= hasImage }

// Excess sets dst = Cp − d.
func (a *Augmented) Excess(dst []float64, p *Point) {
	floats.SubTo(dst, a.Image(p)[a.plain.Rows:], a.plain.Equalities.Target)
}

// stacked is the linear map x ↦ (Ax, Cx). Its product field is scratch space for the product with Cᵀ.
type stacked struct {
	*Oracle
	product []float64
}

func (s stacked) Mul(z, x []float64, shift float64) {
	s.Map.Mul(z[:s.Rows], x, shift)
	s.Equalities.Mul(z[s.Rows:], x, 0)
}

func (s stacked) MulTrans(g, r []float64) float64 {
	s.Gradients++
	sum := s.Map.MulTrans(g, r[:s.Rows])
	s.Equalities.MulTrans(s.product, r[s.Rows:])
	floats.Add(g, s.product)
	return sum
}

// Scales returns two sizes from which a method for equality constraints chooses its defaults: the largest curvature of f at
// the start x, and a typical distance to the solution. If f has no curvature, it returns the curvature at which a gradient
// step on f or h would move about that distance.
func (o *Oracle) Scales(x *Point) (curvature, distance float64) {
	e := o.Equalities
	distance = max(floats.Norm(e.Target, 2)/math.Sqrt(e.Norm2), o.Norm(x))
	slope := math.Sqrt(o.WeightedSquares(o.Gradient(x), o.Inverse))
	probe := o.NewPoint(x)
	curvature = o.largestCurvature(x, probe, PositiveOr(distance, PositiveOr(slope*o.NaturalStep(x), 1)))
	if curvature > 0 {
		return curvature, PositiveOr(max(distance, slope/curvature), 1)
	}
	distance = PositiveOr(distance, 1)
	e.MulTrans(probe.X[:o.Cols], e.Target)
	floats.Mul(probe.X, o.Inverse)
	floats.Scale(1/e.Norm2, probe.X)
	if h := o.PenaltyAt(probe); problem.Finite(h) {
		slope = max(slope, h/distance)
	}
	return PositiveOr(slope/distance, 1), distance
}

// largestCurvature estimates the largest eigenvalue of the Hessian of f at x, by power iteration on finite differences of
// the gradient. The differences are taken over a small share of distance, and probe is scratch space.
func (o *Oracle) largestCurvature(x, probe *Point, distance float64) (curvature float64) {
	direction := make([]float64, o.Dim())
	for j := range direction { // an arbitrary but repeatable start
		direction[j] = (float64(j*7919%101)/101 - 0.3) * math.Sqrt(o.Inverse[j])
	}
	reach := 1e-3 * distance
	for k, previous := 0, 0.0; k < 50 && !o.Stopped(); k, previous = k+1, curvature {
		floats.AddScaledTo(probe.X, x.X, reach/math.Sqrt(o.WeightedSquares(direction, o.M)), direction)
		probe.Changed()
		if !o.InDomain(probe) {
			reach /= 16
			continue
		}
		floats.SubTo(direction, o.Gradient(probe), o.Gradient(x))
		floats.Mul(direction, o.Inverse)
		curvature = math.Sqrt(o.WeightedSquares(direction, o.M)) / reach
		if !(curvature > previous*(1+1e-3)) {
			break
		}
	}
	return curvature
}

// PositiveOr returns v if it is positive and finite, and otherwise its second argument.
func PositiveOr(v, otherwise float64) float64 {
	if v > 0 && problem.Finite(v) {
		return v
	}
	return otherwise
}
