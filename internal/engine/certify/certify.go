// Package certify is the only code that can call a point of a prepared problem optimal. It is
// given the variables alone, and works out all else, Ax included, from the problem's own data.
package certify

import (
	"cmp"
	"errors"
	"math"
	"slices"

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
	// Dual is a dual point for a nonsmooth loss, and Multipliers are those of the equalities.
	Dual, Multipliers []float64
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
	// Gradients counts the products with Aᵀ that it took.
	Gradients int

	moved     []float64 // how far the rounding of the intercepts moves each class's z
	unbounded bool
	loosest   float64 // the largest tolerance that the certificate may pass, or 0 for any
}

// Feedback is the part of a Verdict that a method may steer by.
type Feedback struct {
	// Status is core.Optimal, core.Unbounded or empty.
	Status      core.Status
	Certificate core.Certificate
	// Scale is what the dual point was multiplied by to make it feasible.
	Scale float64

	gradient []float64
}

// Gradient copies Aᵀθ to dst, for the dual point θ before its Scale. It lasts until the next Certify.
func (f Feedback) Gradient(dst []float64) { copy(dst, f.gradient) }

// Certifier serves one goroutine, for λs at which the same variables are unpenalised.
type Certifier struct {
	*problem.Problem
	tolerance float64
	all       []float64 // a value for every variable, which is 0 between uses

	gap      *gap      // nil if there is no finite one
	residual *residual // which then stands in
}

// HasGap reports whether the problem has a finite duality gap at some λ, and returns the variables
// with no penalty there.
func HasGap(p *problem.Problem, lambda float64) (has bool, unpenalised []int32) {
	if !p.BuiltIn() || p.Equalities != nil {
		return false, nil
	}
	unpenalised, anyPenalised := p.Penalty.Unpenalised(lambda)
	projectable := anyPenalised && p.Design != nil && p.Blocks() != nil && len(unpenalised) <= maxProjected
	return len(unpenalised) == 0 || projectable, unpenalised
}

// New returns the certifier for a λ and those like it. A residual has one λ, and may take its scale
// from the start, which is nil for the null model.
func New(p *problem.Problem, lambda, tolerance float64, start *problem.Point) *Certifier {
	c := &Certifier{Problem: p, tolerance: tolerance, all: make([]float64, p.Cols)}
	if has, unpenalised := HasGap(p, lambda); has {
		c.gap = newGap(c, unpenalised)
	} else {
		c.residual = newResidual(oracle.New(p, lambda), tolerance, start)
	}
	return c
}

// Release frees its copy of any columns, which may be in a file.
func (c *Certifier) Release() {
	if c.gap != nil && c.gap.projector != nil {
		c.gap.projector.columns.Release()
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
			verdicts[k] = c.gap.judge(c.gap.evaluations[k], candidate.Lambda)
		} else {
			c.residual.judge(&verdicts[k], candidate.Dual)
		}
		c.decide(&verdicts[k])
	}
	return verdicts
}

// Again returns the verdict on the last candidate at another λ, which takes no pass. It needs a gap.
func (c *Certifier) Again(lambda float64) Verdict {
	v := c.gap.judge(c.gap.last, lambda)
	v.Gradients = 0
	c.decide(&v)
	return v
}

func (c *Certifier) decide(v *Verdict) {
	switch {
	case v.unbounded:
		v.Status = core.Unbounded
	case v.meets(c.tolerance):
		v.Status = core.Optimal
	}
}

// meets is false for a NaN.
func (v *Verdict) meets(tolerance float64) bool {
	return problem.Finite(v.Objective) && v.Certificate.Relative <= min(tolerance, cmp.Or(v.loosest, tolerance))
}

// nonZero returns a copy of a point without its zeros, in order of column.
func (c *Certifier) nonZero(point problem.Point) problem.Point {
	own := problem.Point{Columns: make([]int32, 0, len(point.Columns))}
	if c.Intercept {
		own.Intercept = point.Intercept
	}
	for n, value := range point.X {
		j := int32(n)
		if point.Columns != nil {
			j = point.Columns[n]
		}
		if value != 0 {
			own.Columns, c.all[j] = append(own.Columns, j), c.all[j]+value
		}
	}
	slices.Sort(own.Columns)
	own.Columns = slices.Compact(own.Columns)
	own.X = make([]float64, len(own.Columns))
	for n, j := range own.Columns {
		own.X[n], c.all[j] = c.all[j], 0
	}
	return own
}

// recedes reports whether the objective falls for ever along x, where z = Ax.
func recedes(p *problem.Problem, h convex.Penalty, x, z []float64) bool {
	loss, ok := p.Loss.(convex.Receding)
	return ok && h.Vanishes(x) && loss.Recedes(z)
}

// intoDomain copies a dual point for a nonsmooth loss into the domain of its conjugate. With none
// to copy, it takes the loss's slopes at z.
func intoDomain(p *problem.Problem, theta, offered, slopes, z []float64) {
	loss := p.Piecewise()
	if offered == nil || len(offered) != len(theta) {
		copy(theta, slopes)
		if p.Intercept {
			loss.Settle(theta, z)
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
