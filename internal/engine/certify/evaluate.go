package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// evaluation holds everything about one point that its duality gap needs and that does not depend on λ.
type evaluation struct {
	Verdict
	dualPoint
	z, slopes []float64 // the linear predictor and ∇g(z); they are not set if byGram is true
	value     float64   // the loss g(z)
	// allowance bounds how far value may be below the true loss, apart from the rounding in its sum over the rows. It is
	// added to the gap.
	allowance float64
	// slack caches the loss's slack at the dual point scale·θ. A scale of 0 means that nothing is cached.
	scale, slack float64

	byGram     bool // whether value and product come from the Gram matrix instead of the data
	hasImage   bool // whether z was computed from the candidate's packed columns
	hasProduct bool // whether product is already known, and needs no pass of its own
	// separatesAll caches the result of the function of that name, which reads every row and does not depend on λ. It is
	// nil until it is first needed.
	separatesAll *bool
}

// dualPoint is a θ in the domain of the loss's conjugate, together with Aᵀθ.
type dualPoint struct {
	theta, product []float64
	// projected holds the entries of Aᵀθ for the projector's variables, with 0 where only rounding is left. They replace
	// the same entries of product.
	projected []float64
	// feasible says that θ sums to 0 if there is an intercept, and that some positive multiple of −Aᵀθ is in the domain of
	// the penalty's conjugate.
	feasible bool
}

// evaluate sets g.evaluations[k] to the evaluation of candidates[k], whose point is in verdicts[k]. The products Aᵀθ that
// are still missing at the end are computed together in one pass.
func (g *gap) evaluate(candidates []Candidate, verdicts []Verdict) {
	for len(g.evaluations) < len(candidates) {
		g.evaluations = append(g.evaluations, &evaluation{dualPoint: dualPoint{product: pages.Make[float64](g.Cols)}})
	}
	evaluations := g.evaluations[:len(candidates)]
	for k, e := range evaluations {
		g.last = e
		e.Verdict = verdicts[k]
		e.allowance, e.scale = 0, 0
		e.feasible = true
		e.separatesAll = nil
		e.byGram = candidates[k].ByGram && candidates[k].Dual == nil && e.Intercept == 0 && g.hasGram()
	}
	g.multiply(candidates, evaluations)
	var products, thetas [][]float64
	for k, e := range evaluations {
		e.Scatter(g.all)
		if e.byGram {
			g.evaluateByGram(e)
		} else {
			g.evaluateOnData(e, candidates[k].Dual == nil, len(evaluations) == 1)
			g.setDual(e, candidates[k].Dual)
			g.roundIntercepts(e)
		}
		if !e.hasProduct {
			products, thetas = append(products, e.product), append(thetas, e.theta)
		}
		g.unscatter(e)
		requireFinite(g.Problem, e.value)
	}
	if g.Design != nil {
		g.Design.MulTransMany(products, thetas)
	} else {
		for k := range products {
			g.Map.MulTrans(products[k], thetas[k])
		}
	}
	for _, e := range evaluations {
		for n, product := range e.projected {
			e.product[g.projector.variables[n]] = product
		}
	}
}

// unscatter sets g.all back to zeros after the evaluation's point was scattered into it.
func (g *gap) unscatter(e *evaluation) {
	for _, j := range e.Columns {
		g.all[j] = 0
	}
}

// multiply sizes each evaluation's storage, and computes z for the candidates whose columns are packed. It skips a
// candidate that uses every column if a fused pass can give its z and Aᵀθ together.
func (g *gap) multiply(candidates []Candidate, evaluations []*evaluation) {
	var z, x [][]float64
	var intercepts []float64
	packed := candidates[0].Packed
	for k, e := range evaluations {
		c := candidates[k]
		e.hasProduct, e.hasImage = e.byGram, false
		if e.byGram {
			e.projected = e.projected[:0]
			continue
		}
		e.z, e.slopes, e.theta = pages.Resize(e.z, g.Rows), pages.Resize(e.slopes, g.Rows), pages.Resize(e.theta, g.Rows)
		e.Gradients = 1
		fused := len(c.X) == g.Cols && c.Dual == nil && g.canFuse(len(candidates) == 1)
		if design.Holds(packed, g.Design, c.Columns) && len(c.X) == len(c.Columns) && !fused {
			z, x, intercepts = append(z, e.z), append(x, c.X), append(intercepts, e.Intercept)
			e.hasImage = true
		}
	}
	design.MulMany(packed, z, x, intercepts)
}

// canFuse reports whether a single pass can compute both z and Aᵀθ. That needs the point to be the only candidate (alone),
// and Aᵀθ to equal Aᵀ·slopes. An intercept changes θ, which must be made to sum to 0. For squared loss, though, that change
// is a multiple of the row weights, to which the centred columns are orthogonal.
func (g *gap) canFuse(alone bool) bool {
	return alone && g.Matrix() != nil && g.projector == nil && g.Piecewise() == nil && (g.Quadratic || !g.Intercept)
}

// evaluateOnData sets the evaluation's z, slopes and value, and its product too if that takes no extra pass. The point must
// be scattered in g.all. bySlopes says that θ will be made from the slopes, not from an offered dual point, and alone says
// that there is no other candidate.
func (g *gap) evaluateOnData(e *evaluation, bySlopes, alone bool) {
	switch {
	case len(e.X) == 0 && e.Intercept == g.Null.Intercept: // the null model, which the problem has already evaluated
		clear(e.z)
		kernel.Offset(e.z, e.Intercept, nil)
		copy(e.slopes, g.Null.Slopes)
		copy(e.product, g.Null.Gradient)
		e.value = g.Null.Value
		e.hasProduct = bySlopes && (g.Design != nil || !g.Intercept) && g.projector == nil && g.Piecewise() == nil
	case e.hasImage:
		e.value = g.Evaluate(e.slopes, e.z)
	case bySlopes && g.canFuse(alone):
		pass := kernel.Pass{Loss: g.Loss.Kernel(), X: g.all, Shift: e.Intercept, Z: e.z, Slopes: e.slopes}
		e.value = g.Features.Gradient(e.product, pass).Value
		e.hasProduct = true
	default:
		g.Map.Mul(e.z, g.all, e.Intercept)
		e.value = g.Evaluate(e.slopes, e.z)
	}
}

// setDual sets the evaluation's θ from the offered dual point or, if that is nil, from the slopes. It then projects or
// balances θ, and records whether the result is feasible.
func (g *gap) setDual(e *evaluation, offered []float64) {
	resetTheta := func() { intoDomain(g.Problem, e.theta, offered, e.slopes, e.z) }
	resetTheta()
	if r := g.recession; r != nil && r.ray != nil {
		r.clearSeparated(e.theta)
	}
	if g.projector != nil {
		e.projected = pages.Resize(e.projected, len(g.projector.variables))
		e.feasible = g.projector.project(e.theta, e.projected, g.all)
		if e.feasible {
			return
		}
		// The failed projection has spoilt θ. Start again, since even an infeasible θ shows a method which columns to try.
		resetTheta()
		if g.scalable {
			e.feasible, e.projected = true, e.projected[:0]
		}
	}
	if g.Intercept {
		g.Loss.Balance(e.theta)
	}
}

// roundIntercepts accounts for the rounding of the intercepts that the user gets. If the effect on the loss is negligible,
// it only sets the allowance. Otherwise it shifts z by the rounding errors and evaluates the loss again. The dual point is
// left alone: it is still feasible, and the shift would harm it far more than it harms the objective.
func (g *gap) roundIntercepts(e *evaluation) {
	e.allowance = floats.Norm(e.interceptErrors, 1) * g.SlopeScale(max(e.value, g.Null.Value))
	if e.allowance <= sumRounding(g.Problem)*e.value {
		return
	}
	rows := g.Rows / g.Classes
	for k, shift := range e.interceptErrors {
		kernel.Offset(e.z[k*rows:(k+1)*rows], shift, nil)
	}
	e.value, e.allowance = g.Evaluate(e.slopes, e.z), 0
}

// hasGram reports whether the gap can be computed from a Gram matrix. The loss must be quadratic, and the only free
// variables must be intercepts, which centring has already decoupled from the other variables.
func (g *gap) hasGram() bool {
	if classes, ok := g.Design.(*design.MultiClass); ok && g.MultiTask {
		return g.projector == nil || int(slices.Min(g.projector.variables)) >= classes.Intercepts()
	}
	return g.Quadratic && g.Matrix() != nil && g.projector == nil
}

// evaluateByGram sets the evaluation's value and product from the Gram matrix, without a pass. The point must be scattered
// in g.all.
//
// The loss is then a difference of terms as large as reach², where reach bounds the norm of y plus the norm of Ax, so it can
// lose digits. To keep the gap an upper bound, a bound on the Gram matrix's rounding is added to the allowance, and to the
// absolute value of each entry of the product.
func (g *gap) evaluateByGram(e *evaluation) {
	gram, classes := g.Features.Gram(g.Loss.Kernel().W), g.Classes
	x, product := g.all, e.product
	if classes > 1 {
		x, product = make([]float64, gram.Rows), make([]float64, gram.Rows)
		clear(e.product)
	}
	var aboveNull, interceptLoss float64
	for k := range classes {
		reach, intercept := math.Sqrt(2*g.Null.Value), e.interceptErrors[k]
		if at := gram.Rows*classes + k; at < g.Cols {
			intercept += g.all[at]
		}
		for j := range product {
			x[j], product[j] = g.all[j*classes+k], g.Null.Gradient[j*classes+k]
		}
		g.Kernels.Combine(product, gram, x)
		for j, v := range x {
			aboveNull += v * (g.Null.Gradient[j*classes+k] + product[j]) / 2
			reach += g.Features.RawSize(int32(j)) * math.Abs(v)
		}
		rounding := sumRounding(g.Problem) * reach
		interceptLoss += intercept * intercept / 2
		e.allowance += 3 * rounding * reach
		for j, v := range product {
			e.product[j*classes+k] = v + math.Copysign(rounding*g.Features.RawSize(int32(j)), v)
		}
	}
	e.value = max(0, g.Null.Value+aboveNull) + interceptLoss
	e.allowance += interceptLoss
}
