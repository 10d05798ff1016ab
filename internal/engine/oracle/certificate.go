package oracle

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/dual"
)

// separationLimit is the loosest tolerance at which a residual may pass for a
// loss that flattens out. Such a loss can go on falling, at a gentle slope, for
// a very long way.
const separationLimit = 1e-6

// Verdict is all that the driver learns from checking a point.
type Verdict struct {
	Objective   float64
	Certificate core.Certificate
	// Unbounded means that the objective falls for ever along the point.
	Unbounded bool

	limit float64
}

// Meets reports whether the point is certified to the tolerance. NaN is not.
func (v Verdict) Meets(tolerance float64) bool {
	return !v.Unbounded && finite(v.Objective) && v.Certificate.Relative <= min(tolerance, v.limit)
}

// certifier is the certificate's scales and working storage.
type certifier struct {
	hasGap        bool
	height        float64   // the rows of all the ranks
	theta, pulled []float64 // a dual point, and Aᵀθ or a residual

	projector *dual.Projector // for variables with no penalty
	loosePull []float64

	offered, bestDual []float64 // for a nonsmooth loss

	units        []float64 // the weights of the residual's norm
	gradientSize float64   // of the null model
	extent       float64   // a distance over which the objective changes in earnest
	mappingStep  float64   // for the caller's own loss or penalty
	mapped       *Point
}

// Release frees the certificate's copy of the data, which may be in a file.
func (o *Oracle) Release() {
	if o.projector != nil {
		o.projector.Release()
	}
}

func (o *Oracle) prepareCertificate(null, start *Point) {
	if o.allBuiltIn() && o.equalities == nil {
		data, stored := o.linear.(design.Design)
		if loose := o.penalty.Unpenalised(); stored && len(loose) > 0 && len(loose) <= dual.MaxUnpenalised {
			o.projector, o.loosePull = dual.New(data, o.intercept, o.builtIn, loose, o.set), make([]float64, len(loose))
		}
		o.hasGap = o.projector != nil || o.penalty.Coercive()
	}
	o.pulled = make([]float64, o.Dim())
	o.theta, o.height = make([]float64, o.rows), o.Total(float64(o.rows))
	if o.Piecewise() != nil {
		o.offered, o.bestDual = make([]float64, o.rows), make([]float64, o.rows)
	}
	if o.hasGap {
		return
	}
	if !o.allBuiltIn() {
		o.mappingStep, o.mapped = 1/o.curvature(null), o.NewPoint(nil)
	}
	o.setResidualScales(null, start)
	if o.extent = o.mappingStep * o.gradientSize; o.builtIn != nil {
		o.extent = o.Null / o.gradientSize
	}
	if o.equalities != nil {
		o.extent = positiveOr(o.extent, 0)
	}
}

// CertifyState certifies a method's answer so far.
func (o *Oracle) CertifyState(s State) Verdict {
	if o.equalities != nil {
		return o.certifyConstrained(s.Point, s.Multipliers)
	}
	return o.Certify(s.Point, s.Dual)
}

// Certify evaluates the objective and the certificate at p. A nonsmooth loss's
// slopes say little, so for one it also tries dual, unless that is nil, and the
// best dual point that it has seen.
func (o *Oracle) Certify(p *Point, dual []float64) Verdict {
	if o.evaluate(p); o.builtIn != nil && !finite(p.value) {
		o.Fail(errors.New("the iterates diverged: a fixed step is too long, or a modulus is too large"))
	}
	if o.quadratic && p.has(hasGradient) {
		o.anchor.Set(p)
	}
	loss := o.Piecewise()
	if loss == nil {
		return o.certifyWith(p, nil)
	}
	if dual == nil {
		dual = o.offered
		copy(dual, p.slopes)
		if o.intercept {
			loss.Settle(dual, p.image)
		}
	}
	kept, v := o.certifyWith(p, o.bestDual), o.certifyWith(p, dual)
	if !(v.Certificate.Relative <= kept.Certificate.Relative) {
		return kept
	}
	copy(o.bestDual, dual)
	return v
}

// certifyWith builds the certificate on the given dual point, or on the loss's
// slopes at p if that is nil.
func (o *Oracle) certifyWith(p *Point, dual []float64) Verdict {
	v := Verdict{Objective: o.Objective(p), limit: math.Inf(1)}
	if o.hasGap {
		// The allowance covers rounding in the sums over rows, the
		// objective's among them.
		gap := o.gap(p, dual) + (16+math.Sqrt(o.height)/2)*convex.Epsilon*v.Objective
		v.Certificate = core.Certificate{Kind: core.DualityGap, Gap: gap, Relative: ratio(gap, o.Null)}
		v.Unbounded = o.projector != nil && o.recedes(p)
		return v
	}
	v.Certificate = core.Certificate{Kind: core.Residual, Gap: math.Inf(1), Relative: math.Inf(1)}
	if !finite(v.Objective) {
		return v
	}
	if dual != nil {
		// The dual point must nearly be a subgradient, and nearly cancel h's.
		o.MulTrans(o.pulled, o.intoBox(dual))
		slack := o.builtIn.Slack(p.image, p.slopes, o.theta, 1)
		v.Certificate.Relative = max(ratio(slack, o.Null), ratio(o.residual(p, o.pulled), o.gradientSize))
		v.limit = separationLimit
		return v
	}
	scale := o.gradientSize
	if !o.fused() {
		scale = max(scale, math.Sqrt(o.weightedSquares(o.Gradient(p), o.units)))
	}
	if _, ok := o.builtIn.(convex.Receding); ok && o.penalty != nil {
		// On separable classes the gradient fades without there being a
		// solution. But it never falls below the margin of separation times
		// Σ|slopes|, so against that sum a small residual also shows that
		// the classes overlap, or come within the residual of it.
		v.Unbounded = o.recedes(p)
		if v.limit = separationLimit; o.fused() {
			scale = o.Total(floats.Norm(p.slopes, 1))
		}
	}
	v.Certificate.Relative = ratio(o.residual(p, o.Gradient(p)), scale)
	return v
}

// recedes reports whether the objective falls for ever along p.
func (o *Oracle) recedes(p *Point) bool {
	loss, ok := o.builtIn.(convex.Receding)
	return ok && o.penalty.Free(p.X[:o.cols]) && loss.Recedes(p.image)
}

// intoBox copies a method's dual point, which is trusted in nothing, to o.theta.
func (o *Oracle) intoBox(dual []float64) []float64 {
	loss := o.Piecewise()
	for i, theta := range dual {
		lower, upper := loss.Box(i)
		o.theta[i] = min(max(theta, lower), upper)
	}
	return o.theta
}

// gap makes a dual point feasible: it must sum to zero for the intercept, and
// Aᵀθ must be within the penalty.
func (o *Oracle) gap(p *Point, offered []float64) float64 {
	theta, pulled := o.theta, o.pulled
	if offered != nil {
		o.intoBox(offered)
	} else {
		copy(theta, p.slopes)
	}
	switch {
	case o.projector != nil:
		room := func(n int, direction float64) float64 {
			j := o.projector.Unpenalised[n]
			return o.penalty.Room(int(j), p.X[j], direction)
		}
		if !o.projector.Project(theta, o.loosePull, room) {
			return o.Objective(p) // which θ = 0 proves
		}
		o.MulTrans(pulled, theta)
		for n, j := range o.projector.Unpenalised {
			pulled[j] = o.loosePull[n]
		}
	case o.intercept || offered != nil:
		if o.intercept {
			o.builtIn.Balance(theta)
		}
		o.MulTrans(pulled, theta)
	default:
		pulled = o.Gradient(p)
	}
	x, pulled := p.X[:o.cols], pulled[:o.cols]
	at := func(s float64) float64 {
		return max(0, o.builtIn.Slack(p.image, p.slopes, theta, s)) + max(0, o.penalty.Slack(x, pulled, s))
	}
	feasible, cautious := o.penalty.Scales(pulled)
	gap := at(feasible)
	if cautious < feasible {
		gap = min(gap, at(cautious)) // better when the ridge part is slight, or a bound is far off
	}
	return gap
}

// ratio returns a/b, where nothing is no share of nothing.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}
