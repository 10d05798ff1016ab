package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// evaluation is all that a gap needs to know of one point, whatever the λ.
type evaluation struct {
	Verdict
	dualPoint
	z, slopes []float64 // not set if byGram
	value     float64   // of the loss
	// allowance is for what the value may be short by, beyond the rounding in its sum.
	allowance float64
	// slack is the loss's at scale times θ, unless that scale is 0.
	scale, slack                 float64
	byGram, hasImage, hasProduct bool
	// separatesAll is nil until it is asked for. It takes a look at every row, which many λs can share.
	separatesAll *bool
}

// dualPoint is a θ in the domain of the loss's conjugate, with Aᵀθ. If it is feasible, it sums to 0
// where there is an intercept, and a scale can bring it into the domain of the penalty's conjugate.
type dualPoint struct {
	theta, product []float64
	projected      []float64 // the product on the unpenalised variables
	feasible       bool
}

// evaluate sets the first evaluations to those of the candidates.
func (g *gap) evaluate(candidates []Candidate, verdicts []Verdict) {
	for len(g.evaluations) < len(candidates) {
		g.evaluations = append(g.evaluations, &evaluation{dualPoint: dualPoint{product: pages.Make[float64](g.Cols)}})
	}
	evaluations := g.evaluations[:len(candidates)]
	for k, e := range evaluations {
		e.Verdict, e.allowance, e.scale, e.feasible, g.last = verdicts[k], 0, 0, true, e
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
	}
	for k := 0; g.Design == nil && k < len(products); k++ {
		g.Map.MulTrans(products[k], thetas[k])
	}
	for _, e := range evaluations {
		for n, product := range e.projected {
			e.product[g.projector.variables[n]] = product
		}
	}
}

func (g *gap) unscatter(e *evaluation) {
	for _, j := range e.Columns {
		g.all[j] = 0
	}
}

// multiply finds z for the candidates whose columns are packed, unless a fused pass would be cheaper.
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
		e.z, e.slopes, e.theta, e.Gradients = pages.Resize(e.z, g.Rows), pages.Resize(e.slopes, g.Rows), pages.Resize(e.theta, g.Rows), 1
		fused := len(c.X) == g.Cols && c.Dual == nil && g.fuses(len(candidates) == 1)
		if design.Holds(packed, g.Design, c.Columns) && len(c.X) == len(c.Columns) && !fused {
			z, x, intercepts, e.hasImage = append(z, e.z), append(x, c.X), append(intercepts, e.Intercept), true
		}
	}
	design.MulMany(packed, z, x, intercepts)
}

// fuses reports whether one pass can give a lone point's z and product, θ being the slopes themselves.
// Balancing squared loss only adds a multiple of the weights, to which centred columns are orthogonal.
func (g *gap) fuses(alone bool) bool {
	return alone && g.Matrix() != nil && g.projector == nil && g.Piecewise() == nil && (g.Quadratic || !g.Intercept)
}

// evaluateOnData sets z, the slopes and the value, and the product if that costs nothing more.
func (g *gap) evaluateOnData(e *evaluation, bySlopes, alone bool) {
	switch {
	case len(e.X) == 0 && e.Intercept == g.Null.Intercept:
		clear(e.z)
		kernel.Offset(e.z, e.Intercept, nil)
		copy(e.slopes, g.Null.Slopes)
		copy(e.product, g.Null.Gradient)
		e.value, e.hasProduct = g.Null.Value, bySlopes && (g.Design != nil || !g.Intercept) && g.projector == nil && g.Piecewise() == nil
	case e.hasImage:
		e.value = g.Evaluate(e.slopes, e.z)
	case bySlopes && g.fuses(alone):
		pass := kernel.Pass{Loss: g.Loss.Kernel(), X: g.all, Shift: e.Intercept, Z: e.z, Slopes: e.slopes}
		e.value, e.hasProduct = g.Features.Gradient(e.product, pass).Value, true
	default:
		g.Map.Mul(e.z, g.all, e.Intercept)
		e.value = g.Evaluate(e.slopes, e.z)
	}
}

// setDual makes θ from the slopes, or from the dual point that was offered.
func (g *gap) setDual(e *evaluation, offered []float64) {
	begin := func() { intoDomain(g.Problem, e.theta, offered, e.slopes, e.z) }
	begin()
	if r := g.recession; r != nil && r.ray != nil {
		r.clearSeparated(e.theta)
	}
	if g.projector != nil {
		e.projected = pages.Resize(e.projected, len(g.projector.variables))
		e.feasible = g.projector.project(e.theta, e.projected, g.all)
		if e.feasible {
			return
		}
		begin() // whose product still shows a method which columns to try
		if g.scalable {
			e.feasible, e.projected = true, e.projected[:0]
		}
	}
	if g.Intercept {
		g.Loss.Balance(e.theta)
	}
}

// roundIntercepts moves z to that of the intercepts that the caller gets. The dual point stays: it
// is as feasible as before, and the move would harm it far more than it does the objective.
func (g *gap) roundIntercepts(e *evaluation) {
	e.allowance = floats.Norm(e.moved, 1) * g.SlopeScale(max(e.value, g.Null.Value))
	if e.allowance <= sumRounding(g.Problem)*e.value {
		return
	}
	rows := g.Rows / g.Classes
	for k, moved := range e.moved {
		kernel.Offset(e.z[k*rows:(k+1)*rows], moved, nil)
	}
	e.value, e.allowance = g.Evaluate(e.slopes, e.z), 0
}

// hasGram reports whether the loss is quadratic, with no free variables but the intercepts that centring has settled.
func (g *gap) hasGram() bool {
	if classes, ok := g.Design.(*design.MultiClass); ok && g.MultiTask {
		return g.projector == nil || int(slices.Min(g.projector.variables)) >= classes.Intercepts()
	}
	return g.Quadratic && g.Matrix() != nil && g.projector == nil
}

// evaluateByGram takes no pass. The loss is the difference of terms of size reach², so it and each
// entry of the product are moved by a bound on the rounding in the Gram matrix.
func (g *gap) evaluateByGram(e *evaluation) {
	gram, classes := g.Features.Gram(g.Loss.Kernel().W), g.Classes
	x, product := g.all, e.product
	if classes > 1 {
		x, product = make([]float64, gram.Rows), make([]float64, gram.Rows)
		clear(e.product)
	}
	var rise, intercepts float64
	for k := range classes {
		reach, intercept := math.Sqrt(2*g.Null.Value), e.moved[k]
		if at := gram.Rows*classes + k; at < g.Cols {
			intercept += g.all[at]
		}
		for j := range product {
			x[j], product[j] = g.all[j*classes+k], g.Null.Gradient[j*classes+k]
		}
		g.Kernels.Combine(product, gram, x)
		for j, v := range x {
			rise += v * (g.Null.Gradient[j*classes+k] + product[j]) / 2
			reach += g.Features.RawSize(int32(j)) * math.Abs(v)
		}
		blur := sumRounding(g.Problem) * reach
		intercepts, e.allowance = intercepts+intercept*intercept/2, e.allowance+3*blur*reach
		for j, v := range product {
			e.product[j*classes+k] = v + math.Copysign(blur*g.Features.RawSize(int32(j)), v)
		}
	}
	e.value, e.allowance = max(0, g.Null.Value+rise)+intercepts, e.allowance+intercepts
}
