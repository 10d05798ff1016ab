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

// Factor is the LDLᵀ factor of a matrix whose diagonal may change, while its other entries stay fixed. Analyse makes
// one, Factorise computes it for a diagonal, and Solve uses it. It serves one goroutine at a time.
type Factor struct {
	// Analyse sets these fields. Rows and columns are numbered in the order of elimination.
	order      []int32 // the original index of each column
	supernodes []supernode
	rows       []int32  // the rows of each supernode in turn
	updates    []update // the updates that each supernode receives, in turn
	entries    []entry  // the matrix's entries below the diagonal
	targets    []int32  // for each product of two entries of a short supernode, the index in values that it changes
	size       int      // the length of values
	work       float64  // the result of Work

	// Factorise sets these fields.
	values    []float64 // the entries of L, one supernode after another
	pivots    []float64 // the diagonal of D
	termSizes []float64 // for each pivot, the sum of the absolute values of the terms subtracted from it

	// These fields are working storage.
	position        []int32   // each row's index among the rows of the current supernode
	scaled, product []float64 // for subtractProduct
	y, gathered     []float64 // for Solve
}

// supernode is some consecutive columns of L that are stored with the same rows, as a dense block. Its first rows are
// those on the diagonal. Its values hold one column after another, each with an entry for every row.
type supernode struct {
	first, width, height int32 // its first column, and its numbers of columns and of rows
	updates              int32 // the number of updates that it receives
	rowsAt, valuesAt     int   // where it starts in Factor.rows and in Factor.values
}

// isShort reports whether the supernode is a single column with so few rows that finding their places in later columns
// would cost more than the arithmetic. Those places are stored in Factor.targets, and the supernode updates them as
// soon as it is factored.
func (s *supernode) isShort() bool { return s.width == 1 && s.height <= tallestShort }

// tallestShort is the most rows that a short supernode has.
const tallestShort = 12

// update says that a supernode must subtract the terms of the earlier supernode numbered from, whose rows at the
// positions [lo, hi) are among its own columns.
type update struct{ from, lo, hi int32 }

// entry is an entry of the matrix.
type entry struct {
	at    int // its index in Factor.values
	value float64
}

func (f *Factor) rowsOf(s *supernode) []int32 { return f.rows[s.rowsAt:][:s.height] }

func (f *Factor) valuesOf(s *supernode) []float64 {
	return f.values[s.valuesAt:][:int(s.width)*int(s.height)]
}

// Work returns the cost of Factorise, as a number of multiplications in scalar code.
func (f *Factor) Work() float64 { return f.work }

// Factorise factors the matrix with the given diagonal. Each pivot must have the sign of its diagonal entry, and an
// absolute value of at least floor. It replaces any other pivot, and returns how many it replaced. It calls stopped
// from time to time, and gives up and returns −1 if the answer is true.
func (f *Factor) Factorise(dense kernel.Triangles, diagonal []float64, floor float64, stopped func() bool) (replaced int) {
	if f.values == nil {
		f.values = make([]float64, f.size)
	} else {
		clear(f.values)
	}
	for _, e := range f.entries {
		f.values[e.at] = e.value
	}
	clear(f.termSizes)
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
				pivot = math.Copysign(max(math.Abs(pivot), 1e-13*(math.Abs(own)+f.termSizes[j]), floor), own)
				replaced++
			}
			f.pivots[j] = pivot
			column = column[1:]
			inverse := 1 / pivot
			for p, i := range rows[t+1:][:len(column)] {
				l := column[p] * inverse
				column[p], f.termSizes[i] = l, f.termSizes[i]+math.Abs(l*column[p])
			}
			if done := t + 1; done < int(s.width) {
				// Each finished run of 2ⁿ columns updates the next 2ⁿ, as a recursive halving of the supernode would.
				run := done & -done
				f.subtract(dense, s, s, done-run, done, done, min(done+run, int(s.width)))
			} else if s.isShort() {
				targets = scatter(f.values, targets, column, pivot)
			}
		}
	}
	return replaced
}

// scatter subtracts the terms of a short supernode from the later columns, given its entries below the diagonal and its
// pivot. It uses one target for each term, and returns the targets that are left.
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

// subtract updates the supernode s with the terms from the columns [first, last) of the supernode from. It changes the
// columns of s that are the rows of from at the positions [lo, hi). The vector f.position must describe s.
func (f *Factor) subtract(dense kernel.Triangles, s, from *supernode, first, last, lo, hi int) {
	const leastProduct = 1500 // with fewer multiplications, a call to the back end costs more than it saves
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

// subtractProduct does the work of subtract as one matrix product. The block is part of Lᵀ, with a row for each of the
// pivots and a column for each of the given rows of L. The first count of those rows are columns of s.
func (f *Factor) subtractProduct(dense kernel.Triangles, s *supernode, rows []int32, count int, pivots []float64, block blas64.General) {
	f.scaled = slices.Grow(f.scaled[:0], block.Rows*count)[:block.Rows*count]
	for t, pivot := range pivots {
		scaled := f.scaled[t*count:][:count]
		for p, l := range block.Data[t*block.Stride:][:count] {
			scaled[p] = l * pivot
		}
	}
	scaled, values, height := blas64.General{Rows: block.Rows, Cols: count, Stride: count, Data: f.scaled}, f.valuesOf(s), int(s.height)
	start := int(f.position[rows[0]])
	if int(f.position[rows[len(rows)-1]])-start == len(rows)-1 {
		// The rows are consecutive in s too, so the product can go straight there. What lands above the diagonal is
		// never read.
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
