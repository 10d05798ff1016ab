package newton

// A fault in these parts costs only time, so no test of answers would notice it.

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// solvedLogistic returns the model of a ridge fit with four columns, at its solution.
func solvedLogistic(t *rapid.T, random testkit.Random) *gramModel {
	loss := testkit.Must(core.Logistic(slices.Repeat([]float64{1, -1}, 15), nil))
	p := testkit.Must(problem.New(core.Problem{Matrix: random.Matrix(30, 4, 1), Loss: loss, Penalty: core.Separable{L2: []float64{1}}}, blas.Backend{}))
	r := onGram(enginetest.Subproblem(p, []int32{0, 1, 2, 3}, 0.1)).(*solver)
	r.Improve(t.Context(), inner.Goal{Gap: 1e-14})
	m := r.model.(*gramModel)
	m.hessian.discard()
	m.hessian.complete(t.Context())
	return m
}

func (m *gramModel) times(v []float64) []float64 {
	product := make([]float64, len(v))
	m.hessian.addProduct(product, v)
	return product
}

func TestAnUpdatedHessianMeetsTheSecantCondition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		m, step := solvedLogistic(t, random), random.Vector(5)
		change := floats.AddScaledTo(make([]float64, 5), m.times(step), 0.05, step)
		m.learn(step, change, 0.01)
		testkit.AllNear(t, "H·step", m.times(step), change, 1e-12)
	})
}

func TestOneNewtonFinishSolvesASmoothModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		m, x, gradient := solvedLogistic(t, random), random.Vector(5), random.Vector(5)
		m.finish.free.Compare(x)
		m.finish.free.Update(x, true)
		m.finish.free.Minimise(t.Context(), x, gradient)
		for n := 1; n < len(x); n++ {
			testkit.Near(t, "the slope with the ridge's", gradient[n]+0.1*x[n], 0, 1e-8)
		}
	})
}

func TestATasksSlopeFollowsEveryMove(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const columns, tasks = 20, 2
		random := testkit.Draw(t)
		root, h, x := random.Matrix(columns, columns, 1), new(mat.Dense), mat.NewDense(columns, tasks, nil)
		h.Mul(root.T(), root)
		sub := &inner.Subproblem{Problem: &problem.Problem{Kernels: blas.Backend{}.Kernels(), Classes: tasks}}
		m := &tasksModel{sweptModel: newSweptModel(&point{sub: sub, gradient: make([]float64, 1+columns*tasks)}), gram: h.RawMatrix()}
		m.pending.changes = make([]float64, tasks*windowWidth)
		for n := range columns * tasks {
			m.slots = append(m.slots, slot{n / tasks, n % tasks})
		}
		state, slope := make([]float64, columns*tasks), []float64{0}
		for range 30 {
			moved, read, change := random.IntN(len(m.slots)), random.IntN(len(m.slots)), random.NormFloat64()
			m.move(state, []int32{int32(moved)}, []float64{change})
			x.RawMatrix().Data[moved] += change
			m.slopesAt(slope, []int32{int32(read)}, state)
			testkit.Near(t, "slope", slope[0], mat.Dot(h.RowView(read/tasks), x.ColView(read%tasks)), 1e-10)
		}
	})
}
