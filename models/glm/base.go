package glm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/dual"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/solvers"
)

// base is the model of an infinite λ. It is the null model, unless some columns have no
// penalty or have bounds that keep them from 0.
type base struct {
	x         []float64 // nil for the null model
	intercept float64
	// level is λ_max for α = 1.
	level float64
}

// nullSlopes returns the loss's slopes at the null model, and a bound on their spread.
func (f *fitter) nullSlopes() (slopes []float64, spread float64, err error) {
	loss := f.problem.Loss.(convex.Loss)
	z, slopes := make([]float64, f.problem.Loss.Dim()), make([]float64, f.problem.Loss.Dim())
	if f.problem.Intercept {
		intercept, err := loss.BestConstant()
		if err != nil {
			return nil, 0, err
		}
		floats.AddConst(intercept, z)
	}
	null := f.options.ranks.Total(f.options.Solver.Backend.Kernels().Loss(slopes, z, loss.Kernel()).Value)
	if curved, ok := loss.(convex.Smooth); ok {
		return slopes, math.Sqrt(2*null) * math.Sqrt(curved.CurvatureScale(null)), nil
	}
	if f.problem.Intercept {
		loss.(convex.Piecewise).Settle(slopes, z)
	}
	return slopes, 1, nil
}

// findBase sets f.base. The spread is that of nullSlopes.
func (f *fitter) findBase(ctx context.Context, spread float64) (err error) {
	terms, groups := f.penalty(1)
	pull := slices.Clone(f.problem.Pull)
	if f.options.forcesCoefficients() || slices.Contains(f.options.Factors, 0) {
		if err := f.fitBase(ctx, terms, groups, pull); err != nil {
			return err
		}
	}
	for j, size := range f.problem.Data.Sizes() {
		// A pull that is only rounding would give a λ that no gap can resolve.
		if !(math.Abs(pull[j]) > 16*convex.Epsilon*spread*size) {
			pull[j] = 0
		}
		if math.Abs(pull[j]) <= f.base.level*terms.L1[min(j, len(terms.L1)-1)] || groups.Weight != nil && groups.Weight[j] > 0 {
			continue
		}
		t := penalty.Broadcast(kernel.Separable(terms), j)
		if away := -pull[j]; t.L1 > 0 && t.Reach(away) > max(0, math.Copysign(1, away)*t.Clamp(0)) {
			f.base.level = max(f.base.level, math.Abs(away)/t.L1)
		}
	}
	grouped := penalty.Grouped{Separable: penalty.Separable(terms), Groups: groups}
	for _, members := range groups.Members {
		f.base.level = max(f.base.level, grouped.Level(members, pull))
	}
	return nil
}

// fitBase solves with every penalised variable held as near to 0 as it can be, and sets
// the pulls at the answer.
func (f *fitter) fitBase(ctx context.Context, terms core.Separable, groups penalty.Groups, pull []float64) error {
	held, fixed := f.problem, &core.Separable{}
	var free []int32
	for j := range pull {
		t := penalty.Broadcast(kernel.Separable(terms), j)
		if t.L1 > 0 || groups.Weight != nil && groups.Weight[j] > 0 {
			t = penalty.Term{L1: math.SmallestNonzeroFloat64, Lower: t.Clamp(0), Upper: t.Clamp(0)}
		} else {
			free = append(free, int32(j))
		}
		fixed.L1, fixed.Lower, fixed.Upper = append(fixed.L1, t.L1), append(fixed.Lower, t.Lower), append(fixed.Upper, t.Upper)
	}
	if len(free) == len(pull) {
		return nil
	}
	held.Penalty, held.Lambdas = *fixed, []float64{1}
	loss, settings := held.Loss.(convex.Loss), solvers.Settings{Backend: f.options.Solver.Backend, Tolerance: 1e-13, MaxIterations: 20_000}
	solutions, err := solvers.SolvePath(ctx, held, settings)
	if err != nil {
		return err
	}
	f.base.x, f.base.intercept = solutions[0].Vector(len(pull)), solutions[0].Intercept
	z, slopes, shift := make([]float64, held.Loss.Dim()), make([]float64, held.Loss.Dim()), 0.0
	if held.Intercept {
		shift = design.Recentre(f.base.intercept, +1, 0, f.matrix.Mean, f.base.x)
	}
	held.Data.Mul(z, f.base.x, shift)
	held.Data.Loss(slopes, z, loss.Kernel())
	if piecewise, ok := loss.(convex.Piecewise); ok && len(free) <= dual.MaxUnpenalised {
		f.settleKinks(piecewise, slopes, z, free, 1e-7*solutions[0].NullObjective)
	}
	held.Data.MulTrans(pull, slopes)
	return nil
}

// settleKinks gives the rows that are near a kink the slopes that balance the free columns.
func (f *fitter) settleKinks(loss convex.Piecewise, slopes, z []float64, free []int32, near float64) {
	theta := slices.Clone(slopes)
	for i, y := range loss.Kernel().Y {
		if lower, upper := loss.Box(i); math.Abs(z[i]-y) <= near {
			theta[i] = (lower + upper) / 2
		}
	}
	projector := dual.New(f.matrix, f.problem.Intercept, loss, free, f.options.Solver.Backend.Kernels())
	defer projector.Release()
	if projector.Project(theta, make([]float64, len(free)), func(n int, direction float64) float64 {
		column, _ := f.column(int(free[n]))
		lower, upper := f.options.bounds(column)
		return max(direction*(lower-f.base.x[free[n]]), direction*(upper-f.base.x[free[n]]))
	}) {
		copy(slopes, theta)
	}
}
