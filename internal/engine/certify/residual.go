package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// separationLimit is the loosest tolerance at which a residual alone may certify a loss that flattens out, or a nonsmooth
// loss. Such a loss can go on falling, at a gentle slope, for a very long way.
const separationLimit = 1e-6

// residual certifies points by the residual of the optimality conditions. It is used when the problem has no finite duality
// gap. It has an oracle of its own, so that it reuses nothing that a method has computed.
type residual struct {
	*oracle.Oracle
	tolerance float64
	// findRay is Certifier.findRay, which reports whether a direction of recession is known.
	findRay func(*Verdict) bool
	// singular says that the last dual step found the columns to be dependent. Separated rows can have that effect, once
	// their weights have faded below rounding.
	singular bool
	whole    design.Packed // all the columns; nil until a dual step needs them
	at       *oracle.Point // the point that is being certified
	mapped   *oracle.Point // a proximal gradient step from that point; nil if the loss and the penalty are both built in

	units        []float64 // each variable's weight in the norm of the residual
	gradientSize float64   // the scale that the residual is divided by, taken from the null model
	extent       float64   // a distance in x over which the objective changes by about its own size
	mappingStep  float64   // the length of the step to mapped

	work                   []float64 // scratch space for stationarity
	theta, product         []float64 // scratch space for a dual point and Aᵀθ
	bestTheta, bestProduct []float64 // for a piecewise linear loss, the best dual point so far and its Aᵀθ
}

// newResidual returns a residual for the oracle's λ. It takes its scales at the null model, or at start if the loss is not
// finite at the null model or its gradient is 0 there.
func newResidual(c *Certifier, o *oracle.Oracle, start *problem.Point) *residual {
	r := &residual{Oracle: o, tolerance: c.tolerance, findRay: c.findRay, at: o.Feasible(nil), work: make([]float64, o.Dim()), units: o.Inverse}
	if !problem.Finite(o.Value(r.at)) {
		r.at = o.Feasible(start)
	}
	if !o.BuiltIn() {
		r.mapped = o.NewPoint(nil)
		r.mappingStep = o.NaturalStep(r.at)
		if !o.Kinked {
			r.mappingStep = 1 / o.Curvature(r.at)
		}
	}
	if o.Loss != nil && o.Matrix() != nil {
		r.setCosineScales()
	} else if size := r.norm(o.Gradient(r.at)); size != 0 {
		r.gradientSize = size
	} else {
		r.gradientSize = r.norm(o.Gradient(o.Feasible(start)))
	}
	if o.Piecewise() != nil { // start from θ = 0, which certifies a perfect fit
		r.bestTheta, r.bestProduct = make([]float64, o.Rows), make([]float64, o.Dim())
	}
	r.extent = r.mappingStep * r.gradientSize
	if o.Loss != nil {
		r.extent = o.Null.Objective / r.gradientSize
	}
	if o.Equalities != nil {
		r.extent = oracle.PositiveOr(r.extent, 0)
	}
	return r
}

// setCosineScales sets r.units and r.gradientSize so that each entry of the gradient is divided by the size of its column
// and by the norm of the null model's slopes. The result is like a cosine between the column and the slopes, and does not
// depend on the units of either.
func (r *residual) setCosineScales() {
	r.units = slices.Repeat([]float64{1}, r.Dim())
	for j, size := range r.Sizes {
		r.units[j] = oracle.PositiveOr(1/(size*size), 0)
	}
	slopes, square := r.Slopes(r.at), 0.0
	for i, w := range r.Loss.Kernel().W {
		if w > 0 {
			square += slopes[i] / w * slopes[i]
		}
	}
	r.gradientSize = math.Sqrt(r.Ranks.Total(square))
}

// norm returns the norm of a gradient, with the variables weighted by r.units.
func (r *residual) norm(v []float64) float64 { return math.Sqrt(r.WeightedSquares(v, r.units)) }

// judge sets the objective and the certificate of a verdict whose point is already filled in. It evaluates the point with
// its intercepts rounded as the user gets them. offered supplies the solver's hints for a nonsmooth loss.
func (r *residual) judge(v *Verdict, offered Candidate) {
	before := r.Gradients
	defer func() { v.Gradients = r.Gradients - before }()
	clear(r.at.X)
	v.Scatter(r.at.X)
	if r.Intercept || r.Classes > 1 {
		r.at.X[r.Dim()-1] += v.Intercept
		floats.Add(r.at.X[r.Dim()-r.Classes:], v.interceptErrors)
	}
	r.at.Changed()
	if r.Piecewise() == nil {
		v.gradient = r.Gradient(r.at)
	}
	requireFinite(r.Problem, r.Value(r.at))
	v.Objective, v.Scale = r.Objective(r.at), 1
	v.Certificate = core.Certificate{Kind: core.Residual, Gap: math.Inf(1), Relative: math.Inf(1)}
	switch {
	case !problem.Finite(v.Objective):
		return
	case r.Equalities != nil:
		v.Certificate.Relative = r.constrained(v.Objective, v.Multipliers)
		return
	case r.Piecewise() != nil:
		r.judgeNonsmooth(v, offered.Dual)
	case r.Kinked:
		r.judgeKinked(v, offered.Cuts)
	default:
		r.judgeSmooth(v)
	}
	if v.Certificate.Relative <= r.tolerance && !v.unbounded {
		r.confirm(v)
	}
}

// judgeSmooth sets the verdict's relative residual for a smooth loss, from the gradient that the verdict holds.
func (r *residual) judgeSmooth(v *Verdict) {
	scale, cosines := r.gradientSize, r.Loss != nil && r.Matrix() != nil
	if !cosines {
		scale = max(scale, r.norm(v.gradient))
	}
	if _, ok := r.Loss.(convex.Receding); ok && r.H != nil {
		// On separable classes the gradient tends to 0 although there is no solution. But it never falls below the margin
		// of separation times Σ|slopes|. Measured against that sum, a small residual therefore also shows that the classes
		// overlap, or that their margin is smaller than the residual.
		v.unbounded = recedes(r.Problem, r.H, r.at.X[:r.Cols], r.Image(r.at))
		v.maxTolerance = separationLimit
		// A regression loss keeps the usual scale, because its slopes also tend to 0 in a perfect fit.
		if _, isRegression := r.Loss.(convex.Regression); cosines && !isRegression {
			scale = r.Ranks.Total(floats.Norm(r.Slopes(r.at), 1))
		}
	}
	v.Certificate.Relative = ratio(r.stationarity(v.gradient), scale)
}

// judgeNonsmooth sets the verdict's relative residual for a piecewise linear loss. Optimality needs a dual point θ that is
// nearly a subgradient of the loss at z, and for which −Aᵀθ is nearly a subgradient of the penalty. It measures both
// conditions for the offered dual point and for the best earlier one, and keeps the better of the two.
func (r *residual) judgeNonsmooth(v *Verdict, offered []float64) {
	z, slopes := r.Image(r.at), r.Slopes(r.at)
	measure := func(theta, product []float64) float64 {
		return max(ratio(r.Loss.Slack(z, slopes, theta, 1), r.Null.Objective), ratio(r.stationarity(product), r.gradientSize))
	}
	r.theta, r.product = pages.Resize(r.theta, r.Rows), pages.Resize(r.product, r.Dim())
	intoDomain(r.Problem, r.theta, offered, slopes, z)
	r.MulTrans(r.product, r.theta)
	relative, kept := measure(r.theta, r.product), measure(r.bestTheta, r.bestProduct)
	if relative <= kept {
		kept = relative
		r.theta, r.bestTheta = r.bestTheta, r.theta
		r.product, r.bestProduct = r.bestProduct, r.product
	}
	v.Certificate.Relative = kept
	v.Dual, v.gradient = r.bestTheta, r.bestProduct
	v.maxTolerance = separationLimit
}

// judgeKinked sets the verdict's relative residual for a user-defined nonsmooth loss. It evaluates the loss afresh at the
// points of the cuts, and averages the subgradients there with the cuts' weights. The average is an ε-subgradient at r.at,
// where ε is the average error of the linearisations. The residual is the larger of ε and the stationarity of that average,
// each relative to its scale. The subgradient at r.at itself is used if it gives a smaller residual.
func (r *residual) judgeKinked(v *Verdict, cuts []oracle.Cut) {
	z, value, slopes := r.Image(r.at), r.Value(r.at), make([]float64, r.Rows)
	v.Certificate.Relative = ratio(r.stationarity(v.gradient), r.gradientSize)
	r.theta, r.product = pages.Resize(r.theta, r.Rows), pages.Resize(r.product, r.Dim())
	clear(r.theta)
	var totalWeight, slack float64
	for _, cut := range cuts {
		if cut.Weight > 0 && len(cut.At) == len(z) {
			height := r.Evaluate(slopes, cut.At) // the loop below extends this to the cut's value at z
			for i, slope := range slopes {
				height += slope * (z[i] - cut.At[i])
			}
			floats.AddScaled(r.theta, cut.Weight, slopes)
			totalWeight += cut.Weight
			slack += cut.Weight * math.Abs(value-height)
		}
	}
	if totalWeight > 0 {
		floats.Scale(1/totalWeight, r.theta)
		r.MulTrans(r.product, r.theta)
		scale := max(math.Abs(r.Null.Objective), math.Abs(r.Null.Objective-v.Objective))
		averaged := max(ratio(slack/totalWeight, scale), ratio(r.stationarity(r.product), r.gradientSize))
		v.Certificate.Relative = min(v.Certificate.Relative, averaged)
	}
}

// stationarity returns the norm of the objective's shortest subgradient at r.at, given the gradient of the loss there. A
// user-defined penalty offers only its prox, so for such a penalty it returns the norm of the gradient mapping.
func (r *residual) stationarity(grad []float64) float64 {
	copy(r.work, grad)
	if r.H != nil {
		r.violation(r.work[:r.Cols])
		return r.norm(r.work)
	}
	r.Prox(r.mapped, r.at.X, grad, r.mappingStep)
	for j, x := range r.at.X[:r.Cols] {
		// The second term is the rounding of x. Without it, a step too short to change x would pass for a proof.
		r.work[j] = (math.Abs(x-r.mapped.X[j]) + convex.Epsilon*math.Abs(x)) * r.M[j] / r.mappingStep
	}
	return r.norm(r.work)
}

// violation overwrites the loss's gradient with the objective's shortest subgradient at r.at. An entry that pushes its
// variable towards a nearby bound is multiplied by its nearness: the short distance limits what can be gained, and some
// methods never quite reach the bound.
func (r *residual) violation(grad []float64) {
	r.H.Residual(grad, r.at.X[:r.Cols], grad)
	for j, g := range grad {
		if share := r.nearness(j, g); share < 1 {
			grad[j] *= share
		}
	}
}

// nearness returns the distance from variable j to the bound that descent along −grad would meet, as a share of r.extent.
// It is +Inf if there is no such bound.
func (r *residual) nearness(j int, grad float64) float64 {
	return r.H.Distance(j, r.at.X[j], -grad) / (math.Sqrt(r.units[j]) * r.extent)
}
