package plan_test

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/sparse"
)

func TestTheResultNamesTheSolverThatSuitsTheProblem(t *testing.T) {
	random := testkit.Seeded(1)
	dense, y := random.Matrix(200, 300, 0.02), random.Signs(200)
	squared, hinge := testkit.Must(core.Squared(y, nil)), testkit.Must(core.Hinge(y, nil))
	lasso := core.Problem{Matrix: dense, Loss: squared, Penalty: core.L1(0.01)}
	for _, c := range []struct {
		want     string
		change   func(p *core.Problem)
		settings solvers.Settings
	}{
		{want: "working-set/newton-gram", change: func(*core.Problem) {}},
		{want: "working-set/newton-gram", change: func(p *core.Problem) { p.Penalty = new(core.L1(0.01)) }},
		{want: "working-set/newton-columns", change: func(p *core.Problem) { p.Matrix = testkit.Must(sparse.From(dense)) }},
		{want: "working-set/row-lanczos", change: func(p *core.Problem) { p.Penalty = core.L2(0.01) }},
		{want: "working-set/newton-cg", change: func(p *core.Problem) { p.Matrix, p.Penalty = testkit.Must(sparse.From(dense)), core.L2(0.01) }},
		{want: "working-set/dual-cd", change: func(p *core.Problem) { p.Loss, p.Penalty = hinge, core.L2(0.1) }},
		{want: "working-set/dual-cd", change: func(p *core.Problem) { p.Loss, p.Penalty = testkit.Must(core.Logistic(y, nil)), core.L2(0.1) }},
		{want: "working-set/interior-point", change: func(p *core.Problem) { p.Loss = hinge }},
		{want: "gradient-restart", change: func(p *core.Problem) { p.Loss = struct{ core.Loss }{squared} }},
		{want: "gradient-restart", change: func(p *core.Problem) { p.Matrix, p.Penalty = nil, core.L1(1e-3) }},
		{want: "pdhg", change: func(p *core.Problem) { p.Loss, p.Matrix, p.Penalty = hinge, nil, core.L1(1e-3) }},
		{want: "adaptive-alm", change: func(p *core.Problem) {
			p.Equalities = &core.Equalities{Matrix: random.Matrix(1, 300, 1), Target: []float64{1}}
		}},
		{"fista", func(*core.Problem) {}, solvers.Settings{Method: proxgrad.FISTA{}}},
		{"working-set/fista", func(*core.Problem) {}, solvers.Settings{Method: proxgrad.FISTA{}, WorkingSet: true}},
	} {
		given := lasso
		c.change(&given)
		if got := testkit.Must(solvers.Solve(t.Context(), given, c.settings)); got.Solver != c.want || got.Status != core.Optimal {
			t.Errorf("want %s, got %+v", c.want, got.Report)
		}
	}
}

// aboutTheMean is squared loss on the residuals less their mean. Like a partial likelihood, it couples
// its rows, and ignores a constant.
type aboutTheMean struct{ convex.Smooth }

func (l aboutTheMean) Kernel() kernel.Loss {
	squared := l.Smooth.Kernel()
	coupled := squared
	coupled.Native, coupled.Coupled = kernel.GoOnly, true
	coupled.Rows = func(slopes, z []float64, _ kernel.Loss) kernel.Sums {
		floats.SubTo(slopes, z, squared.Y)
		centred := slices.Clone(z)
		floats.AddConst(-floats.Dot(squared.W, slopes), centred)
		return squared.InGo(slopes, centred)
	}
	return coupled
}

func TestALossThatCouplesItsRowsGetsTheWorkingSetAndAGap(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 600, 12)
	lambda := o.LambdaMax() / 3
	coupled := aboutTheMean{testkit.Must(core.Squared(o.Y, nil)).(convex.Smooth)}
	for _, backend := range testkit.Backends(2) {
		for _, a := range []mat.Matrix{o.Matrix, testkit.Must(sparse.From(o.Matrix))} {
			got := testkit.Must(solvers.Solve(t.Context(), core.Problem{Matrix: a, Loss: coupled, Penalty: core.L1(lambda)}, solvers.Settings{Backend: backend, Tolerance: 1e-11}))
			testkit.AllNear(t, "x", got.X, o.Solution(lambda), 1e-5)
			if got.Status != core.Optimal || got.Certificate.Kind != core.DualityGap || !strings.HasPrefix(got.Solver, "working-set/newton") {
				t.Errorf("got %+v", got.Report)
			}
		}
	}
}
