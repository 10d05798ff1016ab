// Package enginetest holds the problems that the engine's tests share. Their answers have closed forms.
package enginetest

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// Orthogonal is a LASSO whose columns are orthogonal once they are centred, so that each
// coefficient is a soft threshold (Tibshirani 1996).
type Orthogonal struct {
	Matrix *mat.Dense
	Y      []float64
	// These have an entry for each column: its mean, its standard deviation, and its covariance with the response.
	Mean, Spread, Covariance []float64
}

// NewOrthogonal returns a random problem. It needs more rows than columns.
func NewOrthogonal(random testkit.Random, rows, cols int) Orthogonal {
	a := random.Matrix(rows, cols+1, 1)
	a.SetCol(0, slices.Repeat([]float64{1}, rows))
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(a)
	qr.QTo(&q)
	o := Orthogonal{Matrix: mat.NewDense(rows, cols, nil), Y: random.Vector(rows), Mean: random.Vector(cols), Spread: random.Positive(cols)}
	floats.AddConst(3, o.Y)
	for j := range cols {
		column := mat.Col(nil, j+1, &q)
		floats.Scale(o.Spread[j]*math.Sqrt(float64(rows)), column)
		o.Covariance = append(o.Covariance, floats.Dot(column, o.Y)/float64(rows))
		floats.AddConst(o.Mean[j], column)
		o.Matrix.SetCol(j, column)
	}
	return o
}

// Prepare returns the prepared LASSO on a, which must hold the entries of o.Matrix in some layout.
func (o Orthogonal) Prepare(a mat.Matrix) *problem.Problem {
	given := core.Problem{Matrix: a, Intercept: true, Loss: testkit.Must(core.Squared(o.Y, nil)), Penalty: core.L1(1)}
	return testkit.Must(problem.New(given, blas.Backend{}))
}

// LambdaMax returns the least λ at which the solution is 0.
func (o Orthogonal) LambdaMax() float64 { return floats.Norm(o.Covariance, math.Inf(1)) }

// Solution returns the minimiser at a λ.
func (o Orthogonal) Solution(lambda float64) (x []float64) {
	for j, c := range o.Covariance {
		x = append(x, math.Copysign(max(0, math.Abs(c)-lambda), c)/(o.Spread[j]*o.Spread[j]))
	}
	return x
}

// Objective returns the objective at x and a λ, with the best intercept for x.
func (o Orthogonal) Objective(x []float64, lambda float64) float64 {
	objective := stat.PopVariance(o.Y, nil) / 2
	for j, v := range x {
		objective += v*(o.Spread[j]*o.Spread[j]*v/2-o.Covariance[j]) + lambda*math.Abs(v)
	}
	return objective
}

// Subproblem returns a problem restricted to some columns, for a single λ.
func Subproblem(p *problem.Problem, columns []int32, lambda float64) *inner.Subproblem {
	s := inner.NewSubproblem(p, []float64{lambda})
	s.Disabled = inner.Handover // since no other solver would take over
	s.SetColumns(columns)
	s.SetLambda(lambda)
	return s
}

// CheckRoute fails the test unless a route's solver finds the closed-form LASSO solution, on dense and on sparse
// data, before and after a change of its columns and λ.
func CheckRoute(t *testing.T, route *inner.Route) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		o := NewOrthogonal(testkit.Draw(t), 40, 8)
		var a mat.Matrix = o.Matrix
		if rapid.Bool().Draw(t, "sparse") {
			a = testkit.Must(sparse.From(a))
		}
		lambda := o.LambdaMax() * rapid.Float64Range(0.05, 0.9).Draw(t, "ratio")
		s := Subproblem(o.Prepare(a), []int32{5, 0, 2}, lambda)
		solver := route.New(s)
		defer solver.Release()
		check := func() {
			solver.Improve(t.Context(), inner.Goal{Gap: 1e-14, LowestGap: math.Inf(1)})
			for n, j := range s.Columns {
				testkit.Near(t, "coefficient", s.X[n+1], o.Solution(lambda)[j], 1e-5)
			}
		}
		check()
		s.SetColumns([]int32{5, 2, 7, 1})
		solver.Change([]int32{0, 2}, []int32{7, 1})
		lambda /= 2
		s.SetLambda(lambda)
		check()
	})
}
