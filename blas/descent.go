package blas

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// minimiseOver moves variable j to its best value, given the quadratic's slope in that variable. It returns the change,
// and the violation of optimality that kernel.Coordinates defines.
func minimiseOver(s *kernel.Sweep, j int, slope float64) (change, violation float64) {
	h, old := &s.Penalty, s.X[j]
	curvature, linear := s.Diagonal[j]+h.L2[j], s.Diagonal[j]*old-slope
	s.X[j] = clamp((linear-clamp(linear, -h.L1[j], h.L1[j]))/curvature, h.Lower[j], h.Upper[j])
	return s.X[j] - old, math.Abs(s.X[j]-old) * curvature * s.Unit[j]
}

func (goSet) SweepGram(s kernel.Sweep, h blas64.General, gradient []float64) (worst float64) {
	s.Check(h.Rows)
	for j := range s.X {
		if change, violation := minimiseOver(&s, j, gradient[j]); change != 0 {
			floats.AddScaled(gradient, change, kernel.Row(h, j))
			worst = max(worst, violation)
		}
	}
	return worst
}

func (goSet) Combine(dst []float64, a blas64.General, weights []float64) {
	for i, t := range weights {
		if t != 0 {
			floats.AddScaled(dst, t, kernel.Row(a, i))
		}
	}
}

func (goSet) RankTwo(h blas64.General, t float64, u, v []float64) {
	for i := range h.Rows {
		row := kernel.Row(h, i)
		if t != 1 {
			floats.Scale(t, row)
		}
		floats.AddScaled(row, u[i], u)
		floats.AddScaled(row, -v[i], v)
	}
}

// AddProduct calls Dgemv for each row of dst, since gonum's Dgemm would start threads of its own.
func (goSet) AddProduct(dst blas64.General, t float64, a, b blas64.General) {
	block := max(16, cachedRows(b))
	for from := 0; from < a.Rows && b.Cols > 0; from += block {
		for i := range a.Cols {
			gonum.Implementation{}.Dgemv(blas.Trans, min(block, a.Rows-from), b.Cols,
				t, b.Data[from*b.Stride:], b.Stride, a.Data[from*a.Stride+i:], a.Stride, 1, kernel.Row(dst, i), 1)
		}
	}
}

func (goSet) SolveTriangle(r blas64.General, x []float64, transposed bool) {
	kernel.SameLength(r.Rows, x)
	for k := range x {
		if transposed {
			row := kernel.Row(r, k)
			x[k] /= row[k]
			floats.AddScaled(x[k+1:], -x[k], row[k+1:])
		} else {
			i := len(x) - 1 - k
			row := kernel.Row(r, i)
			x[i] = (x[i] - floats.Dot(row[i+1:], x[i+1:])) / row[i]
		}
	}
}

func (goSet) Eliminate(band blas64.General, from int, least []float64) {
	for i := range band.Rows {
		row, left := kernel.Row(band, i), max(i, from)
		for k := range i {
			above := kernel.Row(band, k)
			floats.AddScaled(row[left:], -above[i], above[left:])
		}
		root := row[i]
		if i >= from {
			root = math.Sqrt(max(root, least[i]))
		}
		floats.Scale(1/root, row[left:])
		row[i] = root
	}
}

func (goSet) RankOne(r blas64.General, v []float64, subtract bool) bool {
	for i := range v {
		row, rest := kernel.Row(r, i)[i:], v[i:]
		if rest[0] == 0 {
			continue
		}
		ratio := rest[0] / row[0]
		square := 1 + ratio*ratio
		if subtract {
			square = 1 - ratio*ratio
		}
		if !(square > 1e-6) {
			return false
		}
		growth := math.Sqrt(square)
		inverse, pivot := 1/growth, row[0]*growth
		for j, old := range row {
			w := rest[j]
			if subtract {
				row[j] = (old - ratio*w) * inverse
				rest[j] = growth*w - ratio*row[j]
			} else {
				row[j], rest[j] = (old+ratio*w)*inverse, (w-ratio*old)*inverse
			}
		}
		row[0] = pivot
	}
	return true
}
