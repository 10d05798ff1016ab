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

// separationLimit is the loosest tolerance at which a residual may pass for a loss that flattens
// out. Such a loss can go on falling, at a gentle slope, for a very long way.
const separationLimit = 1e-6

// residual certifies by the optimality condition, where there is no finite gap. Its oracle is its own.
type residual struct {
	*oracle.Oracle
	tolerance float64
	// separated looks for a direction of recession, and reports whether one is known.
	separated func(*Verdict) bool
	// singular says that the last dual step met dependent columns. Separated rows can look like that,
	// once their weights have faded below rounding.
	singular bool
	whole    design.Packed // every column, once it is needed
	at       *oracle.Point // the point on trial
	mapped   *oracle.Point // its image under the gradient mapping

	units        []float64 // the weights of the residual's norm
	gradientSize float64   // of the null model
	extent       float64   // a distance over which the objective changes in earnest
	mappingStep  float64   // for the caller's own loss or penalty

	work                   []float64
	theta, product         []float64 // for a nonsmooth loss: a dual point and Aᵀθ
	bestTheta, bestProduct []float64
}

func newResidual(c *Certifier, o *oracle.Oracle, start *problem.Point) *residual {
	r := &residual{Oracle: o, tolerance: c.tolerance, separated: c.separated, at: o.Feasible(nil), work: make([]float64, o.Dim()), units: o.Inverse}
	if !problem.Finite(o.Value(r.at)) {
		r.at = o.Feasible(start)
	}
	if !o.BuiltIn() {
		if r.mappingStep, r.mapped = o.NaturalStep(r.at), o.NewPoint(nil); !o.Kinked {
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
	if o.Piecewise() != nil { // θ = 0 proves a perfect fit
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

// setCosineScales divides each entry of the gradient by the size of its column and of the null
// model's slopes, which makes it a cosine, whatever the units.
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

func (r *residual) norm(v []float64) float64 { return math.Sqrt(r.WeightedSquares(v, r.units)) }

// judge completes a verdict, at the very intercepts that the caller gets.
func (r *residual) judge(v *Verdict, offered Candidate) {
	before := r.Gradients
	defer func() { v.Gradients = r.Gradients - before }()
	clear(r.at.X)
	v.Scatter(r.at.X)
	if r.Intercept || r.Classes > 1 {
		r.at.X[r.Dim()-1] += v.Intercept
		floats.Add(r.at.X[r.Dim()-r.Classes:], v.moved)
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

func (r *residual) judgeSmooth(v *Verdict) {
	scale, cosines := r.gradientSize, r.Loss != nil && r.Matrix() != nil
	if !cosines {
		scale = max(scale, r.norm(v.gradient))
	}
	if _, ok := r.Loss.(convex.Receding); ok && r.H != nil {
		// On separable classes the gradient fades without there being a solution. But it never
		// falls below the margin of separation times Σ|slopes|, so against that sum a small
		// residual also shows that the classes overlap, or come within the residual of it.
		v.unbounded, v.loosest = recedes(r.Problem, r.H, r.at.X[:r.Cols], r.Image(r.at)), separationLimit
		if _, fits := r.Loss.(convex.Regression); cosines && !fits { // whose slopes also fade in a perfect fit
			scale = r.Ranks.Total(floats.Norm(r.Slopes(r.at), 1))
		}
	}
	v.Certificate.Relative = ratio(r.stationarity(v.gradient), scale)
}

// judgeNonsmooth needs a dual point that is nearly a subgradient of the loss, and nearly cancels one
// of the penalty. It takes the offered one or the best so far.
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
		kept, r.theta, r.product, r.bestTheta, r.bestProduct = relative, r.bestTheta, r.bestProduct, r.theta, r.product
	}
	v.Certificate.Relative, v.Dual, v.gradient, v.loosest = kept, r.bestTheta, r.bestProduct, separationLimit
}

// stationarity returns the norm of the shortest subgradient of F, given the loss's gradient, or for
// the caller's own penalty that of the gradient mapping.
func (r *residual) stationarity(grad []float64) float64 {
	copy(r.work, grad)
	if r.H != nil {
		r.violation(r.work[:r.Cols])
		return r.norm(r.work)
	}
	r.Prox(r.mapped, r.at.X, grad, r.mappingStep)
	for j, x := range r.at.X[:r.Cols] {
		// A step too short to change x proves nothing, hence the second term.
		r.work[j] = (math.Abs(x-r.mapped.X[j]) + convex.Epsilon*math.Abs(x)) * r.M[j] / r.mappingStep
	}
	return r.norm(r.work)
}

// violation turns a gradient into the shortest subgradient of F. An entry that pushes towards a
// bound close by is scaled down with the distance that is left, since that limits the gain, and
// some methods never quite arrive.
func (r *residual) violation(grad []float64) {
	r.H.Residual(grad, r.at.X[:r.Cols], grad)
	for j, g := range grad {
		if share := r.nearness(j, g); share < 1 {
			grad[j] *= share
		}
	}
}

// nearness returns the distance to the bound that a gradient pushes towards, as a share of the extent.
func (r *residual) nearness(j int, grad float64) float64 {
	return r.H.Distance(j, r.at.X[j], -grad) / (math.Sqrt(r.units[j]) * r.extent)
}
