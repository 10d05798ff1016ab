package newton

import (
	"context"
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// model is a quadratic that stands in for the loss near the current point. For squared loss it is the loss.
type model interface {
	// begin starts a call of Improve. It reports whether it has evaluated the point at X.
	begin(ctx context.Context, goal inner.Goal) (evaluated bool)
	// reduction returns the factor by which the next minimisation should reduce the violation of optimality.
	reduction(t target) float64
	// minimise sets trial to an approximate minimiser of the model plus the penalty. It leaves X as it is.
	minimise(ctx context.Context, trial []float64, t target, reduction float64) advice
	// learn is told of each step that the line search accepted: the change in X, the change in the
	// gradient, and the factor by which the step multiplied the gap.
	learn(step, gradientChange []float64, contraction float64)
	// discardHessian is called when the line search fails. It reports whether another try may do better.
	discardHessian() bool
	// end finishes a call of Improve, and returns how many times the call restarted its momentum.
	end() (restarts int)

	// change is told that the working set has changed, and now starts with the columns that were at these positions.
	change(kept []int32)
	// release frees the model's large arrays.
	release()
}

// advice is what a minimisation tells the solver, besides its trial point.
type advice struct {
	// givesWay says that the model has used up its budget, so that a Gram matrix should replace it.
	givesWay bool
	// repeats asks for another step, even if the estimated gap meets the goal.
	repeats bool
}

// These are the least reductions that a minimisation is asked for. There is no use in minimising a
// model far more accurately than it matches the loss.
const (
	exactModelReduction   = 1e-9
	inexactModelReduction = 0.1
)

// baseModel is what every model needs: the subproblem, and the point that the model is expanded about. Its
// methods are the defaults for a model that keeps nothing from one step to the next.
type baseModel struct {
	sub   *inner.Subproblem
	point *point
}

func newBaseModel(p *point) baseModel { return baseModel{sub: p.sub, point: p} }

func (m *baseModel) begin(_ context.Context, goal inner.Goal) (evaluated bool) {
	if goal.Underestimates > 0 {
		m.point.insistOnData()
	}
	return false
}

func (m *baseModel) reduction(t target) float64 {
	if isLeastSquares(m.sub) {
		return t.reduction(exactModelReduction)
	}
	return t.reduction(inexactModelReduction)
}

func (m *baseModel) learn(_, _ []float64, _ float64) {}
func (m *baseModel) discardHessian() bool            { return false }
func (m *baseModel) end() (restarts int)             { return 0 }
func (m *baseModel) change([]int32)                  {}
func (m *baseModel) release()                        {}

// sweptModel is the base of the models that are minimised by coordinate descent.
type sweptModel struct {
	baseModel
	descent descent
}

func newSweptModel(p *point) sweptModel {
	return sweptModel{baseModel: newBaseModel(p), descent: descent{sub: p.sub}}
}

func (m *sweptModel) begin(ctx context.Context, goal inner.Goal) (evaluated bool) {
	m.descent.begin()
	return m.baseModel.begin(ctx, goal)
}

func (m *sweptModel) end() (restarts int) { return m.descent.restarts }

// hasRidge reports whether any variable of the problem has a ridge term.
func hasRidge(sub *inner.Subproblem) bool {
	return slices.ContainsFunc(sub.Blocks().Terms.L2, func(l2 float64) bool { return l2 > 0 })
}
