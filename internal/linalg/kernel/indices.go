package kernel

import (
	"cmp"
	"slices"
)

// Used returns the columns that occur, in order. Its time and memory follow the indices, however
// many columns there are, as do those of Renumber.
func Used(indices []int32, cols int) (used []int32) {
	if cols > 4*len(indices) {
		used = slices.Clone(indices)
		slices.Sort(used)
		return append([]int32{}, slices.Compact(used)...)
	}
	occurs := make([]bool, cols)
	for _, j := range indices {
		occurs[j] = true
	}
	for j, is := range occurs {
		if is {
			used = append(used, int32(j))
		}
	}
	return used
}

// Renumber sets dst to each index's position among the used ones.
func Renumber(dst, indices, used []int32, cols int) {
	if cols > 4*len(indices) {
		for k, j := range indices {
			n, _ := slices.BinarySearch(used, j)
			dst[k] = int32(n)
		}
		return
	}
	place := make([]int32, cols)
	for n, j := range used {
		place[j] = int32(n)
	}
	for k, j := range indices {
		dst[k] = place[j]
	}
}

// Marks has a bit for each column, and so stays in the cache.
type Marks []uint64

// Mark sets the bits of those of some columns whose place is not negative.
func Mark(columns, place []int32) Marks {
	marks := make(Marks, (len(place)+63)/64)
	for _, j := range columns {
		if place[j] >= 0 {
			marks[j>>6] |= 1 << (j & 63)
		}
	}
	return marks
}

// Bit returns that of column j.
func (m Marks) Bit(j int32) uint { return uint(m[uint32(j)>>6] >> (j & 63) & 1) }

// RowSorter puts the entries of rows in order of column, and keeps that of those in the same one.
type RowSorter []entry

type entry struct {
	column int32
	value  float64
}

// Sort sorts one row in place.
func (s *RowSorter) Sort(columns []int32, values []float64) {
	if slices.IsSorted(columns) {
		return
	}
	*s = (*s)[:0]
	for k, j := range columns {
		*s = append(*s, entry{j, values[k]})
	}
	slices.SortStableFunc(*s, func(a, b entry) int { return cmp.Compare(a.column, b.column) })
	for k, e := range *s {
		columns[k], values[k] = e.column, e.value
	}
}
