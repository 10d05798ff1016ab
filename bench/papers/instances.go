package papers

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/sparse"
)

// The papers sum their losses over the rows, while package core averages them. So every λ and L here is the paper's value
// divided by the number of rows, which changes no iterate.

// source generates the random parts of an instance.
type source struct{ *rand.Rand }

func seeded(seed int) source { return source{rand.New(rand.NewPCG(uint64(seed), 7))} }

// normal returns n normal numbers with mean 0 and the given standard deviation.
func (s source) normal(n int, deviation float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = deviation * s.NormFloat64()
	}
	return v
}

// matrix returns a matrix in which each entry is standard normal with the probability density, and otherwise 0.
func (s source) matrix(rows, cols int, density float64) *mat.Dense {
	v := s.normal(rows*cols, 1)
	for k := 0; density < 1 && k < len(v); k++ {
		if s.Float64() >= density {
			v[k] = 0
		}
	}
	return mat.NewDense(rows, cols, v)
}

// labels draws a label of ±1 for each row of a, from the logistic model with the coefficients x.
func (s source) labels(a mat.Matrix, x []float64) []float64 {
	var z mat.VecDense
	z.MulVec(a, mat.NewVecDense(len(x), x))
	y := z.RawVector().Data
	for i := range y {
		y[i] = math.Copysign(1, 1/(1+math.Exp(-y[i]))-s.Float64())
	}
	return y
}

// topCurvature returns σ_max(A)² divided by the number of rows, which is the Lipschitz constant of the gradient of squared
// loss. It uses power iteration.
func topCurvature(a *mat.Dense) float64 {
	rows, cols := a.Dims()
	x, z, square := mat.NewVecDense(cols, seeded(0).normal(cols, 1)), &mat.VecDense{}, 0.0
	for range 300 {
		z.MulVec(a, x)
		x.MulVec(a.T(), z)
		square = mat.Norm(x, 2)
		floats.Scale(1/square, x.RawVector().Data)
	}
	return 1.001 * square / float64(rows) // the iteration approaches from below
}

// leastSquares returns an instance with squared loss. The caller sets its penalty.
func (l *lab) leastSquares(name string, a *mat.Dense, y, start []float64) instance {
	loss, err := core.Squared(y, nil)
	l.check(err)
	return instance{name: name, problem: core.Problem{Matrix: a, Loss: loss}, start: start, lipschitz: topCurvature(a)}
}

// asSparse returns a in compressed sparse rows.
func (l *lab) asSparse(a mat.Matrix) mat.Matrix {
	stored, err := sparse.From(a)
	l.check(err)
	return stored
}

// The five problems of Florea's section 4.

func (l *lab) lasso(seed int) instance {
	s, n := seeded(seed), l.scaled(500)
	in := l.leastSquares("LASSO", s.matrix(n, n, 1), s.normal(n, 3), s.normal(n, 1))
	in.problem.Penalty = core.L1(4 / float64(n))
	return l.withSolution(in)
}

func (l *lab) nnls(seed int) instance {
	s, n := seeded(seed), l.scaled(1000)
	in := l.leastSquares("NNLS", s.matrix(n, n, 10/float64(n)), s.normal(n, 1), s.normal(n, 1)) // the start is projected
	in.problem.Matrix, in.problem.Penalty = l.asSparse(in.problem.Matrix), core.NonNegative()
	return l.withSolution(in)
}

func (l *lab) logistic(seed int) instance {
	s, rows, cols := seeded(seed), l.scaled(200), l.scaled(1000)
	a, start := s.matrix(rows, cols, 1), make([]float64, cols)
	for _, j := range s.Perm(cols)[:10] {
		start[j] = 15 * s.NormFloat64()
	}
	loss, err := core.Logistic(s.labels(a, start), nil)
	l.check(err)
	problem := core.Problem{Matrix: a, Loss: loss, Penalty: core.L1(5.0 / 200)}
	return l.withSolution(instance{name: "L1LR", problem: problem, start: start, lipschitz: topCurvature(a) / 4})
}

func (l *lab) ridge(seed int) instance {
	s, n := seeded(seed), l.scaled(500)
	in := l.leastSquares("ridge", s.matrix(n, n, 1), s.normal(n, 5), s.normal(n, 1))
	in.problem.Penalty = core.L2(in.lipschitz / 1000)
	return l.withSolution(in)
}

// elasticNet returns a problem with the paper's shape and λ₂. Our copy of the paper lacks the rest of its description. With
// independent normal entries, so tall a problem would be far easier than the paper's counts show, so neighbouring columns
// are made correlated.
func (l *lab) elasticNet(seed int) instance {
	s, rows, cols := seeded(seed), l.scaled(1000), l.scaled(500)
	a := s.matrix(rows, cols, 1)
	for i := range rows {
		const correlation = 0.8
		for j, row := 1, a.RawRowView(i); j < cols; j++ {
			row[j] = correlation*row[j-1] + math.Sqrt(1-correlation*correlation)*row[j]
		}
	}
	in := l.leastSquares("elastic net", a, s.normal(rows, 5), s.normal(cols, 1))
	in.problem.Penalty = core.Separable{L1: []float64{4 / float64(rows)}, L2: []float64{in.lipschitz / 1000}}
	return l.withSolution(in)
}
