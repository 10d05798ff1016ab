package newton

import (
	"context"
	"math"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// newtonFinish minimises a Gram model over its free variables with a Cholesky factor. A variable is free
// if it is at neither a kink nor a bound. Sweeps soon find which variables are free, but on ill-conditioned data
// they are slow to converge on them.
//
// In its methods x is the iterate of a descent, and gradient is the model's gradient at x. They update both.
type newtonFinish struct {
	sub     *inner.Subproblem
	hessian *gramHessian
	// sweepTime is the time of the sweeps since the last finish.
	sweepTime float64

	free activeset.Solver

	// These are scratch space for a penalty with groups.
	entering                          []int32 // the variables to put in the factor
	residual, direction, origin, step []float64
	savedEntries                      []float64 // of the Hessian, while the groups' curvature is added to them
}

func newNewtonFinish(sub *inner.Subproblem, h *gramHessian) newtonFinish {
	return newtonFinish{sub: sub, hessian: h, free: activeset.Solver{Hessian: &h.matrix, Factor: &h.factor, Penalty: separableTerms(sub)}}
}

func (f *newtonFinish) resize(n int) {
	for _, v := range []*[]float64{&f.residual, &f.direction, &f.origin, &f.step} {
		*v = pages.Resize(*v, n)
	}
}

// separableTerms returns the subproblem's penalty without its groups. The result follows every change of the columns and of λ.
func separableTerms(sub *inner.Subproblem) *kernel.Separable {
	return (*kernel.Separable)(&sub.Terms.Separable)
}

// runNow runs the finish without waiting for any sweeps.
func (f *newtonFinish) runNow(ctx context.Context, x, gradient []float64) {
	f.sweepTime = math.Inf(1)
	f.runIfDue(ctx, x, gradient)
}

// runIfDue is called after each sweep. It runs the finish once the sweeps have cost about as much as the finish
// would, so that neither can waste much more than half the time. It reports whether it ran, or else whether
// it found that the Hessian must be computed again in double precision.
func (f *newtonFinish) runIfDue(ctx context.Context, x, gradient []float64) (ran, promoted bool) {
	sub, h := f.sub, f.hessian
	if sub.Disabled.Has(inner.NewtonFinish) {
		return false, false
	}
	if sub.ColumnTerms.Members != nil {
		return f.runOnGroupsIfDue(x, gradient), false
	}
	changes := f.free.Compare(x)
	free := changes.Free()
	finishTime, afresh := changes.Time()
	if !h.hasRidge { // beyond the rank, each extra variable takes a step of its own to remove
		finishTime += max(0, free-sub.Costs.Rows) * cost.Refactor(free, 0, 1)
	}
	f.sweepTime += cost.GramSweep(float64(len(x)), free) + 200
	if free == 0 || f.sweepTime*1.5 < finishTime {
		return false, false
	}
	f.sweepTime = 0
	f.free.Update(x, afresh)
	if h.singlePrecision && !h.factor.PivotsExceed(h.matrix, 1e-5) {
		// The columns are nearly dependent, and so single precision may leave the Hessian indefinite.
		return false, h.promoteToDouble()
	}
	f.free.Minimise(ctx, x, gradient)
	return true, false
}
