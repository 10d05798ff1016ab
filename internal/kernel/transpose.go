package kernel

import (
	"github.com/reprise-opt/reprise/internal/pages"
	"github.com/reprise-opt/reprise/internal/team"
)

// Transpose returns Aᵀ with sorted rows, for a Trusted matrix.
func (a CSR) Transpose(threads int) CSR {
	cuts := a.Cuts(threads)
	counts, all := make([][]int32, len(cuts)-1), make([]int32, a.Cols)
	team.New(len(counts), func(k int) {
		counts[k] = make([]int32, a.Cols)
		for _, j := range a.Column[a.Start[cuts[k]]:a.Start[cuts[k+1]]] {
			counts[k][j]++
		}
	}).Run()
	for j := range all {
		all[j] = int32(j)
	}
	t := CSR{Cols: a.Rows, Start: []int{0}, Trusted: true}
	t.AppendColumns(a, all, all, cuts, counts)
	return t
}

// AppendColumns adds some columns of a to t, as rows. place gives each column's
// position among those, or −1. counts gives each column's entries in each range
// of rows between the cuts.
func (t *CSR) AppendColumns(a CSR, columns, place []int32, cuts []int, counts [][]int32) {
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
	t.Column, t.Value = pages.Extend(t.Column, end, len(a.Value)), pages.Extend(t.Value, end, len(a.Value))
	team.New(len(counts), func(k int) {
		next, rows, values := next[k], t.Column, t.Value
		for i := cuts[k]; i < cuts[k+1]; i++ {
			columns, entries := a.Row(i)
			for l, j := range columns {
				if n := place[j]; n >= 0 {
					to := next[n]
					rows[to], values[to], next[n] = int32(i), entries[l], to+1
				}
			}
		}
	}).Run()
}
