package blas

import "github.com/reprise-opt/reprise/internal/linalg/kernel"

// tileIndex and tileValue are the types in which a kernel.Tile holds its columns and its values.
type (
	tileIndex interface{ uint16 | int32 }
	tileValue interface{ float32 | float64 }
)

const sliceRows = kernel.SliceRows

func (goSet) TileAddMul(z []float64, a *kernel.Tile, x []float64) {
	a.Check(len(z), len(x))
	if a.Wide != nil {
		tileAddMul(z, a, a.Wide, x)
	} else {
		tileAddMul(z, a, a.Narrow, x)
	}
}

func tileAddMul[I tileIndex](z []float64, a *kernel.Tile, columns []I, x []float64) {
	for s, to := range a.Start[1:] {
		from := a.Start[s]
		var sums [sliceRows]float64
		switch {
		case a.Double != nil:
			sums = sliceDots(columns[from:to], a.Double[from:to], x)
		case a.Single != nil:
			sums = sliceDots(columns[from:to], a.Single[from:to], x)
		default:
			sums = sliceSums(columns[from:to], x)
		}
		for u, i := range a.Order[sliceRows*s:][:sliceRows] {
			z[i] += sums[u]
		}
	}
}

// sliceDots returns the dot product of x with each row of one slice. The loops in this file are unrolled by hand, so that
// the compiler keeps each row's number in a register.
func sliceDots[I tileIndex, V tileValue](c []I, v []V, x []float64) [sliceRows]float64 {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for ; len(c) >= sliceRows && len(v) >= sliceRows; c, v = c[sliceRows:], v[sliceRows:] {
		s0, s1 = s0+float64(v[0])*x[c[0]], s1+float64(v[1])*x[c[1]]
		s2, s3 = s2+float64(v[2])*x[c[2]], s3+float64(v[3])*x[c[3]]
		s4, s5 = s4+float64(v[4])*x[c[4]], s5+float64(v[5])*x[c[5]]
		s6, s7 = s6+float64(v[6])*x[c[6]], s7+float64(v[7])*x[c[7]]
	}
	return [...]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}

// sliceSums is sliceDots for values that are all 1.
func sliceSums[I tileIndex](c []I, x []float64) [sliceRows]float64 {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for ; len(c) >= sliceRows; c = c[sliceRows:] {
		s0, s1, s2, s3 = s0+x[c[0]], s1+x[c[1]], s2+x[c[2]], s3+x[c[3]]
		s4, s5, s6, s7 = s4+x[c[4]], s5+x[c[5]], s6+x[c[6]], s7+x[c[7]]
	}
	return [...]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}

func (goSet) TileAddMulTrans(g []float64, a *kernel.Tile, r []float64, squared bool) {
	a.Check(len(r), len(g))
	if a.Wide != nil {
		tileAddMulTrans(g, a, a.Wide, r, squared)
	} else {
		tileAddMulTrans(g, a, a.Narrow, r, squared)
	}
}

func tileAddMulTrans[I tileIndex](g []float64, a *kernel.Tile, columns []I, r []float64, squared bool) {
	for s, to := range a.Start[1:] {
		from := a.Start[s]
		var factors [sliceRows]float64
		for u, i := range a.Order[sliceRows*s:][:sliceRows] {
			factors[u] = r[i]
		}
		switch {
		case a.Double != nil:
			addSlice(g, columns[from:to], a.Double[from:to], &factors, squared)
		case a.Single != nil:
			addSlice(g, columns[from:to], a.Single[from:to], &factors, squared)
		default:
			addSliceOfOnes(g, columns[from:to], &factors)
		}
	}
}

// addSlice adds each row of one slice, times its factor in r, to g.
func addSlice[I tileIndex, V tileValue](g []float64, c []I, v []V, r *[sliceRows]float64, squared bool) {
	if squared {
		for k, j := range c {
			g[j] += r[k%sliceRows] * float64(v[k]) * float64(v[k])
		}
		return
	}
	for ; len(c) >= sliceRows && len(v) >= sliceRows; c, v = c[sliceRows:], v[sliceRows:] {
		g[c[0]] += r[0] * float64(v[0])
		g[c[1]] += r[1] * float64(v[1])
		g[c[2]] += r[2] * float64(v[2])
		g[c[3]] += r[3] * float64(v[3])
		g[c[4]] += r[4] * float64(v[4])
		g[c[5]] += r[5] * float64(v[5])
		g[c[6]] += r[6] * float64(v[6])
		g[c[7]] += r[7] * float64(v[7])
	}
}

// addSliceOfOnes is addSlice for values that are all 1.
func addSliceOfOnes[I tileIndex](g []float64, c []I, r *[sliceRows]float64) {
	for ; len(c) >= sliceRows; c = c[sliceRows:] {
		g[c[0]] += r[0]
		g[c[1]] += r[1]
		g[c[2]] += r[2]
		g[c[3]] += r[3]
		g[c[4]] += r[4]
		g[c[5]] += r[5]
		g[c[6]] += r[6]
		g[c[7]] += r[7]
	}
}
