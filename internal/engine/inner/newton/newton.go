// Package newton is the inner solver for smooth losses: proximal Newton steps with a line search
// (Lee, Sun and Saunders 2014). Each minimises a quadratic model of the loss, plus the penalty, by
// coordinate descent. The model is held as a Gram matrix, or as the columns themselves. Where the penalty
// is smooth, conjugate gradients can take the place of both.
package newton

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// The solver's routes. ByCG is for a penalty with no kinks or bounds, and OnTasks for multi-task least squares.
var (
	OnGram    = &inner.Route{Name: "newton-gram", Form: inner.ByGram, New: onGram}
	OnColumns = &inner.Route{Name: "newton-columns", Form: inner.ByColumns, New: onColumns}
	OnTasks   = &inner.Route{Name: "multi-task-gram", Form: inner.ByGram, New: onTasks}
	ByCG      = &inner.Route{Name: "newton-cg", Form: inner.ByProducts, New: byCG}
)

func onGram(s *inner.Subproblem) inner.Solver {
	layout := design.ByRows
	if s.Costs.Rough() && s.Quadratic && !s.Whole && s.HasGap { // for which only the Gram matrix reads the columns
		layout = design.InPlace
	}
	r := newSolver(s, layout)
	r.sampling = s.Costs.Sampling()
	r.gram, r.onData = &gramModel{solver: r, factor: cholesky.Factor{Set: s.Kernels}}, r.sampling > 1
	r.rough = s.HasGap && s.Costs.Rough() && s.Without&inner.SinglePrecision == 0
	r.model = r.gram
	r.model.change(nil)
	return r
}

func onColumns(s *inner.Subproblem) inner.Solver {
	r := newSolver(s, design.ByColumns)
	switch subset := r.packed.(type) {
	case *design.Subset:
		r.model = &columnModel{payback: payback{solver: r}, subset: subset}
	case *design.MultiClassSubset:
		r.model = &multiClassModel{payback: payback{solver: r}, subset: subset}
	}
	return r
}

func onTasks(s *inner.Subproblem) inner.Solver {
	r := newSolver(s, design.ByRows)
	r.model = &tasksModel{solver: r, subset: r.packed.(*design.MultiClassSubset)}
	return r
}

func byCG(s *inner.Subproblem) inner.Solver {
	r := newSolver(s, design.ByRows)
	r.model = &cgModel{solver: r, system: hessian.System{Hessian: &hessian.Hessian{Problem: s.Problem}}}
	return r
}

// model is a quadratic that stands in for the loss near the current point. For
// squared loss it is the loss.
type model interface {
	// change follows a change of the working set, which kept these places.
	change(kept []int32)
	// minimise sets r.trial near to the minimiser of the model plus the penalty,
	// reducing the violation of optimality by the given factor.
	minimise(reduction float64)
	// learn takes a step and the change in slope that it caused. gain is the
	// factor by which the gap fell.
	learn(step, change []float64, gain float64)
	// discardHessian follows a step that failed. It reports whether the next may do better.
	discardHessian() bool
	release()
}

// solver's vectors start with the intercept, as X does.
type solver struct {
	*inner.Subproblem
	ctx    context.Context // of the call under way
	loss   convex.Smooth
	packed design.Packed
	model  model
	gram   *gramModel // the model, if it is one
	ridged bool       // whether the penalty has a ridge term
	unit   []float64  // 1 over a gradient that counts as large

	// The loss at measured, which is X unless the caller has moved that.
	measured, slope, z, slopes []float64
	value                      float64
	trail                      trail

	sampling          int     // the step between the rows that the Hessian is from
	damping, flattest float64 // see weights
	gap, goal         float64 // the estimate at X, and the one to reach
	gain              float64 // the factor by which a step has lately lowered the gap
	rough             bool    // whether the Hessian is in single precision
	onData, outgrown  bool
	repeats           bool // whether the last step calls for another, whatever the estimate
	refines           bool // see gramModel.refine
	restarts          int

	coupled convex.Coupled // the loss, if it is one
	crawled float64        // the time of its slow steps in this call

	trial, step, turn, origin, curvatures []float64
	descent                               descent
	blocks                                blocks
}

func newSolver(s *inner.Subproblem, layout design.Layout) *solver {
	ridged := slices.ContainsFunc(s.Blocks().Terms.L2, func(v float64) bool { return v > 0 })
	coupled, _ := s.Loss.(convex.Coupled)
	return &solver{Subproblem: s, loss: s.Loss.(convex.Smooth), coupled: coupled, packed: s.Pack(layout), ridged: ridged, gain: 1}
}

func (r *solver) Packed() design.Packed { return r.packed }

func (r *solver) Change(kept, added []int32) {
	r.packed.Change(kept, added)
	r.model.change(kept)
	r.trail.change(kept, len(r.X))
	r.measured = nil
}

func (r *solver) Release() {
	r.packed.Release()
	r.model.release()
}

// begin sizes the vectors for the columns and the λ, and makes sure of the loss at X.
func (r *solver) begin(goal inner.Goal) {
	for _, v := range []*[]float64{&r.unit, &r.slope, &r.trial, &r.step, &r.turn, &r.origin} {
		*v = pages.Resize(*v, len(r.X))
	}
	scale := r.SlopeScale(r.Null.Objective)
	r.unit[0] = 1 / scale
	for n, j := range r.Columns {
		switch size, weight := r.Sizes[j], r.OnColumns.L1[n]+r.OnColumns.Weight[n]; {
		case size == 0:
			r.unit[n+1] = 0
		case weight > 0:
			r.unit[n+1] = 1 / max(weight, 1e-16*size*scale)
		default:
			r.unit[n+1] = 1 / (size * scale)
		}
	}
	misled := goal.Misled > 0
	if r.rough && r.modelIsExact() && goal.Gradient != nil { // whose first mistake the next anchor mends
		misled = goal.Misled > 1
	}
	r.refines = misled && (goal.Attempts > 1 || !r.HasGap)
	if misled && !r.onData {
		r.onData, r.measured = true, nil
	}
	if r.fromGram() && r.gram != nil {
		r.gram.anchor(goal.Gradient)
	}
	if r.gram != nil && goal.Attempts == 0 && r.gram.predict() {
		return
	}
	if !slices.Equal(r.measured, r.X) {
		r.measure()
	}
}

// fromGram reports whether the loss is evaluated without the data.
func (r *solver) fromGram() bool {
	_, evaluates := r.model.(evaluator)
	return evaluates && !r.onData && (r.modelIsExact() || r.gram == nil)
}

// evaluator is a model that, if it is exact, can set the slope at X and return the loss.
type evaluator interface{ evaluate() float64 }

// sharesGram reports whether the Hessian is the problem's own Gram matrix, which the certifier can use too.
func (r *solver) sharesGram() bool {
	return (r.modelIsExact() || r.MultiTask && r.gram == nil) && r.Whole && (r.Costs.Lambdas > 1 || !r.HasGap)
}

func (r *solver) modelIsExact() bool { return r.Quadratic && r.sampling <= 1 }

func (r *solver) measure() {
	r.measured = append(r.measured[:0], r.X...)
	if r.fromGram() {
		r.value = r.model.(evaluator).evaluate()
		return
	}
	r.z, r.slopes = pages.Resize(r.z, r.Rows), pages.Resize(r.slopes, r.Rows)
	r.Ranks.Agree(r.X)
	if r.X[0] == r.Null.Intercept && !slices.ContainsFunc(r.X[1:], func(v float64) bool { return v != 0 }) {
		clear(r.z)
		kernel.Offset(r.z, r.X[0], nil)
		copy(r.slopes, r.Null.Slopes)
		r.value = r.Null.Value
		r.setNullSlope(r.slope)
		return
	}
	sums := r.packed.Gradient(r.slope[1:], kernel.Pass{Loss: r.loss.Kernel(), X: r.X[1:], Shift: r.X[0], Z: r.z, Slopes: r.slopes})
	r.value, r.slope[0] = sums.Value, 0
	if r.FitsIntercept() {
		r.slope[0] = sums.Slope
	}
}

func (r *solver) setNullSlope(slope []float64) {
	slope[0] = 0
	for n, j := range r.Columns {
		slope[n+1] = r.Null.Gradient[j]
	}
}

// weights returns the loss's second derivatives at x, and the curvature that they give
// a column of ones. They have a floor, so that rows that are fitted well do not allow
// an endless step.
func (r *solver) weights() ([]float64, float64) {
	w := r.loss.Kernel().W
	if r.Quadratic {
		return w, 1
	}
	r.curvatures = pages.Resize(r.curvatures, len(r.z))
	r.loss.Curvatures(r.curvatures, r.z, r.slopes, r.damping)
	for own := range slices.Chunk(r.curvatures, max(len(w), 1)) {
		floats.AddScaled(own, r.flattest*r.Null.Curvature, w)
	}
	if r.MultiTask {
		return r.curvatures, 1
	}
	if r.Classes > 1 { // with p for the probabilities, the mean of p(1 − p)
		return r.curvatures, r.Ranks.Total(floats.Norm(r.slopes, 1))/(2*r.Costs.Classes) + r.flattest
	}
	return r.curvatures, r.Ranks.Total(r.Kernels.Sum(r.curvatures))
}
