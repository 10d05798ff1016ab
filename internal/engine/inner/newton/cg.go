package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// cgModel is truncated Newton (Lin, Weng and Keerthi 2008), for a penalty with no kinks or bounds. It
// holds no Hessian, and minimises by conjugate gradients, each step of which is one fused pass.
type cgModel struct {
	*solver
	system   hessian.System
	rowSizes []float64      // the rows' squared norms
	rows     []int32        // those that carry the curvature
	carrying *design.Subset // a copy of them
	spent    float64        // on the products so far
	fewest   int            // the iterations before a run may end for being slow
}

func (m *cgModel) change([]int32)       { m.rowSizes = nil }
func (m *cgModel) discardHessian() bool { return false }

// learn lengthens the runs after a step that did little. Their first iterations can look converged, when
// all that is left to gain lies along flat directions.
func (m *cgModel) learn(_, _ []float64, gain float64) {
	if gain > 0.5 && gain < 2 {
		m.fewest = min(2*m.fewest+2, 250)
	}
}

func (m *cgModel) release() {
	if m.carrying != nil {
		m.carrying.Release()
	}
}

func (m *cgModel) minimise(float64) {
	weights, total := m.weights()
	s, h := &m.system, &m.Terms
	s.Columns, s.Weights, s.Ridge, s.Diagonal = m.packed, weights, h.L2, pages.Resize(s.Diagonal, len(m.X))
	s.Coupled = m.hessianTimes()
	share := m.dropFlatRows()
	s.Diagonal[0] = 0
	if m.FitsIntercept() {
		s.Diagonal[0] = total
	}
	// With a ridge, most eigenvalues of wide data are the ridge itself, and scaling by the whole diagonal
	// would spread them out (Hsia, Chiang and Lin 2018). Only sparse columns differ enough to repay any.
	diagonalShare := 0.01
	if !m.Costs.Sparse && float64(len(m.X)) > m.Costs.Rows {
		diagonalShare = 0
	}
	for n, j := range m.Columns {
		curvature := total * m.Sizes[j] * m.Sizes[j]
		if h.L2[n+1] > 0 && curvature > 0 {
			curvature = h.L2[n+1] + curvature*diagonalShare
		}
		s.Diagonal[n+1] = curvature
	}
	b := m.origin
	for n, x := range m.X {
		b[n] = -m.slope[n] - h.L2[n]*x
	}
	const mostSteps = 1000
	forcing, first := min(0.5, math.Sqrt(math.Sqrt(m.gap/m.Null.Objective))), m.violation(b)
	enough := m.goal / m.gap / 2 // as a share of the estimate, which follows the residual or its square
	if m.HasGap && len(m.Unpenalised) == 0 {
		enough = math.Sqrt(enough)
	}
	last := s.Solve(m.step, b, func(step hessian.Step) bool {
		// For other losses, Nash's (2000) test stops once the model is falling slowly.
		slow := !m.Quadratic && step.Count > max(1, m.fewest) && float64(step.Count)*step.Last <= forcing*step.Decrease
		return step.Count > 0 && (slow || m.violation(step.Residual) <= enough*first || step.Count == mostSteps || m.ctx.Err() != nil)
	})
	floats.AddTo(m.trial, m.X, m.step)
	k := float64(len(m.X))
	m.spent += float64(last.Count) * share * m.Costs.Pass(m.Entries)
	m.outgrown = k < m.Costs.MaxGram() && m.spent > 2*(m.Costs.Gram(k, m.Entries)+cost.Refactor(k, k, 0))
}

// violation returns the size of a gradient, in the norm that the estimate of the gap follows.
func (m *cgModel) violation(gradient []float64) float64 {
	square, ridge := 0.0, m.Terms.L2[1:len(gradient)]
	for n, g := range gradient[1:] {
		if m.HasGap && ridge[n] > 0 {
			square += g * g / ridge[n]
		} else if diagonal := m.system.Diagonal[n+1]; diagonal > 0 {
			square += g * g / diagonal
		}
	}
	return math.Sqrt(square + gradient[0]*gradient[0]/max(m.system.Diagonal[0], 1e-300))
}

// dropFlatRows leaves out of the Hessian the rows that add next to nothing to it, as those far on the
// right side of a classifier's margin do. It returns the share that is left.
func (m *cgModel) dropFlatRows() float64 {
	subset, plain := m.packed.(*design.Subset)
	if !plain || m.Quadratic || m.coupled != nil || !m.ridged || m.Ranks != nil || m.Costs.Mapped {
		return 1
	}
	if m.rowSizes == nil {
		m.rowSizes = rowSizes(m.Subproblem, subset)
	}
	weights := m.system.Weights
	least := 0.01 * min(m.Kernels.Dot(weights, m.rowSizes)/float64(m.Rows), 10*m.Lambda)
	m.rows = m.rows[:0]
	for i, weight := range weights {
		if weight*m.rowSizes[i] >= least {
			m.rows = append(m.rows, int32(i))
		}
	}
	if 4*len(m.rows) > 3*m.Rows {
		return 1
	}
	for n, i := range m.rows {
		weights[n] = weights[i]
	}
	m.carrying = subset.TakeRows(m.rows, m.carrying)
	m.system.Columns, m.system.Weights = m.carrying, weights[:len(m.rows)]
	return float64(len(m.rows)) / float64(m.Rows)
}

// rowSizes returns Σ_j a_ij²/L2_j at λ = 1, for each row.
func rowSizes(s *inner.Subproblem, subset *design.Subset) []float64 {
	inverse, sizes := make([]float64, len(s.Columns)), make([]float64, s.Rows)
	for n, ridge := range s.OnColumns.L2 {
		inverse[n] = oracle.PositiveOr(s.Lambda/ridge, 0)
	}
	subset.RowSquares(sizes, inverse)
	return sizes
}
