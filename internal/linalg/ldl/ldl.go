// Package ldl factors sparse symmetric matrices as LDLᵀ, without pivoting. That
// suits positive definite and quasi-definite ones, which have such a factor in
// any order (Vanderbei 1995), so the order can be chosen for sparsity alone.
//
// The method is supernodal and left-looking (Ng and Peyton 1993): neighbouring columns
// of L with the same rows form a dense block, and large blocks meet in matrix products.
package ldl

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Factor is the factor of a matrix whose diagonal may change. It serves one
// goroutine at a time.
type Factor struct {
	order      []int32 // the original index at each place
	supernodes []supernode
	rows       []int32
	updates    []update
	entries    []entry
	targets    []int32 // where each product within a short column goes among the values
	size       int     // of values
	work       float64

	values, pivots  []float64
	gross           []float64 // the sum of the sizes of the terms of each pivot
	position        []int32   // of each row in the supernode at hand
	scaled, product []float64
	y, gathered     []float64
}

// supernode is some columns of L. Its rows start with those columns' own, and its values
// have one column after another, each with an entry for every row.
type supernode struct {
	first, width, height int32
	updates              int32 // how many it receives
	rowsAt, valuesAt     int
}

// isShort reports whether it is one column with so few rows that finding their places in later columns
// would cost more than the arithmetic. Those places are kept, and it updates them itself.
func (s *supernode) isShort() bool { return s.width == 1 && s.height <= mostShort }

const mostShort = 12

// update says that the rows [lo, hi) of an earlier supernode are columns of a later one.
type update struct{ from, lo, hi int32 }

// entry is one of the matrix, with its place among the values.
type entry struct {
	at    int
	value float64
}

func (f *Factor) rowsOf(s *supernode) []int32 { return f.rows[s.rowsAt:][:s.height] }

func (f *Factor) valuesOf(s *supernode) []float64 {
	return f.values[s.valuesAt:][:int(s.width)*int(s.height)]
}

// Work returns the cost of Factorise, as a number of multiplications in scalar code.
func (f *Factor) Work() float64 { return f.work }

// Factorise factors the matrix with the given diagonal. Each pivot must have
// the sign of its diagonal entry. It replaces those that do not, or that are
// smaller than floor, and returns their number. It gives up, with −1, if stopped
// returns true.
func (f *Factor) Factorise(dense kernel.Triangles, diagonal []float64, floor float64, stopped func() bool) (replaced int) {
	if f.values == nil {
		f.values = make([]float64, f.size)
	} else {
		clear(f.values)
	}
	for _, e := range f.entries {
		f.values[e.at] = e.value
	}
	clear(f.gross)
	updates, targets := f.updates, f.targets
	for k := range f.supernodes {
		s := &f.supernodes[k]
		if (k%4096 == 4095 || s.width > 32) && stopped() {
			return -1
		}
		values, rows := f.valuesOf(s), f.rowsOf(s)
		if s.updates > 0 || s.width > 1 {
			for p, i := range rows {
				f.position[i] = int32(p)
			}
		}
		for _, u := range updates[:s.updates] {
			from := &f.supernodes[u.from]
			f.subtract(dense, s, from, 0, int(from.width), int(u.lo), int(u.hi))
		}
		updates = updates[s.updates:]
		for t, j := range rows[:s.width] {
			own, column := diagonal[f.order[j]], values[t*len(rows):][t:len(rows)]
			pivot := own + column[0]
			if !(own > 0 && pivot >= floor || own < 0 && pivot <= -floor) {
				pivot = math.Copysign(max(math.Abs(pivot), 1e-13*(math.Abs(own)+f.gross[j]), floor), own)
				replaced++
			}
			f.pivots[j], column = pivot, column[1:]
			inverse := 1 / pivot
			for p, i := range rows[t+1:][:len(column)] {
				l := column[p] * inverse
				column[p], f.gross[i] = l, f.gross[i]+math.Abs(l*column[p])
			}
			if done := t + 1; done < int(s.width) {
				// Each finished run of 2ⁿ columns updates the next 2ⁿ, as halving the supernode again and again would.
				run := done & -done
				f.subtract(dense, s, s, done-run, done, done, min(done+run, int(s.width)))
			} else if s.isShort() {
				targets = scatter(f.values, targets, column, pivot)
			}
		}
	}
	return replaced
}

// scatter subtracts a short column's share of the later ones, and returns the targets that are left.
func scatter(values []float64, targets []int32, column []float64, pivot float64) []int32 {
	next := 0
	for p, l := range column {
		l *= pivot
		for _, below := range column[p:] {
			values[targets[next]] -= l * below
			next++
		}
	}
	return targets[next:]
}

// subtract takes the share of from's columns [first, last) out of those columns of s that are from's rows [lo, hi).
func (f *Factor) subtract(dense kernel.Triangles, s, from *supernode, first, last, lo, hi int) {
	const leastProduct = 1500 // multiplications, below which a call to the back end costs more than it saves
	source, rows, pivots, stride := f.valuesOf(from), f.rowsOf(from), f.pivots[from.first:], int(from.height)
	if last-first > 2 && (last-first)*(hi-lo)*(stride-lo) >= leastProduct {
		f.subtractProduct(dense, s, rows[lo:], hi-lo, pivots[first:last], blas64.General{Rows: last - first, Cols: stride - lo, Stride: stride, Data: source[first*stride+lo:]})
		return
	}
	position := f.position
	for p := lo; p < hi; p++ {
		target, below, t := f.values[s.valuesAt+int(rows[p]-s.first)*int(s.height):], rows[p:], first
		for ; t+4 <= last; t += 4 {
			a, b, c, d := source[t*stride+p:][:len(below)], source[(t+1)*stride+p:][:len(below)], source[(t+2)*stride+p:][:len(below)], source[(t+3)*stride+p:][:len(below)]
			sa, sb, sc, sd := a[0]*pivots[t], b[0]*pivots[t+1], c[0]*pivots[t+2], d[0]*pivots[t+3]
			for q, i := range below {
				target[position[i]] -= (sa*a[q] + sb*b[q]) + (sc*c[q] + sd*d[q])
			}
		}
		if t+2 <= last {
			a, b := source[t*stride+p:][:len(below)], source[(t+1)*stride+p:][:len(below)]
			sa, sb := a[0]*pivots[t], b[0]*pivots[t+1]
			for q, i := range below {
				target[position[i]] -= sa*a[q] + sb*b[q]
			}
			t += 2
		}
		if t < last {
			a := source[t*stride+p:][:len(below)]
			sa := a[0] * pivots[t]
			for q, i := range below {
				target[position[i]] -= sa * a[q]
			}
		}
	}
}

// subtractProduct is subtract for a large block of Lᵀ, whose columns are the given rows of L. The first count of them are columns of s.
func (f *Factor) subtractProduct(dense kernel.Triangles, s *supernode, rows []int32, count int, pivots []float64, block blas64.General) {
	f.scaled = slices.Grow(f.scaled[:0], block.Rows*count)[:block.Rows*count]
	for t, pivot := range pivots {
		scaled := f.scaled[t*count:][:count]
		for p, l := range block.Data[t*block.Stride:][:count] {
			scaled[p] = l * pivot
		}
	}
	scaled, values, height := blas64.General{Rows: block.Rows, Cols: count, Stride: count, Data: f.scaled}, f.valuesOf(s), int(s.height)
	if start := int(f.position[rows[0]]); int(f.position[rows[len(rows)-1]])-start == len(rows)-1 {
		// The rows are side by side in s too. What lands above its diagonal is never read.
		dense.AddProduct(blas64.General{Rows: count, Cols: len(rows), Stride: height, Data: values[start*height+start:]}, -1, scaled, block)
		return
	}
	if len(f.product) < count*len(rows) {
		f.product = make([]float64, 2*count*len(rows))
	}
	dense.AddProduct(blas64.General{Rows: count, Cols: len(rows), Stride: len(rows), Data: f.product}, -1, scaled, block)
	for p, j := range rows[:count] {
		target, product := values[int(j-s.first)*height:], f.product[p*len(rows):][:len(rows)]
		for q := p; q < len(rows); q++ {
			target[f.position[rows[q]]] += product[q]
		}
		clear(product)
	}
}
