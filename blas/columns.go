package blas

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// gatheredDot returns the dot product of a column with v. The column has values[k] in row rows[k], or in row k if rows
// is nil.
func gatheredDot[T float32 | float64](rows []int32, values []T, v []float64) (sum float64) {
	if rows == nil {
		return denseDot(values, v)
	}
	for k, i := range rows {
		sum += float64(values[k]) * v[i]
	}
	return sum
}

// denseDot returns the dot product of values with the first entries of v. It keeps four sums, so that no addition waits for the last.
func denseDot[T float32 | float64](values []T, v []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(values) >= 4 && len(v) >= 4; values, v = values[4:], v[4:] {
		s0, s1 = s0+float64(values[0])*v[0], s1+float64(values[1])*v[1]
		s2, s3 = s2+float64(values[2])*v[2], s3+float64(values[3])*v[3]
	}
	for i, value := range values {
		s0 += float64(value) * v[i]
	}
	return s0 + s1 + s2 + s3
}

// scatteredAdd adds t times a column to v. The column has values[k] in row rows[k], or in row k if rows is nil.
func scatteredAdd[T float32 | float64](v []float64, t float64, rows []int32, values []T) {
	if rows != nil {
		for k, i := range rows {
			v[i] += t * float64(values[k])
		}
		return
	}
	for ; len(values) >= 4 && len(v) >= 4; values, v = values[4:], v[4:] {
		v[0], v[1] = v[0]+t*float64(values[0]), v[1]+t*float64(values[1])
		v[2], v[3] = v[2]+t*float64(values[2]), v[3]+t*float64(values[3])
	}
	for i, value := range values {
		v[i] += t * float64(value)
	}
}

// columnSlope returns the derivative of the model c in variable j, at the given state.
func columnSlope(c *kernel.Columns, j int, state []float64) float64 {
	var product float64
	rows, values := c.Transpose.Row(j)
	switch {
	case c.Single != nil:
		product = gatheredDot(rows, c.Single[c.First(j):c.First(j+1)], state)
	case c.Transpose.IsSparse():
		product = gatheredDot(rows, values, state)
	default:
		product = floats.Dot(values, state[:len(values)])
	}
	return c.Slope[j] + c.Scale[j]*product - c.Mean[j]*state[len(state)-1]
}

// moveColumn updates the state of the model c for a change in variable j.
func moveColumn(state []float64, c *kernel.Columns, j int, change float64) {
	if change == 0 {
		return
	}
	state[len(state)-1] += change * c.Mean[j] * c.Total
	rows, values := c.Transpose.Row(j)
	switch {
	case c.Single != nil:
		scatteredAdd(state, change*c.Scale[j], rows, c.Single[c.First(j):c.First(j+1)])
	case c.Transpose.IsSparse():
		scatteredAdd(state, change*c.Scale[j], rows, values)
	default:
		floats.AddScaled(state[:len(values)], change*c.Scale[j], values)
	}
}

func (goSet) SweepColumns(s kernel.Sweep, c *kernel.Columns, state []float64) (worst float64) {
	s.Check(len(c.Slope))
	for j, x := range s.X {
		if s.SkipZeros && x == 0 {
			continue
		}
		change, violation := minimiseOver(&s, j, columnSlope(c, j, state))
		moveColumn(state, c, j, change)
		worst = max(worst, violation)
	}
	return worst
}

func (goSet) ColumnSlopes(slopes []float64, c *kernel.Columns, which []int32, state []float64) {
	for n, j := range which {
		slopes[n] = columnSlope(c, int(j), state)
	}
}

func (goSet) MoveColumns(state []float64, c *kernel.Columns, which []int32, changes []float64) {
	for n, j := range which {
		moveColumn(state, c, int(j), changes[n])
	}
}

func (goSet) WeighColumns(c *kernel.Columns, lo, hi int, roots, sums, squares []float64) {
	for j := lo; j < hi; j++ {
		rows, values := c.Transpose.Row(j)
		var sum, square float64
		inverse, single := 1/c.Scale[j], c.Single[c.First(j):][:len(values)]
		for l, v := range values {
			i := l
			if rows != nil {
				i = int(rows[l])
			}
			single[l] = float32(roots[i] * v * inverse)
			sum, square = sum+roots[i]*float64(single[l]), square+float64(single[l])*float64(single[l])
		}
		sums[j], squares[j] = sum, square
	}
}

func (goSet) GatherColumns(dst, a blas64.General, columns []int32, centres []float64) {
	for i := range a.Rows {
		kernel.GatherRow(kernel.Row(dst, i), kernel.Row(a, i), columns, centres)
	}
}

func (goSet) GatherTransposed(dst, a blas64.General, columns []int32, centres []float64) {
	kernel.GatherTransposed(dst, a.Data, a.Stride, columns, centres)
}

func (goSet) ScatterColumns(to kernel.Scatter, a kernel.CSR, top int) { to.InGo(a, top) }

func (goSet) FilterRows(dst, a kernel.CSR, f kernel.Filter) { f.InGo(dst, a) }
