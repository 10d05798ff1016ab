package qp

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/testkit"
)

// Conjugate gradients test the convexity of a P that is too large to factorise. The matrix with ones on its
// diagonal and c elsewhere has the least eigenvalue 1 + 2c.
func TestConjugateGradientsFindNegativeCurvature(t *testing.T) {
	for c, want := range map[float64]bool{-0.49: false, -0.51: true} {
		p := testkit.Must(newProgram(Problem{Linear: make([]float64, 3), P: mat.NewSymDense(3, []float64{1, c, c, c, 1, c, c, c, 1})}))
		if got := p.findsNegativeCurvature(p.p.diagonal(), p.p.diagonal(), func() bool { return false }); got != want {
			t.Errorf("at c = %v, got %v", c, got)
		}
	}
}

// Only one variable has curvature, so the others go as far as their bounds, however far off those are.
func TestAFewCurvedVariablesDoNotSetTheUnits(t *testing.T) {
	given := Problem{Linear: []float64{-1, -1, -1}, P: mat.NewDiagDense(3, []float64{100, 0, 0}), Lower: make([]float64, 3), Upper: []float64{1e6, 1e6, 1e6}}
	if bound := equilibrate(testkit.Must(newProgram(given))).upper[2]; bound < 0.1 || bound > 10 {
		t.Errorf("the usual bound is scaled to %v", bound)
	}
}
