package kernel

import (
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Transpose returns a copy of Aᵀ whose rows are sorted by column. The matrix must be Trusted.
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
	blocks := func(k int, visit func(CSR, int)) { visit(a.Slice(cuts[k], cuts[k+1]), cuts[k]) }
	t.AppendColumns(Scatter.InGo, nil, all, all, counts, len(a.Value), blocks)
	return t
}

// AppendColumns copies some columns of a source matrix to new rows at the end of t. The source's rows are divided into
// parts, with one thread for each.
//
//   - scatter is the kernel Columnwise.ScatterColumns, and scratch is where larger arrays for t come from.
//   - place gives each column of the source its position in columns, or −1.
//   - counts[k][j] is the number of entries that column j has in part k.
//   - entries is the number of entries in the whole source, which limits the room that t reserves.
//   - blocks visits the blocks of rows in one part, in order, and gives the number of each block's first row.
func (t *CSR) AppendColumns(
	scatter func(Scatter, CSR, int), scratch *pages.Scratch, columns, place []int32, counts [][]int32, entries int,
	blocks func(part int, visit func(a CSR, top int)),
) {
	next := make([][]int, len(counts)) // each part's Scatter.Next
	end := len(t.Value)
	for k := range next {
		next[k] = make([]int, len(columns))
	}
	for n, j := range columns {
		for k := range next {
			next[k][n] = end
			end += int(counts[k][j])
		}
		t.Start = append(t.Start, end)
	}
	t.Rows += len(columns)
	t.Column = pages.In[int32](scratch).Extend(t.Column, end, entries)
	t.Value = pages.In[float64](scratch).Extend(t.Value, end, entries)
	wanted := Mark(columns, place)
	workers.NewPool(len(counts), func(k int) {
		blocks(k, func(a CSR, top int) { scatter(Scatter{wanted, place, next[k], t.Column, t.Value}, a, top) })
	}).Run()
}

// InGo implements Columnwise.ScatterColumns in Go. It finds the wanted entries of a chunk without branching, and then
// fetches all their values, so that the cache misses overlap.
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
