package kernel

import (
	"cmp"
	"slices"
)

// Used returns the distinct values among some column indices, in rising order. Every index is below cols. The time and
// memory depend on the number of indices, however large cols is.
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
	for j, found := range occurs {
		if found {
			used = append(used, int32(j))
		}
	}
	return used
}

// Renumber sets dst[k] to the position of indices[k] in used, which rises and includes every index. Every index is
// below cols. The time and memory depend on the number of indices, however large cols is.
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

// Marks is a set of columns. It takes one bit for each column of the matrix, and so stays in the cache.
type Marks []uint64

// Mark returns the set of the given columns j for which place[j] is not negative. The vector place has an entry for
// every column of the matrix.
func Mark(columns, place []int32) Marks {
	marks := make(Marks, (len(place)+63)/64)
	for _, j := range columns {
		if place[j] >= 0 {
			marks[j>>6] |= 1 << (j & 63)
		}
	}
	return marks
}

// Bit returns 1 if column j is in the set, and 0 if it is not.
func (m Marks) Bit(j int32) uint { return uint(m[uint32(j)>>6] >> (j & 63) & 1) }

// Remove takes column j out of the set.
func (m Marks) Remove(j int32) { m[j>>6] &^= 1 << (j & 63) }

// Bit returns 1 for true and 0 for false. It compiles to no branch, so a hot loop can use it for a test that would be mispredicted.
func Bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// RowSorter sorts the entries of sparse rows by column. The sort is stable, so entries in the same column keep their
// order. The zero value is ready to use, and keeps its buffer from one row to the next.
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
