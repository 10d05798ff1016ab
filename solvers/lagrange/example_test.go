package lagrange_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/lagrange"
)

// waves returns a fixed matrix whose columns are far from parallel.
func waves(rows, cols int) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(i, j int, _ float64) float64 { return math.Sin(float64((i + 1) * (i + 2) * (j + 1))) }, a)
	return a
}

// Basis pursuit finds the x of least ‖x‖₁ with Cx = d. Here it recovers a
// sparse signal of 60 values from 20 measurements.
func Example_basisPursuit() {
	c, signal := waves(20, 60), mat.NewVecDense(60, nil)
	signal.SetVec(7, 2)
	signal.SetVec(41, -1.5)
	var d mat.VecDense
	d.MulVec(c, signal)

	problem := core.Problem{Penalty: core.L1(1), Equalities: &core.Equalities{Matrix: c, Target: d.RawVector().Data}}
	result, err := solvers.Solve(context.Background(), problem, solvers.Settings{Method: lagrange.IFALM{}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status)
	for j, x := range result.X {
		if math.Abs(x) > 1e-4 {
			fmt.Printf("x[%d] = %.3f\n", j, x)
		}
	}
	// Output:
	// optimal
	// x[7] = 2.000
	// x[41] = -1.500
}

// A LASSO whose coefficients sum to zero is the usual model for the logarithms
// of proportions.
func Example_zeroSumLASSO() {
	a, y := waves(40, 6), make([]float64, 40)
	for i := range y {
		y[i] = 5 + 2*a.At(i, 0) - 2*a.At(i, 3)
	}
	loss, err := core.Squared(y, nil)
	if err != nil {
		log.Fatal(err)
	}
	ones := mat.NewDense(1, 6, []float64{1, 1, 1, 1, 1, 1})
	result, err := solvers.Solve(context.Background(), core.Problem{
		Matrix: a, Intercept: true, Loss: loss, Penalty: core.L1(0.01),
		Equalities: &core.Equalities{Matrix: ones, Target: []float64{0}},
	}, solvers.Settings{Method: lagrange.IALM{}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: x = %.1f, with a sum of %.4f\n", result.Status, result.X, math.Abs(floats.Sum(result.X)))
	// Output:
	// optimal: x = [2.0 0.0 0.0 -2.0 0.0 0.0], with a sum of 0.0000
}
