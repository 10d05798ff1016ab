package newton

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// solvedSubproblem returns a sparse LASSO with orthogonal columns, at its solution for a λ at which most coefficients are not 0.
func solvedSubproblem(random testkit.Random) (*inner.Subproblem, enginetest.Orthogonal) {
	o := enginetest.NewOrthogonal(random, 40, 8)
	lambda := o.LambdaMax() / 100
	sub := enginetest.Subproblem(o.Prepare(testkit.Must(sparse.From(o.Matrix))), []int32{0, 1, 2, 3, 4, 5, 6, 7}, lambda)
	copy(sub.X[1:], o.Solution(lambda))
	return sub, o
}

func TestMarginsGoToTheNoisyColumnAndFitInTheGoal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sub, _ := solvedSubproblem(testkit.Draw(t))
		count, noisy := len(sub.X), rapid.IntRange(1, 8).Draw(t, "noisy entry")
		goal := math.Pow(10, -rapid.Float64Range(6, 10).Draw(t, "digits"))
		diagonal, change, l1 := slices.Repeat([]float64{1}, count), slices.Repeat([]float64{0.01}, count), make([]float64, count)
		change[noisy] = 1
		var m margins
		m.change(nil, count)
		m.begin(math.Inf(1))
		m.record(change, diagonal, target{gap: 1e6 * goal, goal: goal})
		lowered := func() []float64 {
			m.lower(l1, sub, diagonal, sub.Null.Value, goal)
			return floats.SubTo(make([]float64, count), sub.Terms.L1, l1)
		}

		margin, addedGap := lowered(), 0.0
		for n, x := range sub.X {
			addedGap += margin[n] * math.Abs(x)
		}
		if floats.MaxIdx(margin) != noisy || floats.Min(margin) < 0 || floats.Min(l1[1:]) <= 0 || addedGap > goal {
			t.Fatalf("the margins %v of the weights %v add %v to the gap, for a goal of %v", margin, sub.Terms.L1, addedGap, goal)
		}
		for range 60 {
			m.record(change, diagonal, target{gap: 2 * goal, goal: goal})
		}
		if left := lowered()[noisy]; left > margin[noisy]/2 {
			t.Fatalf("after steps that gained nothing, a margin of %v is still %v", margin[noisy], left)
		}
	})
}

func TestTheLargeBlockStaysTheHessianAsItsMembersChange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const extra = 0.25
		sub, o := solvedSubproblem(testkit.Draw(t))
		p, block := newPoint(sub, design.Sliced), largeBlock{sub: sub}
		for _, newcomers := range [][]member{
			{{column: 5, activity: 3}, {column: 0, activity: 1}, {column: 2, activity: 2}},
			{{column: 7, activity: 9}, {column: 1, activity: 9}},
		} {
			block.admit(newcomers, 4)
			block.complete(p)
			block.forMetric(func(int32) float64 { return extra })
		}
		if got, want := block.columns(), []int32{5, 2, 7, 1}; !slices.Equal(got, want) {
			t.Fatalf("the members are %v, and should be %v", got, want)
		}
		for k, j := range block.columns() {
			want := make([]float64, 5)
			want[k+1] = o.Spread[j]*o.Spread[j] + extra
			testkit.AllNear(t, "a row of the block", kernel.Row(block.matrix, k+1), want, 1e-9)
		}
	})
}

func TestTheMetricFollowsTheRidgeTermsAlongAPath(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 40, 3)
	p := o.Prepare(testkit.Must(sparse.From(o.Matrix)))
	p = p.WithPenalty(testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{0.5}, L2: []float64{0.5}}, penalty.Groups{}, p.Cols)))
	sub := enginetest.Subproblem(p, []int32{0, 1, 2}, 10)
	maker := newMetricMaker(newPoint(sub, design.Sliced))
	maker.change([]int32{0})
	maker.large.admit([]member{{column: 2}}, 1)
	maker.large.complete(maker.point)
	for _, lambda := range []float64{10, 0.1} {
		sub.SetLambda(lambda)
		metric, isNew := maker.update()
		if !isNew {
			t.Fatalf("there is no new metric for λ = %v", lambda)
		}
		testkit.Near(t, "the diagonal", metric.Diagonal[1], o.Spread[0]*o.Spread[0]+lambda/2, 1e-12)
		testkit.Near(t, "the large block, which has a slight lift", kernel.Row(metric.Large.Matrix, 1)[1], o.Spread[2]*o.Spread[2]+lambda/2, 0.01)
	}
}
