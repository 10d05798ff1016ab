package qp

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/testkit"
)

// This is the test for a P too large to factor. The matrix with ones on its
// diagonal and c elsewhere has the least eigenvalue 1 + 2c.
func TestConjugateGradientsFindNegativeCurvature(t *testing.T) {
	for c, want := range map[float64]bool{-0.49: false, -0.51: true} {
		p := testkit.Must(newProgram(Problem{Linear: make([]float64, 3), P: mat.NewSymDense(3, []float64{1, c, c, c, 1, c, c, c, 1})}))
		if got := p.bendsDown(p.p.diagonal(), p.p.diagonal(), func() bool { return false }); got != want {
			t.Errorf("at c = %v, got %v", c, got)
		}
	}
}
