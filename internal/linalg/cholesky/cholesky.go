// Package cholesky keeps the Cholesky factor of a principal submatrix of a symmetric matrix H, and updates the factor
// as variables are added and removed. A variable is the index of a row and column of H.
package cholesky

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// DefaultLift is the fraction of each diagonal entry of H that is added to that entry before factoring. Where the
// variables are linearly dependent, a solve then gives a long step along the dependence, and does not fail.
const DefaultLift = 1e-11

// Factor is the upper triangular R with RᵀR = H + diag(ridge) on some of the variables of H. The zero value has no
// variables, and is ready to use once Set is filled in.
type Factor struct {
	// Set is the kernels that do the arithmetic.
	Set kernel.Set
	// Lift replaces DefaultLift, unless it is 0.
	Lift float64

	// r holds R in its leading rows and columns, and has room for more.
	r blas64.General
	// variables gives each row's variable. A removed variable leaves a hole, marked by −1, whose row and column are as in
	// the identity matrix.
	variables []int32
	holes     int       // the number of holes
	work      []float64 // the result of gather
}

// Variables returns the variable of each row of the factor, or −1 where a variable has been removed. The caller must
// not change the result.
func (f *Factor) Variables() []int32 { return f.variables }

// Reset removes every variable.
func (f *Factor) Reset() { f.variables, f.holes = f.variables[:0], 0 }

// block returns the rows [top, bottom) of R, from the column left to the last column in use.
func (f *Factor) block(top, bottom, left int) blas64.General {
	return kernel.Block(f.r, top, bottom, left, len(f.variables))
}

// Remove takes out the variable in the given row of the factor. The time is proportional to the square of the number of
// rows below it.
func (f *Factor) Remove(row int) {
	n := len(f.variables)
	own := kernel.Row(f.r, row)[row:n]
	f.Set.RankOne(f.block(row+1, n, row+1), own[1:], false)
	clear(own)
	for i := range row {
		f.r.Data[i*f.r.Stride+row] = 0
	}
	own[0] = 1
	f.variables[row] = -1
	f.holes++
}

// Renumber renames each variable j as place[j], and removes the variable if place[j] is negative.
func (f *Factor) Renumber(place []int32) {
	for row, j := range slices.Backward(f.variables) {
		if j >= 0 {
			f.variables[row] = place[j]
			if place[j] < 0 {
				f.Remove(row)
			}
		}
	}
}

// reserve makes room for the given number of new rows. It closes up the holes if it needs room, or if over a sixteenth
// of the rows are holes.
func (f *Factor) reserve(more int) {
	n := len(f.variables)
	if n+more <= f.r.Rows && 16*f.holes <= n {
		return
	}
	old := f.r
	if need := n - f.holes + more; need > f.r.Rows {
		size := kernel.PaddedStride(need + need/4 + 9)
		f.r = blas64.General{Rows: size, Cols: size, Stride: size, Data: pages.Make[float64](size * size)}
		defer pages.Release(old.Data)
	}
	kept := 0
	for i, variable := range f.variables {
		if variable < 0 {
			continue
		}
		from, to, next := kernel.Row(old, i), kernel.Row(f.r, kept), kept
		for j := i; j < n; j++ {
			if f.variables[j] >= 0 {
				to[next] = from[j]
				next++
			}
		}
		kept++
	}
	f.variables = slices.DeleteFunc(f.variables, func(j int32) bool { return j < 0 })
	f.holes = 0
}

// Append adds the variables in added to the factor. The symmetric matrix h and the vector ridge are indexed by
// variable.
func (f *Factor) Append(h blas64.General, ridge []float64, added []int32) {
	f.reserve(len(added))
	const fewestForBlocks = 6 // fewer variables are quicker to add one at a time
	if len(added) < fewestForBlocks {
		for _, j := range added {
			f.appendOne(kernel.Row(h, int(j)), ridge[j], j)
		}
		return
	}
	from, lift := len(f.variables), cmp.Or(f.Lift, DefaultLift)
	f.variables = append(f.variables, added...)
	const height = 32
	var least [height]float64
	for top, n := 0, len(f.variables); top < n; top += height {
		bottom, left := min(top+height, n), max(top, from)
		for i := top; i < bottom; i++ {
			row, j := kernel.Row(f.r, i)[:n], f.variables[i]
			if j < 0 {
				clear(row[left:])
				continue
			}
			entries := kernel.Row(h, int(j))
			for k, other := range f.variables[left:] {
				row[left+k] = entries[other]
			}
			least[i-top] = lift * entries[j]
			if i >= from {
				row[i] += ridge[j] + least[i-top]
			}
		}
		f.Set.AddProduct(f.block(top, bottom, left), -1, kernel.Block(f.r, 0, top, top, bottom), f.block(0, top, left))
		f.Set.Eliminate(f.block(top, bottom, top), left-top, least[:bottom-top])
	}
}

// appendOne adds variable j, given its row of H and its ridge. The caller must have reserved room.
func (f *Factor) appendOne(entries []float64, ridge float64, j int32) {
	n, column, lift := len(f.variables), f.gather(entries), cmp.Or(f.Lift, DefaultLift)
	f.Set.SolveTriangle(f.block(0, n, 0), column, true)
	pivot := entries[j]*(1+lift) + ridge
	for i, v := range column {
		f.r.Data[i*f.r.Stride+n] = v
		pivot -= v * v
	}
	f.r.Data[n*f.r.Stride+n] = math.Sqrt(max(pivot, lift*entries[j]))
	f.variables = append(f.variables, j)
}

// gather takes a vector that is indexed by variable, and returns its entry for each row of the factor, with 0 for a
// hole. The result is valid until the next call.
func (f *Factor) gather(v []float64) []float64 {
	f.work = pages.Resize(f.work, len(f.variables))
	for i, j := range f.variables {
		f.work[i] = 0
		if j >= 0 {
			f.work[i] = v[j]
		}
	}
	return f.work
}

// Solve solves RᵀRx = v on the factor's variables, and overwrites their entries of v with x. The vector v is indexed by
// variable, and its other entries are left as they are.
func (f *Factor) Solve(v []float64) {
	r, x := f.block(0, len(f.variables), 0), f.gather(v)
	f.Set.SolveTriangle(r, x, true)
	f.Set.SolveTriangle(r, x, false)
	for i, j := range f.variables {
		if j >= 0 {
			v[j] = x[i]
		}
	}
}

// AddInverseProducts adds W·(RᵀR)⁻¹·Wᵀ to dst, where W is restricted to the factor's variables. Each row of w is indexed by variable.
func (f *Factor) AddInverseProducts(dst, w blas64.General) {
	const height = 32
	n := len(f.variables)
	if n == 0 {
		return
	}
	f.work = pages.Resize(f.work, n*w.Rows)
	x := blas64.General{Rows: n, Cols: w.Rows, Stride: w.Rows, Data: f.work} // becomes R⁻ᵀWᵀ
	clear(x.Data)
	for i, j := range f.variables {
		for k := 0; j >= 0 && k < w.Rows; k++ {
			kernel.Row(x, i)[k] = kernel.Row(w, k)[j]
		}
	}
	for top := 0; top < n; top += height {
		bottom := min(top+height, n)
		for i := top; i < bottom; i++ {
			row, solved := kernel.Row(f.r, i), kernel.Row(x, i)
			floats.Scale(1/row[i], solved)
			for l := i + 1; l < bottom; l++ {
				floats.AddScaled(kernel.Row(x, l), -row[l], solved)
			}
		}
		if bottom < n {
			f.Set.AddProduct(kernel.Block(x, bottom, n, 0, x.Cols), -1, f.block(top, bottom, bottom), kernel.Block(x, top, bottom, 0, x.Cols))
		}
	}
	f.Set.AddProduct(dst, 1, x, x)
}

// Update changes the factor to match H + uuᵀ − vvᵀ. If that matrix is not safely positive definite, it removes every
// variable instead.
func (f *Factor) Update(u, v []float64) {
	r := f.block(0, len(f.variables), 0)
	if !f.Set.RankOne(r, f.gather(u), false) || !f.Set.RankOne(r, f.gather(v), true) {
		f.Reset()
	}
}

// Scale changes the factor to match t·H. The factor must have no ridge.
func (f *Factor) Scale(t float64) {
	for i, j := range f.variables {
		if j >= 0 {
			floats.Scale(math.Sqrt(t), kernel.Row(f.r, i)[i:len(f.variables)])
		}
	}
}

// NearlySingular reports whether the lift affects the solutions noticeably. It does if h on the factor's variables,
// scaled to a diagonal of ones, has an eigenvalue below a hundred times the lift. Two steps of inverse iteration are
// enough to reveal such an eigenvalue.
func (f *Factor) NearlySingular(h blas64.General) bool {
	v, growth := make([]float64, h.Rows), 0.0
	scale := func(by float64) {
		for _, j := range f.variables {
			if j >= 0 {
				v[j] *= by * math.Sqrt(h.Data[int(j)*h.Stride+int(j)])
			}
		}
	}
	for _, j := range f.variables {
		if j >= 0 {
			v[j] = math.Sin(float64(j+1) * float64(j+1))
		}
	}
	for k := 0; k < 2 && len(f.variables) > f.holes; k++ {
		scale(1 / floats.Norm(v, 2))
		f.Solve(v)
		scale(1)
		growth = floats.Norm(v, 2)
	}
	return !(growth*100*cmp.Or(f.Lift, DefaultLift) < 1)
}

// Sound reports whether every pivot is above the lift of its diagonal entry. If so, h is positive semidefinite on the
// factor's variables, to within that lift.
func (f *Factor) Sound(h blas64.General) bool {
	return f.PivotsExceed(h, 1.01*cmp.Or(f.Lift, DefaultLift))
}

// PivotsExceed reports whether every pivot, which is the square of a diagonal entry of R, is above the given fraction
// of its entry on h's diagonal.
func (f *Factor) PivotsExceed(h blas64.General, share float64) bool {
	for i, j := range f.variables {
		if pivot := f.r.Data[i*f.r.Stride+i]; j >= 0 && !(pivot*pivot > share*h.Data[int(j)*h.Stride+int(j)]) {
			return false
		}
	}
	return true
}
