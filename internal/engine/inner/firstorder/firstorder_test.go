package firstorder_test

import (
	"testing"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/firstorder"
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
