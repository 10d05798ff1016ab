package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// MultiClassSubset is some variables of a MultiClass. It holds one copy of each column that they use, however many
// classes use that column. A variable's position is its index among the subset's variables.
type MultiClassSubset struct {
	parent    *MultiClass
	columns   *Subset // the columns that the variables use
	variables []int32 // the parent's index for the variable at each position
	// place gives each variable's position in columns, or −1 for an intercept.
	place []int32
	// byClass[k] lists the positions of the variables of class k.
	byClass [][]int32
	// height is the number of this rank's rows.
	height int

	// all lists every row, and ones has a 1 for each. Column makes them when it is first called.
	all  []int32
	ones []float64
	// gram is the part of ColumnGram that has been computed.
	gram blas64.General

	// The other fields are working storage.
	perColumn []float64        // has an entry for each of the columns
	shares    []float64        // for interceptsGram
	scratch   []hessianScratch // for each thread of Gram
}

// Pack returns a subset with no variables. It always copies its columns, so it takes the layout Whole to mean ByRows.
func (s *MultiClass) Pack(layout Layout) Packed {
	if layout == Whole {
		layout = ByRows
	}
	rows, _ := s.m.Dims()
	return &MultiClassSubset{parent: s, height: rows, columns: s.m.NewSubset(layout), byClass: make([][]int32, s.Classes)}
}

// Width returns the number of variables in the subset.
func (s *MultiClassSubset) Width() int { return len(s.variables) }

// Release frees the copy of the columns. The subset must not be used again.
func (s *MultiClassSubset) Release() { s.columns.Release() }

// Change keeps the variables at the given rising positions, and adds others after them.
func (s *MultiClassSubset) Change(kept, added []int32) {
	for n, from := range kept {
		s.variables[n] = s.variables[from]
	}
	s.variables = append(s.variables[:len(kept)], added...)
	classes := int32(s.parent.Classes)
	place := map[int32]int32{} // the new position of each column that is used, or −1 until that is known
	for _, j := range s.variables {
		if int(j) < s.parent.Intercepts() {
			place[j/classes] = -1
		}
	}
	var keptColumns, addedColumns []int32
	for n, column := range s.columns.Columns {
		if _, used := place[column]; used {
			place[column] = int32(len(keptColumns))
			keptColumns = append(keptColumns, int32(n))
		}
	}
	for column, at := range place {
		if at < 0 {
			addedColumns = append(addedColumns, column)
		}
	}
	slices.Sort(addedColumns)
	for n, column := range addedColumns {
		place[column] = int32(len(keptColumns) + n)
	}
	if len(addedColumns) > 0 || len(keptColumns) < len(s.columns.Columns) || s.columns.products == nil {
		s.columns.Change(keptColumns, addedColumns)
		s.keepInGram(keptColumns)
		s.perColumn = pages.Resize(s.perColumn, len(place))
	}
	s.place = s.place[:0]
	for k := range s.byClass {
		s.byClass[k] = s.byClass[k][:0]
	}
	for n, j := range s.variables {
		at, isColumn := place[j/classes]
		if !isColumn {
			at = -1
		}
		s.place = append(s.place, at)
		s.byClass[j%classes] = append(s.byClass[j%classes], int32(n))
	}
}

// Class returns the class of the variable at position n.
func (s *MultiClassSubset) Class(n int) int { return int(s.variables[n]) % s.parent.Classes }

// ByClass returns the variables' positions, in order of class.
func (s *MultiClassSubset) ByClass() []int32 { return slices.Concat(s.byClass...) }

// Offset returns what must be subtracted from every entry of Column(n), stored or not, to centre that column.
func (s *MultiClassSubset) Offset(n int) float64 {
	if s.place[n] < 0 {
		return 0
	}
	return s.columns.Offsets[s.place[n]]
}

// Column returns the stored entries of the column of the variable at position n, and the rows that they are in. The
// layout must be ByColumns.
func (s *MultiClassSubset) Column(n int) (rows []int32, values []float64) {
	if s.all == nil {
		s.all, s.ones = make([]int32, s.height), slices.Repeat([]float64{1}, s.height)
		for i := range s.all {
			s.all[i] = int32(i)
		}
	}
	if s.place[n] < 0 {
		return s.all, s.ones
	}
	rows, values = s.columns.Column(int(s.place[n]))
	if !s.parent.m.Sparse() {
		rows = s.all
	}
	return rows, values
}

// Mul sets z to every class's scores under the subset's variables x, plus shift.
func (s *MultiClassSubset) Mul(z, x []float64, shift float64) {
	for k, members := range s.byClass {
		scores, constant := s.parent.ofClass(z, k), shift
		if len(s.perColumn) == 0 {
			for _, n := range members {
				constant += x[n]
			}
			for i := range scores {
				scores[i] = constant
			}
			continue
		}
		if s.columns.layout == ByColumns && s.parent.m.Sparse() { // read only the columns that this class uses
			clear(scores)
			for _, n := range members {
				if rows, values := s.Column(int(n)); x[n] != 0 {
					for l, i := range rows {
						scores[i] += x[n] * values[l]
					}
					constant -= x[n] * s.Offset(int(n))
				}
			}
			kernel.Offset(scores, constant, nil)
			continue
		}
		clear(s.perColumn)
		for _, n := range members {
			if at := s.place[n]; at >= 0 {
				s.perColumn[at] = x[n]
			} else {
				constant += x[n]
			}
		}
		s.columns.Mul(scores, s.perColumn, constant)
	}
}

// MulTrans sets g to the product of the subset's transpose with r, and returns Σ r_i.
func (s *MultiClassSubset) MulTrans(g, r []float64) float64 {
	return s.parent.m.reduce(kernel.Sums{Slope: s.localMulTrans(g, r)}, g).Slope
}

// localMulTrans does the work of MulTrans on this rank's rows, with no sum over the ranks.
func (s *MultiClassSubset) localMulTrans(g, r []float64) (total float64) {
	for k, members := range s.byClass {
		slopes := s.parent.ofClass(r, k)
		if s.columns.layout == ByColumns && s.parent.m.Sparse() {
			sum := s.parent.m.set.Sum(slopes)
			for _, n := range members {
				rows, values := s.Column(int(n))
				product := 0.0
				for l, i := range rows {
					product += slopes[i] * values[l]
				}
				g[n] = product - sum*s.Offset(int(n))
			}
			total += sum
			continue
		}
		var sum float64
		if len(s.perColumn) == 0 {
			sum = s.parent.m.set.Sum(slopes)
		} else {
			sum = s.columns.localMulTrans(s.perColumn, slopes)
		}
		for _, n := range members {
			g[n] = sum
			if s.place[n] >= 0 {
				g[n] = s.perColumn[s.place[n]]
			}
		}
		total += sum
	}
	return total
}

// Gradient does what Matrix.Gradient does, for the subset's variables.
func (s *MultiClassSubset) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	s.Mul(pass.Z, pass.X, pass.Shift)
	sums := s.parent.m.set.Loss(pass.Slopes, pass.Z, pass.Loss)
	s.localMulTrans(g, pass.Slopes)
	return s.parent.m.reduce(sums, g)
}
