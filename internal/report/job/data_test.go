package job_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func TestDeviationsOfSomeColumnsInEitherLayout(t *testing.T) {
	dense := mat.NewDense(4, 3, []float64{0, 7, 1, 4, 7, 1, 0, 7, 7, 4, 7, 7})
	for name, matrix := range map[string]mat.Matrix{"dense": dense, "sparse": testkit.Must(sparse.From(dense))} {
		data := testkit.Must(job.NewData(&formats.Dataset{Matrix: matrix}, name))
		testkit.AllNear(t, name, data.Deviations([]int{2, 0}, 1), []float64{3, 2}, 0)
		testkit.AllNear(t, name+", from every other row", data.Deviations([]int{0, 1, 2}, 2), []float64{0, 0, 3}, 0)
	}
}

func TestDeviationsKeepTheDigitsOfADenseColumnWithALargeMean(t *testing.T) {
	data := testkit.Must(job.NewData(&formats.Dataset{Matrix: mat.NewDense(2, 1, []float64{1e12, 1e12 + 2})}, ""))
	testkit.AllNear(t, "deviation", data.Deviations([]int{0}, 1), []float64{1}, 0)
}
