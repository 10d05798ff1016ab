// Package ldl factors sparse symmetric matrices as LDLᵀ, without pivoting. That
// suits positive definite and quasi-definite ones, which have such a factor in
// any order (Vanderbei 1995), so the order can be chosen for sparsity alone.
package ldl

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Entries calls visit once for each pair of entries off the diagonal.
type Entries func(visit func(i, j int32, value float64))

// Factor is the factor of a matrix whose diagonal may change. It serves one
// goroutine at a time.
type Factor struct {
	order  []int32 // the original index at each place
	parent []int32 // the elimination tree
	upper  columns // of the reordered matrix, above the diagonal
	lower  columns // of L, below the diagonal; allocated on first use
	pivots []float64

	filled         []int
	visited, stack []int32
	work           []float64
}

type columns struct {
	start []int
	row   []int32
	value []float64
}

// Analyse orders an n × n matrix and finds the shape of its factor. It returns
// nil if that has more than limit entries.
func Analyse(n int, entries Entries, limit int) *Factor {
	f := &Factor{order: minimumDegree(graph(n, entries)), pivots: make([]float64, n), work: make([]float64, n)}
	f.filled, f.visited, f.stack = make([]int, n), make([]int32, n), make([]int32, n)
	f.reorder(entries)
	f.parent, f.lower.start = slices.Repeat([]int32{none}, n), make([]int, n+1)
	for k := range int32(n) {
		f.visited[k] = k
		for _, i := range f.upper.row[f.upper.start[k]:f.upper.start[k+1]] {
			for ; f.visited[i] != k; i = f.parent[i] {
				if f.parent[i] == none {
					f.parent[i] = k
				}
				f.visited[i] = k
				f.lower.start[i+1]++
				limit--
			}
		}
		if limit < 0 {
			return nil
		}
	}
	accumulate(f.lower.start)
	return f
}

func accumulate(counts []int) {
	for k := 1; k < len(counts); k++ {
		counts[k] += counts[k-1]
	}
}

func graph(n int, entries Entries) [][]int32 {
	start := make([]int, n+1)
	entries(func(i, j int32, _ float64) { start[i+1]++; start[j+1]++ })
	accumulate(start)
	all, links := make([]int32, start[n]), make([][]int32, n)
	for i := range links {
		links[i] = all[start[i]:start[i]:start[i+1]]
	}
	entries(func(i, j int32, _ float64) { links[i], links[j] = append(links[i], j), append(links[j], i) })
	return links
}

func (f *Factor) reorder(entries Entries) {
	n, place, u := len(f.order), f.stack, &f.upper
	for k, i := range f.order {
		place[i] = int32(k)
	}
	u.start = make([]int, n+1)
	entries(func(i, j int32, _ float64) { u.start[max(place[i], place[j])+1]++ })
	accumulate(u.start)
	u.row, u.value = make([]int32, u.start[n]), make([]float64, u.start[n])
	copy(f.filled, u.start)
	entries(func(i, j int32, value float64) {
		column := max(place[i], place[j])
		u.row[f.filled[column]], u.value[f.filled[column]] = min(place[i], place[j]), value
		f.filled[column]++
	})
}

// Work returns the multiplications in one call of Factorise.
func (f *Factor) Work() (work float64) {
	for k := range f.order {
		count := float64(f.lower.start[k+1] - f.lower.start[k])
		work += count * (count + 1) / 2
	}
	return work
}

// Factorise factors the matrix with the given diagonal. Each pivot must have
// the sign of its diagonal entry. It replaces those that do not, or that are
// smaller than floor, and returns their number. It gives up, with −1, if stopped
// returns true.
func (f *Factor) Factorise(diagonal []float64, floor float64, stopped func() bool) (replaced int) {
	n, l, y := len(f.order), &f.lower, f.work
	if l.row == nil {
		l.row, l.value = make([]int32, l.start[n]), make([]float64, l.start[n])
	}
	copy(f.filled, l.start)
	clear(y)
	for k := range int32(n) {
		if k%256 == 255 && stopped() {
			return -1
		}
		// Row k of L solves a sparse triangular system.
		own := diagonal[f.order[k]]
		pivot, gross := own, math.Abs(own)
		for pattern := f.scatter(k); len(pattern) > 0; {
			width := f.update(pattern)
			for _, j := range pattern[:width] {
				entry := y[j] / f.pivots[j]
				pivot, gross = pivot-entry*y[j], gross+math.Abs(entry*y[j])
				l.row[f.filled[j]], l.value[f.filled[j]], y[j] = k, entry, 0
				f.filled[j]++
			}
			pattern = pattern[width:]
		}
		if !(pivot*math.Copysign(1, own) >= floor) {
			pivot = math.Copysign(max(math.Abs(pivot), 1e-13*gross, floor), own)
			replaced++
		}
		f.pivots[k] = pivot
	}
	return replaced
}

// scatter spreads column k of the matrix over f.work, and returns the pattern
// of row k of L, with each column before its ancestors.
func (f *Factor) scatter(k int32) []int32 {
	top := len(f.stack)
	f.visited[k] = k
	for p := f.upper.start[k]; p < f.upper.start[k+1]; p++ {
		i, depth := f.upper.row[p], 0
		for f.work[i] = f.upper.value[p]; f.visited[i] != k; i = f.parent[i] {
			f.stack[depth], f.visited[i] = i, k
			depth++
		}
		for ; depth > 0; depth, top = depth-1, top-1 {
			f.stack[top-1] = f.stack[depth-1]
		}
	}
	return f.stack[top:]
}

// update subtracts the first columns of a pattern from f.work, and returns how
// many it took. Four in a chain with the same rows, as most of a large factor's
// are, share one pass over those rows.
func (f *Factor) update(pattern []int32) (width int) {
	l, y, j := &f.lower, f.work, pattern[0]
	column := func(j int32) []float64 { return l.value[l.start[j]:f.filled[j]] }
	a := column(j)
	rows := l.row[l.start[j]:f.filled[j]]
	if len(a) < 8 || len(pattern) < 4 || pattern[1] != rows[0] || pattern[2] != rows[1] || pattern[3] != rows[2] ||
		len(column(rows[0])) != len(a)-1 || len(column(rows[1])) != len(a)-2 || len(column(rows[2])) != len(a)-3 {
		ya := y[j]
		for p, i := range rows[:len(a)] {
			y[i] -= ya * a[p]
		}
		return 1
	}
	b, c, d := column(rows[0]), column(rows[1]), column(rows[2])
	ya := y[j]
	yb := y[rows[0]] - ya*a[0]
	yc := y[rows[1]] - ya*a[1] - yb*b[0]
	yd := y[rows[2]] - ya*a[2] - yb*b[1] - yc*c[0]
	y[rows[0]], y[rows[1]], y[rows[2]] = yb, yc, yd
	a, b, c = a[3:][:len(d)], b[2:][:len(d)], c[1:][:len(d)]
	for p, i := range rows[3:][:len(d)] {
		y[i] -= (ya*a[p] + yb*b[p]) + (yc*c[p] + yd*d[p])
	}
	return 4
}

// Solve overwrites b with the solution of the factored system.
func (f *Factor) Solve(b []float64) {
	l, y := &f.lower, f.work
	for k, i := range f.order {
		y[k] = b[i]
	}
	for j, yj := range y {
		values := l.value[l.start[j]:l.start[j+1]]
		for p, i := range l.row[l.start[j]:l.start[j+1]][:len(values)] {
			y[i] -= yj * values[p]
		}
	}
	floats.Div(y, f.pivots)
	for j := len(y) - 1; j >= 0; j-- {
		sum, values := y[j], l.value[l.start[j]:l.start[j+1]]
		for p, i := range l.row[l.start[j]:l.start[j+1]][:len(values)] {
			sum -= values[p] * y[i]
		}
		y[j], b[f.order[j]] = sum, sum
	}
}
