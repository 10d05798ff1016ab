// Package certify is the only code that can call a point of a prepared problem optimal. It is
// given the variables alone, and works out all else, Ax included, from the problem's own data.
package certify

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Candidate is a point to certify at some λ. Its other fields are hints, which are checked: a wrong
// one can make the certificate weaker or slower, but never wrong.
type Candidate struct {
	problem.Point
	Lambda float64
	// Dual is a dual point to use in place of the loss's slopes, and Multipliers are those of the equalities.
	Dual, Multipliers []float64
	// Cuts are for the caller's own nonsmooth loss.
	Cuts []oracle.Cut
	// Packed holds the Columns side by side, which makes Ax cheaper.
	Packed design.Packed
	// ByGram asks for the gap of a quadratic loss from the Gram matrix of all the columns.
	ByGram bool
}

// Verdict is what a candidate proved to be. It shares nothing with it.
type Verdict struct {
	Feedback
	// Point has the variables that are not 0, in order. Intercepts are in the caller's terms, and
	// the certificate holds for them as they are rounded.
	problem.Point
	Intercepts, Multipliers []float64
	Objective               float64
	// Ray, unless it is nil, is a direction along which the objective falls for ever. The Status
	// still waits for the point to come within the tolerance of the infimum.
	Ray *problem.Point
	// Gradients counts the products with Aᵀ that it took.
	Gradients int

	moved     []float64 // how far the rounding of the intercepts moves each class's z
	unbounded bool      // whether the objective falls for ever along the point itself
	searched  bool
	attained  bool    // whether a minimiser is known to exist
	loosest   float64 // the largest tolerance that the certificate may pass, or 0 for any
}

// Feedback is the part of a Verdict that a method may steer by.
type Feedback struct {
	// Status is core.Optimal, core.Unbounded or empty.
	Status      core.Status
	Certificate core.Certificate
	// Scale is what the dual point was multiplied by to make it feasible.
	Scale float64
	// Dual is that point, if the loss is piecewise linear. It lasts until the next Certify.
	Dual []float64

	// Measured says that the gradient is from the data, and not from a Gram matrix.
	Measured bool

	gradient []float64
}

// Gradient copies Aᵀθ to dst, for the dual point θ before its Scale. It lasts until the next Certify.
func (f Feedback) Gradient(dst []float64) { copy(dst, f.gradient) }

// Slope returns one entry of it.
func (f Feedback) Slope(column int32) float64 { return f.gradient[column] }

// Certifier serves one goroutine, for λs at which the same variables are unpenalised.
type Certifier struct {
	*problem.Problem
	tolerance float64
	all       []float64 // a value for every variable, which is 0 between uses

	gap      *gap      // nil if there is no finite one
	residual *residual // which then stands in
	// byScaling is a second try where gap projects on penalised variables too, which can be the worse way.
	byScaling *gap
	recession *recession // nil once a minimiser is known to exist
}

// HasGap reports whether the problem has a finite duality gap at some λ. It returns the variables that
// are free there: those with no penalty and, if there is a gap, with too slight a one to scale by.
func HasGap(p *problem.Problem, lambda float64) (has bool, free []int32) {
	if !p.BuiltIn() || p.Equalities != nil {
		_, knowsConjugate := p.OwnPenalty.(core.DualPenalty)
		return knowsConjugate && p.Loss != nil && p.Equalities == nil, nil
	}
	free, anyPenalised := p.Penalty.Unpenalised(lambda)
	if !anyPenalised || p.Design == nil || p.Blocks() == nil || len(free) > maxProjected {
		return len(free) == 0, free
	}
	// Scaling loses the square of the gradient's rounding over the penalty, and projection the penalty itself.
	const slight = 3e-11
	if more := p.Blocks().Slight(lambda, p.Sizes, slight*p.SlopeScale(p.Null.Objective), slight*slight*p.Null.Curvature); len(more) > len(free) && len(more) <= maxProjected {
		free = more
	}
	_, cannotProject := p.Loss.(convex.Entropic)
	return !cannotProject || len(free) == 0, free
}

// New returns the certifier for a λ and those like it. A residual has one λ, and may take its scale
// from the start, which is nil for the null model.
func New(p *problem.Problem, lambda, tolerance float64, start *problem.Point) *Certifier {
	c := &Certifier{Problem: p, tolerance: tolerance, all: make([]float64, p.Cols)}
	has, free := HasGap(p, lambda)
	var unpenalised []int32
	if free != nil {
		unpenalised, _ = p.Penalty.Unpenalised(lambda)
	}
	c.recession = newRecession(p, unpenalised)
	if has {
		c.gap = newGap(c, free, len(unpenalised) == 0)
		if len(free) > len(unpenalised) {
			c.byScaling = newGap(c, unpenalised, false)
		}
	} else {
		c.residual = newResidual(c, oracle.New(p, lambda), start)
	}
	return c
}

// Release frees its copy of any columns, which may be in a file.
func (c *Certifier) Release() {
	if c.gap != nil && c.gap.projector != nil {
		c.gap.projector.columns.Release()
	}
	if c.residual != nil && c.residual.whole != nil {
		c.residual.whole.Release()
	}
}

// Certify returns a verdict on each of up to kernel.Batch candidates. One pass serves them all.
func (c *Certifier) Certify(candidates []Candidate) []Verdict {
	verdicts := make([]Verdict, len(candidates))
	for k, candidate := range candidates {
		v := &verdicts[k]
		v.Point, v.Multipliers = c.nonZero(candidate.Point), slices.Clone(candidate.Multipliers)
		v.Intercepts, v.moved = c.Intercepts(v.Point)
		c.Ranks.Agree(v.X)
		c.Ranks.Agree(v.Intercepts)
	}
	if c.gap != nil {
		c.gap.evaluate(candidates, verdicts)
	}
	for k, candidate := range candidates {
		if c.gap != nil {
			verdicts[k] = c.judgeGap(k, candidate, verdicts[k])
		} else {
			c.residual.judge(&verdicts[k], candidate)
		}
		c.decide(&verdicts[k])
	}
	return verdicts
}

func (c *Certifier) judgeGap(k int, candidate Candidate, blank Verdict) Verdict {
	v := c.gap.judge(c.gap.evaluations[k], candidate.Lambda)
	if c.byScaling == nil || v.meets(c.tolerance) {
		return v
	}
	c.byScaling.evaluate([]Candidate{candidate}, []Verdict{blank})
	other := c.byScaling.judge(c.byScaling.evaluations[0], candidate.Lambda)
	if other.Certificate.Gap < v.Certificate.Gap {
		v.Certificate, v.Objective = other.Certificate, other.Objective
	}
	v.Gradients += other.Gradients
	return v
}

// Again returns the verdict on the last candidate at another λ, which takes no pass. It needs a gap.
// In a hurry it does not look at the rows either, and the gap may be looser.
func (c *Certifier) Again(lambda float64, hurry bool) Verdict {
	c.gap.hurry = hurry
	v := c.gap.judge(c.gap.last, lambda)
	v.Gradients, c.gap.hurry = 0, false
	c.decide(&v)
	return v
}

func (c *Certifier) decide(v *Verdict) {
	meets := v.meets(c.tolerance)
	if r := c.recession; r != nil && !v.unbounded {
		r.checks++
		// A method may never pass on a problem with no minimiser, so look now and then.
		if due := r.checks >= 4 && r.checks&(r.checks-1) == 0; (meets || due) && !v.attained {
			c.separated(v)
		}
		v.Ray, meets = r.ray, meets || r.ray != nil && r.hopeless
		if r.ray == nil && (v.attained || meets) {
			c.recession = nil
		}
	}
	switch {
	case v.unbounded:
		v.Status, v.Ray = core.Unbounded, &problem.Point{Columns: v.Columns, X: v.X}
	case meets && v.Ray != nil:
		v.Status = core.Unbounded
	case meets:
		v.Status = core.Optimal
	}
}

// separated looks for a direction of recession from a point, once, and reports whether one is known.
func (c *Certifier) separated(v *Verdict) bool {
	r := c.recession
	if r != nil && r.ray == nil && !v.searched {
		v.searched = true
		r.search(v.Point)
	}
	return r != nil && r.ray != nil
}

// meets is false for a NaN, and where rounding has left the scale below 0.
func (v *Verdict) meets(tolerance float64) bool {
	return problem.Finite(v.Objective) && v.Certificate.Relative >= 0 && v.Certificate.Relative <= min(tolerance, cmp.Or(v.loosest, tolerance))
}

// nonZero returns a copy of a point without its zeros, in order of column.
func (c *Certifier) nonZero(point problem.Point) problem.Point {
	var own problem.Point
	if c.Intercept && !c.ShiftInvariant {
		own.Intercept = point.Intercept
	}
	count := floats.Count(func(v float64) bool { return v != 0 }, point.X)
	own.Columns, own.X = make([]int32, 0, count), make([]float64, 0, count)
	rising := true
	for n, value := range point.X {
		j := int32(n)
		if point.Columns != nil {
			j = point.Columns[n]
		}
		if value != 0 {
			rising = rising && (len(own.X) == 0 || j > own.Columns[len(own.X)-1])
			own.Columns, own.X = append(own.Columns, j), append(own.X, value)
		}
	}
	if rising {
		return own
	}
	for n, j := range own.Columns {
		c.all[j] += own.X[n]
	}
	slices.Sort(own.Columns)
	own.Columns = slices.Compact(own.Columns)
	own.X = own.X[:len(own.Columns)]
	for n, j := range own.Columns {
		own.X[n], c.all[j] = c.all[j], 0
	}
	return own
}

// recedes reports whether every term of the objective falls for ever along x, where z = Ax.
func recedes(p *problem.Problem, h convex.Conjugate, x, z []float64) bool {
	return mayRecede(p) && h.Vanishes(x) && separatesAll(p, z)
}

// mayRecede reports whether all the terms of the loss can fall for ever together.
func mayRecede(p *problem.Problem) bool {
	_, isReceding := p.Loss.(convex.Receding)
	_, hasCentre := p.Loss.(convex.Regression)
	return isReceding && !hasCentre && !p.ShiftInvariant
}

// separatesAll reports whether every term of a loss that mayRecede falls for ever along z.
func separatesAll(p *problem.Problem, z []float64) bool {
	loss := p.Loss.(convex.Receding)
	margins, missing := make([]float64, len(z)), 0
	loss.Margins(margins, z)
	for _, w := range loss.Kernel().W {
		if w > 0 {
			missing += max(1, p.Classes-1)
		}
	}
	return p.Ranks.All(floats.Count(positive, margins) == missing)
}

// intoDomain copies a dual point into the domain of the loss's conjugate. With none to copy, it takes
// the loss's slopes at z.
func intoDomain(p *problem.Problem, theta, offered, slopes, z []float64) {
	loss, boxed := p.Loss.(convex.Boxed)
	if offered == nil || len(offered) != len(theta) || !boxed {
		copy(theta, slopes)
		if piecewise := p.Piecewise(); piecewise != nil && p.Intercept {
			piecewise.Settle(theta, z)
		}
		return
	}
	for i, value := range offered {
		lower, upper := loss.Box(i)
		theta[i] = min(max(value, lower), upper)
	}
}

// requireFinite records a fault if a built-in loss, which is finite everywhere, has overflowed.
func requireFinite(p *problem.Problem, value float64) {
	if p.Loss != nil && !problem.Finite(value) {
		p.Fail(errors.New("the iterates diverged: a fixed step is too long, or a modulus is too large"))
	}
}

// sumRounding is the allowance for rounding in a sum over the rows, as a share of its terms' sizes.
func sumRounding(p *problem.Problem) float64 { return (16 + math.Sqrt(p.Height)/2) * convex.Epsilon }

// ratio returns a/b, where nothing is no share of nothing.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}
