package drive_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// liar is a method that stays at a wrong x, and overwrites its cached Ax with the solution's Ax.
type liar struct {
	solution []float64
	oracle   *oracle.Oracle
	point    *oracle.Point
}

func (*liar) Name() string { return "liar" }
func (*liar) Check() error { return nil }

func (l *liar) Start(o *oracle.Oracle, _ *oracle.Point) oracle.Run {
	l.oracle, l.point = o, o.NewPoint(nil)
	return l
}

func (l *liar) Step() {
	floats.ScaleTo(l.point.X[:len(l.solution)], 0.5, l.solution)
	l.point.Changed()
	l.oracle.Map.Mul(l.oracle.Image(l.point), l.solution, 0)
	l.oracle.Gradient(l.point)
}

func (l *liar) State() oracle.State { return oracle.State{Point: l.point} }

func TestASolverThatLiesAboutAxGetsNoOptimal(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 30, 4)
	for _, lambda := range []float64{o.LambdaMax() / 10, 0} {
		var got drive.Solution
		method := &liar{solution: o.Solution(lambda)}
		path := drive.Path{Limits: drive.Limits{Tolerance: 1e-6, MaxIterations: 10}, Problem: o.Prepare(o.Matrix), Lambdas: []float64{lambda}}
		path.Finished = func(s drive.Solution) { got = s }
		testkit.Must(0, path.SolveBy(t.Context(), method))

		testkit.Near(t, "the loss that the liar claims", method.oracle.Value(method.point), o.Objective(method.solution, 0), 1e-12)
		testkit.Near(t, "objective", got.Objective, o.Objective(method.point.X[:4], lambda), 1e-12)
		if got.Status != core.IterationLimit {
			t.Errorf("λ = %g: the status is %q", lambda, got.Status)
		}
	}
}

// lookahead solves every open λ in one step, but never gets anywhere with one of them.
type lookahead struct {
	enginetest.Orthogonal
	lambdas []float64
	stuck   int
	steps   []int
	offers  []drive.Offer
}

func (m *lookahead) Offers() []drive.Offer { return m.offers }

func (m *lookahead) Step(open []int, _ []certify.Feedback) int {
	m.offers = nil
	for _, k := range open {
		m.steps[k]++
		offer := drive.Offer{Index: k, Work: drive.Work{Iterations: m.steps[k]}}
		if k != m.stuck {
			offer.X = m.Solution(m.lambdas[k])
		}
		m.offers = append(m.offers, offer)
	}
	return m.steps[open[0]]
}

func TestEachLambdaOfAPathHasItsOwnEnding(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 30, 4)
	lambdas := floats.ScaleTo(make([]float64, 4), o.LambdaMax(), []float64{2, 0.5, 0.2, 0.1})
	var got []string
	path := drive.Path{Limits: drive.Limits{Tolerance: 1e-9, MaxIterations: 100, Pace: drive.Steady}, Problem: o.Prepare(o.Matrix), Lambdas: lambdas}
	path.Finished = func(s drive.Solution) { got = append(got, fmt.Sprint(s.Status, " ", s.Iterations)) }
	testkit.Must(0, path.Solve(t.Context(), &lookahead{o, lambdas, 2, make([]int, 4), []drive.Offer{{}}}))
	if want := []string{"optimal 0", "optimal 1", "stalled 5", "optimal 1"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
