// Package certify decides whether a point of a prepared problem is optimal. No other code may make that claim.
//
// The certifier is given only the variables x. It recomputes everything else, Ax included, from the problem's own data, so
// a fault in a solver can cost time but cannot produce a wrong certificate. There are two kinds of certificate. A duality
// gap (type gap) bounds the error in the objective. Where no finite gap exists, the residual of the optimality conditions
// (type residual) is used instead. The certifier also searches for directions along which the objective falls for ever
// (type recession).
//
// The comments in this package use these terms:
//
//	z         the linear predictor Ax + b, which the loss g is applied to
//	slopes    ∇g(z), the derivative of each row's loss
//	θ         a dual point, with an entry for each entry of z
//	product   Aᵀθ, which is the gradient of the loss with respect to x when θ is the slopes
//	slack     a Fenchel–Young slack; the gap is the sum of the loss's slack and the penalty's
//	size      of a column, its weighted root mean square
//	pass      one read of the whole data matrix
//	null      the null model, x = 0 with the best intercept
package certify

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Candidate is a point to be certified at the penalty weight Lambda. The remaining fields are hints from the solver. The
// certifier checks them, so a bad hint can make the certificate weaker or slower, but never wrong.
type Candidate struct {
	problem.Point
	Lambda float64
	// Dual, if it is not nil, is a dual point to use in place of the loss's slopes. Multipliers are the Lagrange
	// multipliers of the problem's equality constraints.
	Dual, Multipliers []float64
	// Cuts lists the points at which a bundle method linearised a user-defined nonsmooth loss, with their weights.
	Cuts []oracle.Cut
	// Packed may hold a contiguous copy of the point's Columns, which makes Ax cheaper to compute.
	Packed design.Packed
	// ByGram asks that the gap of a quadratic loss be computed from the Gram matrix of all the columns, without a pass.
	ByGram bool
}

// Verdict is the result of certifying a Candidate. It shares no storage with the candidate.
type Verdict struct {
	Feedback
	// Point holds the candidate's non-zero variables, in order of column.
	problem.Point
	// Intercepts has an intercept for each class, for the uncentred columns that the user gave. The certificate holds for
	// these values as they are rounded. Multipliers is a copy of the candidate's multipliers.
	Intercepts, Multipliers []float64
	// Objective is the loss plus the penalty at the point.
	Objective float64
	// Ray, unless it is nil, is a direction along which the objective falls for ever. Even then, the Status is as a rule
	// left empty until the objective is within the tolerance of its infimum.
	Ray *problem.Point
	// Gradients counts the products with Aᵀ that the certificate took.
	Gradients int

	interceptErrors []float64 // for each class, how far the rounding of its intercept shifts z
	unbounded       bool      // whether the point itself is a direction along which the objective falls for ever
	searched        bool      // whether a direction of recession has been searched for from this point
	hasMinimiser    bool      // whether a minimiser is known to exist
	maxTolerance    float64   // a cap on the tolerance for this certificate, or 0 for no cap
}

// Feedback is the part of a Verdict that a method may use to choose its next step.
type Feedback struct {
	// Status is core.Optimal or core.Unbounded if the certificate proves that. Otherwise it is empty.
	Status      core.Status
	Certificate core.Certificate
	// Scale is the factor in [0, 1] by which the dual point θ was multiplied to make it feasible.
	Scale float64
	// Dual is θ before scaling if the loss is piecewise linear, and otherwise nil. It is valid until the next call of
	// Certify.
	Dual []float64

	// Measured says that the gradient was computed from the data, and not from a Gram matrix. Only a duality gap sets it.
	Measured bool

	gradient []float64 // Aᵀθ, in storage that the certifier reuses
}

// Gradient copies Aᵀθ to dst, where θ is the dual point before it is multiplied by Scale. It may be called only until the
// next call of Certify.
func (f Feedback) Gradient(dst []float64) { copy(dst, f.gradient) }

// Slope returns the entry of Aᵀθ for one column. Like Gradient, it may be called only until the next call of Certify.
func (f Feedback) Slope(column int32) float64 { return f.gradient[column] }

// Certifier certifies points of one problem. It can serve several λs if the same variables are unpenalised at all of them.
// It is not safe for concurrent use.
type Certifier struct {
	*problem.Problem
	tolerance float64
	all       []float64 // scratch space for a dense copy of x; it is all zeros between uses

	// Exactly one of gap and residual is set. The residual is used when the problem has no finite duality gap.
	gap      *gap
	residual *residual
	// scalingGap is set only when gap projects the dual point for weakly penalised variables as well as for unpenalised
	// ones. It handles the weakly penalised variables by scaling instead, which sometimes gives the smaller gap.
	scalingGap *gap
	// recession is nil if the problem cannot be unbounded, or once a minimiser is known to exist.
	recession *recession
}

// HasGap reports whether the problem has a finite duality gap at the given λ. It also returns the free variables, for which
// the dual point must be projected because scaling it is not enough. The free variables are the unpenalised ones and, where
// projection is possible, those whose penalty is very weak.
func HasGap(p *problem.Problem, lambda float64) (has bool, free []int32) {
	if !p.BuiltIn() || p.Equalities != nil {
		_, knowsConjugate := p.OwnPenalty.(core.DualPenalty)
		return knowsConjugate && p.Loss != nil && p.Equalities == nil, nil
	}
	free, anyPenalised := p.Penalty.Unpenalised(lambda)
	if !anyPenalised || p.Design == nil || p.Blocks() == nil || len(free) > maxProjected {
		return len(free) == 0, free
	}
	// With a weak penalty, scaling adds to the gap about the squared rounding error of the gradient divided by the penalty,
	// while projection adds about the penalty itself. Below this relative weight, projection adds less.
	const slight = 3e-11
	weak := p.Blocks().Slight(lambda, p.Sizes, slight*p.SlopeScale(p.Null.Objective), slight*slight*p.Null.Curvature)
	if len(weak) > len(free) && len(weak) <= maxProjected {
		free = weak
	}
	_, cannotProject := p.Loss.(convex.Entropic)
	return !cannotProject || len(free) == 0, free
}

// New returns a certifier for the given λ. If the problem has a duality gap, the certifier also serves every other λ with
// the same free variables (see HasGap). Otherwise it serves this λ alone, and may take the scale of its residual from
// start, which is the method's starting point or nil for the null model.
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
			c.scalingGap = newGap(c, unpenalised, false)
		}
	} else {
		c.residual = newResidual(c, oracle.New(p, lambda), start)
	}
	return c
}

// Release frees the certifier's copies of columns, which may be held in a temporary file.
func (c *Certifier) Release() {
	if c.gap != nil && c.gap.projector != nil {
		c.gap.projector.columns.Release()
	}
	if c.residual != nil && c.residual.whole != nil {
		c.residual.whole.Release()
	}
}

// Certify returns a verdict for each candidate. There may be up to kernel.Batch candidates, and their duality gaps share
// one pass over the data.
func (c *Certifier) Certify(candidates []Candidate) []Verdict {
	verdicts := make([]Verdict, len(candidates))
	for k, candidate := range candidates {
		v := &verdicts[k]
		v.Point, v.Multipliers = c.sortedNonZeros(candidate.Point), slices.Clone(candidate.Multipliers)
		v.Intercepts, v.interceptErrors = c.Intercepts(v.Point)
		c.Ranks.Agree(v.X)
		c.Ranks.Agree(v.Intercepts)
	}
	if c.gap != nil {
		c.gap.evaluate(candidates, verdicts)
	}
	for k, candidate := range candidates {
		if c.gap != nil {
			verdicts[k] = c.certifyByGap(k, candidate, verdicts[k])
		} else {
			c.residual.judge(&verdicts[k], candidate)
		}
		c.decide(&verdicts[k])
	}
	return verdicts
}

// certifyByGap completes the verdict on candidate k, which c.gap has already evaluated. If the gap misses the tolerance and
// there is a scalingGap, it tries that too and keeps the smaller gap. blank is the verdict before any gap was computed.
func (c *Certifier) certifyByGap(k int, candidate Candidate, blank Verdict) Verdict {
	v := c.gap.judge(c.gap.evaluations[k], candidate.Lambda)
	if c.scalingGap == nil || v.meets(c.tolerance) {
		return v
	}
	c.scalingGap.evaluate([]Candidate{candidate}, []Verdict{blank})
	other := c.scalingGap.judge(c.scalingGap.evaluations[0], candidate.Lambda)
	if other.Certificate.Gap < v.Certificate.Gap {
		v.Certificate, v.Objective = other.Certificate, other.Objective
	}
	v.Gradients += other.Gradients
	return v
}

// Again certifies the most recent candidate at another λ, reusing Ax and Aᵀθ so that it takes no pass. The certifier must
// use a duality gap. If skipRows is set, the loss's slack is bounded from earlier results instead of being summed over the
// rows, which is faster but may give a looser gap.
func (c *Certifier) Again(lambda float64, skipRows bool) Verdict {
	c.gap.skipRows = skipRows
	v := c.gap.judge(c.gap.last, lambda)
	c.gap.skipRows = false
	v.Gradients = 0
	c.decide(&v)
	return v
}

// decide sets the verdict's Status and Ray from its certificate, after searching for a direction of recession if a search
// is due.
func (c *Certifier) decide(v *Verdict) {
	finished := v.meets(c.tolerance)
	if r := c.recession; r != nil && !v.unbounded {
		r.checks++
		// On a problem with no minimiser a method may never meet the tolerance, so also search at checks 4, 8, 16 and so
		// on.
		searchIsDue := r.checks >= 4 && r.checks&(r.checks-1) == 0
		if (finished || searchIsDue) && !v.hasMinimiser {
			c.findRay(v)
		}
		v.Ray = r.ray
		if r.ray != nil && r.stopAtRay {
			finished = true
		}
		if r.ray == nil && (v.hasMinimiser || finished) {
			c.recession = nil
		}
	}
	switch {
	case v.unbounded:
		v.Status, v.Ray = core.Unbounded, &problem.Point{Columns: v.Columns, X: v.X}
	case finished && v.Ray != nil:
		v.Status = core.Unbounded
	case finished:
		v.Status = core.Optimal
	}
}

// findRay reports whether a direction of recession is known. If none is known yet, it first searches for one from the
// verdict's point, at most once for each verdict.
func (c *Certifier) findRay(v *Verdict) bool {
	r := c.recession
	if r != nil && r.ray == nil && !v.searched {
		v.searched = true
		r.search(v.Point)
	}
	return r != nil && r.ray != nil
}

// meets reports whether the certificate is within the tolerance and within the verdict's own maxTolerance. It is false if
// the objective is not finite, or if the relative certificate is NaN or negative, as it is when rounding has made its scale
// negative.
func (v *Verdict) meets(tolerance float64) bool {
	return problem.Finite(v.Objective) && v.Certificate.Relative >= 0 && v.Certificate.Relative <= min(tolerance, cmp.Or(v.maxTolerance, tolerance))
}

// sortedNonZeros returns a copy of a point without its zeros, in order of column. If the point lists a column more than
// once, the values are added.
func (c *Certifier) sortedNonZeros(point problem.Point) problem.Point {
	var sparse problem.Point
	if c.Intercept && !c.ShiftInvariant {
		sparse.Intercept = point.Intercept
	}
	count := floats.Count(func(v float64) bool { return v != 0 }, point.X)
	sparse.Columns, sparse.X = make([]int32, 0, count), make([]float64, 0, count)
	sorted := true
	for n, value := range point.X {
		j := int32(n)
		if point.Columns != nil {
			j = point.Columns[n]
		}
		if value != 0 {
			sorted = sorted && (len(sparse.X) == 0 || j > sparse.Columns[len(sparse.X)-1])
			sparse.Columns, sparse.X = append(sparse.Columns, j), append(sparse.X, value)
		}
	}
	if sorted {
		return sparse
	}
	for n, j := range sparse.Columns {
		c.all[j] += sparse.X[n]
	}
	slices.Sort(sparse.Columns)
	sparse.Columns = slices.Compact(sparse.Columns)
	sparse.X = sparse.X[:len(sparse.Columns)]
	for n, j := range sparse.Columns {
		sparse.X[n], c.all[j] = c.all[j], 0
	}
	return sparse
}
