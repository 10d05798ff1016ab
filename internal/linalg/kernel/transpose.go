package kernel

import (
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Transpose returns Aᵀ with sorted rows, for a Trusted matrix.
func (a CSR) Transpose(threads int) CSR {
	cuts := a.Cuts(threads)
	counts, all := make([][]int32, len(cuts)-1), make([]int32, a.Cols)
	workers.NewPool(len(counts), func(k int) {
		counts[k] = make([]int32, a.Cols)
		for _, j := range a.Column[a.Start[cuts[k]]:a.Start[cuts[k+1]]] {
			counts[k][j]++
		}
	}).Run()
	for j := range all {
		all[j] = int32(j)
	}
	t := CSR{Cols: a.Rows, Start: []int{0}, Trusted: true}
	t.AppendColumns(Scatter.InGo, nil, all, all, counts, len(a.Value), func(k int, visit func(CSR, int)) { visit(a.Slice(cuts[k], cuts[k+1]), cuts[k]) })
	return t
}

// AppendColumns adds some columns of a matrix of so many entries to t, as rows. place gives each
// column's position among those, or −1. counts gives each column's entries in each thread's
// part of the rows, and blocks visits a part in order, with the first row of each block.
func (t *CSR) AppendColumns(scatter func(Scatter, CSR, int), scratch *pages.Scratch, columns, place []int32, counts [][]int32, entries int, blocks func(part int, visit func(a CSR, top int))) {
	next, end := make([][]int, len(counts)), len(t.Value)
	for k := range next {
		next[k] = make([]int, len(columns))
	}
	for n, j := range columns {
		for k := range next {
			next[k][n], end = end, end+int(counts[k][j])
		}
		t.Start = append(t.Start, end)
	}
	t.Rows += len(columns)
	t.Column, t.Value = pages.In[int32](scratch).Extend(t.Column, end, entries), pages.In[float64](scratch).Extend(t.Value, end, entries)
	wanted := Mark(columns, place)
	workers.NewPool(len(counts), func(k int) {
		blocks(k, func(a CSR, top int) { scatter(Scatter{wanted, place, next[k], t.Column, t.Value}, a, top) })
	}).Run()
}

// InGo is Columnwise.ScatterColumns. It finds the entries with no
// branch and then fetches their values together, so that the cache misses overlap.
func (s Scatter) InGo(a CSR, top int) {
	wanted, place, next := s.Wanted, s.Place, s.Next
	const chunk = 1 << 11
	var (
		hits   [chunk]int32
		values [chunk]float64
	)
	for from, row := a.Start[0], 0; from < a.Start[a.Rows]; from += chunk {
		columns, found := a.Column[from:min(from+chunk, a.Start[a.Rows])], uint(0)
		for l, j := range columns {
			hits[found%chunk] = int32(l)
			found += wanted.Bit(j)
		}
		for h, l := range hits[:found] {
			values[h] = a.Value[from+int(l)]
		}
		for h, l := range hits[:found] {
			for from+int(l) >= a.Start[row+1] {
				row++
			}
			n := place[columns[l]]
			to := next[n]
			s.Row[to], s.Value[to], next[n] = int32(top+row), values[h], to+1
		}
	}
}
