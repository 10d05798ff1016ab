package qp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/models/qp"
)

// The portfolio of least variance, fully invested and with no short sales.
func Example() {
	covariance := mat.NewSymDense(3, []float64{
		1, 0, 2,
		0, 3, 2,
		2, 2, 9,
	})
	result, err := qp.Solve(context.Background(), qp.Problem{
		P: covariance, Linear: make([]float64, 3), Lower: make([]float64, 3),
		A: mat.NewDense(1, 3, []float64{1, 1, 1}), RowLower: []float64{1}, RowUpper: []float64{1},
	}, qp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: x = %.3f, multiplier %.3f\n", result.Status, result.X, result.Multipliers)
	// Output:
	// optimal: x = [0.750 0.250 0.000], multiplier [-0.750]
}
