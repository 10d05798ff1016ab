package solve

import (
	"context"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Base returns the solution for an infinite λ, and λ_max, the least λ that has the same solution. The problem's penalty
// must be a Blocks. The model is nil if it is the null model, which it is unless some variables have no penalty, or
// have bounds that exclude 0. It is also nil if no variable has an L1 or a group penalty.
func Base(ctx context.Context, p *problem.Problem) (model *problem.Point, lambdaMax float64, err error) {
	b, gradient := p.Blocks(), slices.Clone(p.Null.Gradient)
	unpenalised := func(j int32) bool { return b.L1[j] == 0 && b.GroupWeight(j) == 0 }
	free := 0
	for j, l1 := range b.L1 {
		if l1 == 0 && unpenalised(int32(j)) {
			free++
		}
	}
	intercepts := p.Cols - len(p.Features.Mean)*p.Classes // which are variables if there are several classes
	isNullModel := free == intercepts && b.Forced == nil
	if isNullModel || free == p.Cols {
		defer pages.Drop(gradient)
		return nil, p.LambdaMax(gradient), nil
	}
	// Bounds fix each penalised variable at its value nearest to 0. It keeps a tiny L1 term, so that the problem still has a duality gap.
	var held penalty.Grouped
	for j := range int32(p.Cols) {
		t := b.Term(j)
		if !unpenalised(j) {
			t = penalty.Term{L1: math.SmallestNonzeroFloat64, Lower: t.Clamp(0), Upper: t.Clamp(0)}
		}
		held.Append(t, 1, 0)
	}
	blocks, err := penalty.NewBlocks(kernel.Separable(held.Separable), penalty.Groups{}, p.Cols)
	if err != nil {
		return nil, 0, err
	}
	const tolerance = 1e-13
	err = run(ctx, drive.Path{
		Limits:       drive.Limits{Tolerance: tolerance, MaxIterations: 20_000},
		Problem:      p.WithPenalty(blocks),
		Lambdas:      []float64{1},
		KeepGradient: true,
		Finished: func(s drive.Solution) {
			model, gradient = &s.Point, s.Gradient
			if s.Objective <= tolerance*s.NullObjective { // a perfect fit, whose dual point is 0
				clear(gradient)
			}
		},
	}, plan.Auto{}, false)
	return model, p.LambdaMax(gradient), err
}
