package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// cgModel is truncated Newton (Lin, Weng and Keerthi 2008), for a penalty with no kinks or bounds. It
// holds no Hessian, and minimises by conjugate gradients, each iteration of which is one pass over the columns.
type cgModel struct {
	baseModel
	system hessian.System
	rhs    []float64 // minus the gradient of the objective
	// minIterations is the number of iterations before a run may end for being slow.
	minIterations int
	// productTime is the time of all the products so far.
	productTime float64

	// These are for dropFlatRows.
	hasRidge   bool
	rowSizes   []float64      // see ridgeRowSizes
	curvedRows []int32        // the rows that carry the curvature
	curvedCopy *design.Subset // a copy of those rows
}

func byCG(sub *inner.Subproblem) inner.Solver {
	p := newPoint(sub, design.ByRows)
	m := &cgModel{baseModel: newBaseModel(p), hasRidge: hasRidge(sub)}
	m.system.Hessian = &hessian.Hessian{Problem: sub.Problem}
	return newSolver(p, m)
}

func (m *cgModel) change([]int32) { m.rowSizes = nil }

// learn lengthens the runs after a step that did little. The first iterations of a run can look converged, when
// all that is left to gain lies along flat directions.
func (m *cgModel) learn(_, _ []float64, contraction float64) {
	if contraction > 0.5 && contraction < 2 {
		m.minIterations = min(2*m.minIterations+2, 250)
	}
}

func (m *cgModel) release() {
	if m.curvedCopy != nil {
		m.curvedCopy.Release()
	}
}

// minimise ignores the reduction, and has its own tests for when to stop.
func (m *cgModel) minimise(ctx context.Context, trial []float64, t target, _ float64) advice {
	sub, system := m.sub, &m.system
	weights, total := m.point.rowWeights()
	system.Columns = m.point.columns
	system.Weights = weights
	system.Ridge = sub.Terms.L2
	system.Coupled = m.point.coupledProduct()
	shareOfRows := m.dropFlatRows()
	m.setPreconditioner(total)
	m.rhs = pages.Resize(m.rhs, len(sub.X))
	for n, x := range sub.X {
		m.rhs[n] = -m.point.gradient[n] - sub.Terms.L2[n]*x
	}

	// The estimate of the gap follows the square of the residual under a ridge, and otherwise the residual itself.
	reduction := t.goal / t.gap / 2
	if sub.HasGap && len(sub.Unpenalised) == 0 {
		reduction = math.Sqrt(reduction)
	}
	enough := reduction * m.violation(m.rhs)
	forcing := min(0.5, math.Sqrt(math.Sqrt(t.gap/sub.Null.Objective)))
	const mostIterations = 1000
	step := trial
	last := system.Solve(step, m.rhs, func(s hessian.Step) bool {
		if s.Count == 0 {
			return false
		}
		// Unless the model is the loss itself, Nash's (2000) test stops once the model is falling slowly.
		slow := !sub.Quadratic && s.Count > max(1, m.minIterations) && float64(s.Count)*s.Last <= forcing*s.Decrease
		return slow || m.violation(s.Residual) <= enough || s.Count == mostIterations || ctx.Err() != nil
	})
	floats.Add(trial, sub.X)

	m.productTime += float64(last.Count) * shareOfRows * sub.Costs.Pass(sub.Entries)
	return advice{givesWay: sub.Costs.AffordsGram(float64(len(sub.X))) && m.productTime > cgBudget(sub)}
}

// setPreconditioner sets the system's diagonal, given the curvature of a column of ones.
func (m *cgModel) setPreconditioner(meanCurvature float64) {
	sub := m.sub
	m.system.Diagonal = pages.Resize(m.system.Diagonal, len(sub.X))
	diagonal := m.system.Diagonal
	diagonal[0] = 0
	if sub.FitsIntercept() {
		diagonal[0] = meanCurvature
	}
	// With a ridge, most eigenvalues of wide data are the ridge itself, and scaling by the loss's whole diagonal
	// would spread them out (Hsia, Chiang and Lin 2018). On wide data only sparse columns differ enough to repay a share of it.
	lossShare := 0.01
	if !sub.Costs.Sparse && float64(len(sub.X)) > sub.Costs.Rows {
		lossShare = 0
	}
	for n, j := range sub.Columns {
		curvature, ridge := meanCurvature*sub.Sizes[j]*sub.Sizes[j], sub.Terms.L2[n+1]
		if ridge > 0 && curvature > 0 {
			curvature = ridge + curvature*lossShare
		}
		diagonal[n+1] = curvature
	}
}

// violation returns the size of a gradient, in the norm that the estimate of the gap follows.
func (m *cgModel) violation(gradient []float64) float64 {
	ridge, diagonal, hasGap := m.sub.Terms.L2[1:len(gradient)], m.system.Diagonal, m.sub.HasGap
	square := 0.0
	for n, g := range gradient[1:] {
		if hasGap && ridge[n] > 0 {
			square += g * g / ridge[n]
		} else if diagonal[n+1] > 0 {
			square += g * g / diagonal[n+1]
		}
	}
	return math.Sqrt(square + gradient[0]*gradient[0]/max(diagonal[0], 1e-300))
}

// dropFlatRows leaves out of the system the rows that add next to nothing to the Hessian, such as rows far on the
// right side of a classifier's margin. It returns the share of the rows that is left.
func (m *cgModel) dropFlatRows() float64 {
	sub := m.sub
	subset, oneClass := m.point.columns.(*design.Subset)
	rowsMayFlatten := oneClass && !sub.Quadratic && m.point.coupled == nil
	canCopyRows := sub.Ranks == nil && !sub.Costs.Mapped
	if !rowsMayFlatten || !canCopyRows || !m.hasRidge {
		return 1
	}
	if m.rowSizes == nil {
		m.rowSizes = ridgeRowSizes(sub, subset)
	}
	weights := m.system.Weights
	least := 0.01 * min(sub.Kernels.Dot(weights, m.rowSizes)/float64(sub.Rows), 10*sub.Lambda)
	m.curvedRows = m.curvedRows[:0]
	for i, weight := range weights {
		if weight*m.rowSizes[i] >= least {
			m.curvedRows = append(m.curvedRows, int32(i))
		}
	}
	if 4*len(m.curvedRows) > 3*sub.Rows { // too few are flat to repay the copy
		return 1
	}
	for n, i := range m.curvedRows {
		weights[n] = weights[i]
	}
	m.curvedCopy = subset.TakeRows(m.curvedRows, m.curvedCopy)
	m.system.Columns = m.curvedCopy
	m.system.Weights = weights[:len(m.curvedRows)]
	return float64(len(m.curvedRows)) / float64(sub.Rows)
}

// ridgeRowSizes returns Σ_j a_ij²/L2_j for each row i, with the ridge terms L2 at λ = 1. Columns with no ridge term are left out.
func ridgeRowSizes(sub *inner.Subproblem, subset *design.Subset) []float64 {
	inverse, sizes := make([]float64, len(sub.Columns)), make([]float64, sub.Rows)
	for n, ridge := range sub.ColumnTerms.L2 {
		inverse[n] = oracle.PositiveOr(sub.Lambda/ridge, 0)
	}
	subset.RowSquares(sizes, inverse)
	return sizes
}
