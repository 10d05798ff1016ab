package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// point is the loss and its derivatives at the last X that was evaluated.
type point struct {
	sub     *inner.Subproblem
	loss    convex.Smooth
	coupled convex.Coupled // the loss if its rows depend on each other, and otherwise nil
	columns design.Packed  // the working set's

	// byGram, unless it is nil, can evaluate the loss without the data. It is not used once onData is set.
	byGram gramEvaluator
	onData bool

	x        []float64 // where the loss was evaluated, or nil if the fields below are out of date
	value    float64
	gradient []float64
	// These have an entry for each row. They are set only by an evaluation on the data.
	linearPredictor []float64
	slopes          []float64 // the loss's derivatives with respect to the linear predictor

	damping    damping
	curvatures []float64 // the storage of rowWeights, which separatesClasses borrows
}

// gramEvaluator is a model that holds the exact Gram matrix of a least-squares problem.
type gramEvaluator interface {
	// evaluate sets gradient to the loss's gradient at X, and returns the loss.
	evaluate(gradient []float64) float64
}

// damping makes the rows' second derivatives safe for a Newton step far from the solution.
type damping struct {
	// amount, between 0 and 1, is passed to the loss, which raises the curvatures that may grow fast along a step.
	amount float64
	// floor is added to every row's curvature, as a share of the curvature at the null model. Without
	// it, rows that are fitted well would allow an endless step.
	floor float64
}

// newPoint returns a point that is not yet evaluated, with the working set's columns in a layout.
func newPoint(sub *inner.Subproblem, layout design.Layout) *point {
	coupled, _ := sub.Loss.(convex.Coupled)
	return &point{sub: sub, loss: sub.Loss.(convex.Smooth), coupled: coupled, columns: sub.Pack(layout)}
}

func (p *point) resize(n int) { p.gradient = pages.Resize(p.gradient, n) }

// isAtX reports whether the last evaluation was at the subproblem's X, which the caller may have moved since.
func (p *point) isAtX() bool { return slices.Equal(p.x, p.sub.X) }

// forget marks the last evaluation as out of date.
func (p *point) forget() { p.x = nil }

// hasMovedFrom reports whether the rows' curvatures may have changed much since the loss had some value.
func (p *point) hasMovedFrom(value float64) bool {
	return !p.sub.Quadratic && math.Abs(p.value-value) > 0.02*p.value
}

// evaluatesByGram reports whether evaluate uses a Gram matrix in place of the data.
func (p *point) evaluatesByGram() bool { return p.byGram != nil && !p.onData }

// insistOnData makes every later evaluation read the data, because a Gram matrix may be too inexact.
func (p *point) insistOnData() {
	if !p.onData {
		p.onData = true
		p.forget()
	}
}

// evaluate computes the loss and its gradient at the subproblem's X.
func (p *point) evaluate() {
	sub := p.sub
	p.x = append(p.x[:0], sub.X...)
	if p.evaluatesByGram() {
		p.value = p.byGram.evaluate(p.gradient)
		return
	}
	p.linearPredictor = pages.Resize(p.linearPredictor, sub.Rows)
	p.slopes = pages.Resize(p.slopes, sub.Rows)
	sub.Ranks.Agree(sub.X)
	if isNullModel(sub) { // whose derivatives the problem already holds
		clear(p.linearPredictor)
		kernel.Offset(p.linearPredictor, sub.X[0], nil)
		copy(p.slopes, sub.Null.Slopes)
		p.value = sub.Null.Value
		nullGradient(p.gradient, sub)
		return
	}
	pass := kernel.Pass{Loss: p.loss.Kernel(), X: sub.X[1:], Shift: sub.X[0], Z: p.linearPredictor, Slopes: p.slopes}
	sums := p.columns.Gradient(p.gradient[1:], pass)
	p.value = sums.Value
	p.gradient[0] = 0
	if sub.FitsIntercept() {
		p.gradient[0] = sums.Slope
	}
}

func isNullModel(sub *inner.Subproblem) bool {
	return sub.X[0] == sub.Null.Intercept && !slices.ContainsFunc(sub.X[1:], func(v float64) bool { return v != 0 })
}

// nullGradient sets dst to the loss's gradient on the working set at the null model.
func nullGradient(dst []float64, sub *inner.Subproblem) {
	dst[0] = 0
	for n, j := range sub.Columns {
		dst[n+1] = sub.Null.Gradient[j]
	}
}

// damp sets the damping for a step from a point with this duality gap. The damping vanishes with the gap,
// so that the last steps converge as fast as undamped Newton steps.
func (p *point) damp(gap float64) {
	p.damping = damping{
		amount: min(1, gap/p.value),
		floor:  1e-12 * min(1, max(gap, p.value)/p.sub.Null.Objective),
	}
}

// rowWeights returns the damped second derivative of the loss for each row, and the curvature that those
// give a column of ones. For squared loss the slice is the loss's own weights, and must not be changed.
// For other losses it lasts until the next call.
func (p *point) rowWeights() (weights []float64, total float64) {
	sub, lossWeights := p.sub, p.loss.Kernel().W
	if sub.Quadratic {
		return lossWeights, 1
	}
	p.curvatures = pages.Resize(p.curvatures, len(p.linearPredictor))
	p.curvaturesWithoutFloor(p.curvatures)
	for ofClass := range slices.Chunk(p.curvatures, max(len(lossWeights), 1)) {
		floats.AddScaled(ofClass, p.damping.floor*sub.Null.Curvature, lossWeights)
	}
	switch {
	case sub.MultiTask:
		total = 1
	case sub.Classes > 1: // about the mean of q(1 − q), where q is a class's probability
		total = sub.Ranks.Total(floats.Norm(p.slopes, 1))/(2*sub.Costs.Classes) + p.damping.floor
	default:
		total = sub.Ranks.Total(sub.Kernels.Sum(p.curvatures))
	}
	return p.curvatures, total
}

// curvaturesWithoutFloor sets dst to the loss's damped second derivative for each row.
func (p *point) curvaturesWithoutFloor(dst []float64) {
	p.loss.Curvatures(dst, p.linearPredictor, p.slopes, p.damping.amount)
}

// isClassifier reports whether every row's term of the loss can fall for ever, as in logistic regression.
func (p *point) isClassifier() bool {
	_, recedes := p.loss.(convex.Receding)
	_, regresses := p.loss.(convex.Regression)
	return recedes && !regresses
}

// separatesClasses reports whether the point puts every row in its own class. Without a penalty there
// is then no minimiser to converge to.
func (p *point) separatesClasses() bool {
	if !p.isClassifier() || p.value > p.sub.Null.Value/2 {
		return false
	}
	p.curvatures = pages.Resize(p.curvatures, p.sub.Rows)
	margins := p.curvatures
	p.loss.(convex.Receding).Margins(margins, p.linearPredictor)
	return p.sub.Ranks.All(!slices.ContainsFunc(margins, func(margin float64) bool { return margin < 0 }))
}
