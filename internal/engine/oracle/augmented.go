package oracle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
)

// Augmented is the oracle of a problem's augmented Lagrangian, whose smooth
// part is
//
//	f(x) + ⟨Multipliers, Cx − d⟩ + (Rho/2)‖Cx − d‖².
//
// Its points keep Cx beside Ax, so new multipliers cost no product. After a
// change to Multipliers or Rho, call Refresh on each point that will be used.
type Augmented struct {
	*Oracle
	Multipliers []float64
	Rho         float64

	plain *Oracle
}

// Augment returns the augmented Lagrangian, with multipliers and ρ of 0.
func (o *Oracle) Augment() *Augmented {
	e := o.equalities
	a := &Augmented{plain: o, Multipliers: make([]float64, len(e.Target))}
	rows := o.rows + len(e.Target)
	a.Oracle = &Oracle{
		parent: o, set: o.set, rows: rows, cols: o.cols, intercept: o.intercept,
		linear: stacked{o, make([]float64, o.cols)}, loss: core.Function(rows, a.evaluate),
		penalty: o.penalty, ownPenalty: o.ownPenalty, forward: o.forward, steps: o.steps,
		metric: o.metric, inverse: o.inverse, zero: make([]float64, max(rows, o.Dim())),
	}
	return a
}

func (a *Augmented) evaluate(slopes, z []float64) float64 {
	o := a.plain
	var value float64
	if o.builtIn != nil {
		value = o.set.Loss(slopes[:o.rows], z[:o.rows], o.builtIn.Kernel()).Value
	} else {
		value = o.loss.Evaluate(slopes[:o.rows], z[:o.rows])
	}
	slopes, z = slopes[o.rows:], z[o.rows:]
	for i, target := range o.equalities.Target {
		excess := z[i] - target
		slopes[i] = a.Multipliers[i] + a.Rho*excess
		value += (a.Multipliers[i] + slopes[i]) / 2 * excess
	}
	return value
}

// Refresh forgets what at p depends on the multipliers and on ρ.
func (a *Augmented) Refresh(p *Point) { p.known &= hasImage }

// Excess sets dst = Cp − d.
func (a *Augmented) Excess(dst []float64, p *Point) {
	floats.SubTo(dst, a.Image(p)[a.plain.rows:], a.plain.equalities.Target)
}

// stacked is A above C.
type stacked struct {
	*Oracle
	pulled []float64
}

func (s stacked) Mul(z, x []float64, shift float64) {
	s.linear.Mul(z[:s.rows], x, shift)
	s.equalities.linear.Mul(z[s.rows:], x, 0)
}

func (s stacked) MulTrans(g, r []float64) float64 {
	s.Gradients++
	sum := s.linear.MulTrans(g, r[:s.rows])
	s.equalities.linear.MulTrans(s.pulled, r[s.rows:])
	floats.Add(g, s.pulled)
	return sum
}

// Scales returns sizes for a method's defaults, at a start x: the curvature of
// f, and a distance over which the problem changes in earnest. Where f is
// flat, the curvature is that at which a step of h moves that far.
func (o *Oracle) Scales(x *Point) (curvature, distance float64) {
	e := o.equalities
	distance = max(floats.Norm(e.Target, 2)/math.Sqrt(e.Norm2), o.Norm(x))
	slope := math.Sqrt(o.weightedSquares(o.Gradient(x), o.inverse))
	probe := o.NewPoint(x)
	curvature = o.largestCurvature(x, probe, positiveOr(distance, positiveOr(slope*o.NaturalStep(x), 1)))
	if curvature > 0 {
		return curvature, positiveOr(max(distance, slope/curvature), 1)
	}
	distance = positiveOr(distance, 1)
	e.linear.MulTrans(probe.X[:o.cols], e.Target)
	floats.Mul(probe.X, o.inverse)
	floats.Scale(1/e.Norm2, probe.X)
	if h := o.Penalty(probe); finite(h) {
		slope = max(slope, h/distance)
	}
	return positiveOr(slope/distance, 1), distance
}

// largestCurvature runs power iteration on differences of gradients at x.
func (o *Oracle) largestCurvature(x, probe *Point, distance float64) (curvature float64) {
	direction := make([]float64, o.Dim())
	for j := range direction {
		direction[j] = (float64(j*7919%101)/101 - 0.3) * math.Sqrt(o.inverse[j])
	}
	reach := 1e-3 * distance
	for k, previous := 0, 0.0; k < 50 && !o.Stopped(); k, previous = k+1, curvature {
		floats.AddScaledTo(probe.X, x.X, reach/math.Sqrt(o.weightedSquares(direction, o.metric)), direction)
		if probe.Changed(); !o.InDomain(probe) {
			reach /= 16
			continue
		}
		floats.SubTo(direction, o.Gradient(probe), o.Gradient(x))
		floats.Mul(direction, o.inverse)
		if curvature = math.Sqrt(o.weightedSquares(direction, o.metric)) / reach; !(curvature > previous*(1+1e-3)) {
			break
		}
	}
	return curvature
}

func positiveOr(v, otherwise float64) float64 {
	if v > 0 && finite(v) {
		return v
	}
	return otherwise
}
