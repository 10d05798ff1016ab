package firstorder_test

import (
	"testing"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/firstorder"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

func TestAMethodSolvesOnChangingColumns(t *testing.T) {
	enginetest.CheckRoute(t, firstorder.Route(proxgrad.FISTA{Restart: proxgrad.GradientRestart{}}))
}

func TestItsStepsAreCountedAndLimited(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 40, 8)
	s := enginetest.Subproblem(o.Prepare(o.Matrix), []int32{0, 1, 2}, 1e-4)
	slow := firstorder.Route(proxgrad.ISTA{LineSearch: core.LineSearch{Lipschitz: 1e6, Fixed: true}}).New(s)
	if steps := slow.Improve(t.Context(), inner.Goal{Gap: 1e-14, MaxSteps: 7}).Steps; steps != 7 {
		t.Errorf("it took %d steps", steps)
	}
}

func TestItPassesOnTheDualPointOfANonsmoothLoss(t *testing.T) {
	random := testkit.Seeded(1)
	hinge := testkit.Must(core.Hinge(random.Signs(40), nil))
	p := testkit.Must(problem.New(core.Problem{Matrix: random.Matrix(40, 4, 1), Intercept: true, Loss: hinge, Penalty: core.L1(1)}, testkit.Backends(1)[0]))
	s := enginetest.Subproblem(p, []int32{0, 1, 2, 3}, 0.01)
	outcome := firstorder.Route(plan.Auto{}).New(s).Improve(t.Context(), inner.Goal{Gap: 1e-7, Attempts: 5})
	v := certify.New(p, 0.01, 1e-6, nil).Certify([]certify.Candidate{{Point: s.Point(), Lambda: 0.01, Dual: outcome.Dual}})[0]
	if v.Status != core.Optimal {
		t.Errorf("the gap is %g", v.Certificate.Gap)
	}
}
