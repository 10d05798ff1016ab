package glm_test

import (
	"slices"
	"sync"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// A ridge fit calls the back end for its factor, and FISTA for its products. make test-openblas runs this with each build of OpenBLAS.
func TestAThousandFitsAtOnceGiveTheSerialAnswers(t *testing.T) {
	testkit.Long(t)
	random := testkit.Seeded(3)
	a, y := random.Matrix(150, 80, 1), random.Vector(150)
	kinds := []glm.Options{{L1Ratio: new(0.0), Lambda: new(0.01)}, {Solver: solvers.Settings{Method: testkit.Must(solvers.MethodByName("fista", nil))}}}
	var want [][]float64
	for _, options := range kinds {
		want = append(want, fit(t, a, y, options).Vector())
	}
	t.Log(blas.Backend{}.Describe())
	var group sync.WaitGroup
	start := make(chan struct{})
	for k := range 1000 {
		group.Go(func() {
			<-start
			if got, err := glm.Fit(t.Context(), a, y, kinds[k%2]); err != nil || !slices.Equal(got.Vector(), want[k%2]) {
				t.Errorf("fit %d differs from the serial one: %v", k, err)
			}
		})
	}
	close(start)
	group.Wait()
}
