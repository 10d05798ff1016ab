package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// MultiClassSubset is some variables of a MultiClass. It holds each column that they use once.
type MultiClassSubset struct {
	parent    *MultiClass
	columns   *Subset
	variables []int32
	// place gives each variable's position in columns, or −1 for an intercept.
	place   []int32
	byClass [][]int32 // the variables' own positions

	own          []float64 // a value for each column
	height       int       // the rows of the matrix
	all          []int32   // the rows
	ones, shares []float64
	scratch      []hessianScratch
	gram         blas64.General // see ColumnGram
}

// Pack returns a subset with no variables. A Whole one is a copy like any other.
func (s *MultiClass) Pack(layout Layout) Packed {
	if layout == Whole {
		layout = ByRows
	}
	rows, _ := s.m.Dims()
	return &MultiClassSubset{parent: s, height: rows, columns: s.m.NewSubset(layout), byClass: make([][]int32, s.Classes)}
}

// The rest of Packed.

func (s *MultiClassSubset) Width() int { return len(s.variables) }
func (s *MultiClassSubset) Release()   { s.columns.Release() }

func (s *MultiClassSubset) Change(kept, added []int32) {
	for n, from := range kept {
		s.variables[n] = s.variables[from]
	}
	s.variables = append(s.variables[:len(kept)], added...)
	classes, place := int32(s.parent.Classes), map[int32]int32{}
	for _, j := range s.variables {
		if int(j) < s.parent.Intercepts() {
			place[j/classes] = -1
		}
	}
	var keptColumns, addedColumns []int32
	for n, column := range s.columns.Columns {
		if _, used := place[column]; used {
			place[column], keptColumns = int32(len(keptColumns)), append(keptColumns, int32(n))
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
		s.own = pages.Resize(s.own, len(place))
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
		s.place, s.byClass[j%classes] = append(s.place, at), append(s.byClass[j%classes], int32(n))
	}
}

// Class returns that of the variable at position n.
func (s *MultiClassSubset) Class(n int) int { return int(s.variables[n]) % s.parent.Classes }

// ByClass returns the variables' positions, in order of class.
func (s *MultiClassSubset) ByClass() []int32 { return slices.Concat(s.byClass...) }

// Offset returns what is still to be subtracted from a Column.
func (s *MultiClassSubset) Offset(n int) float64 {
	if s.place[n] < 0 {
		return 0
	}
	return s.columns.Offsets[s.place[n]]
}

// Column returns the entries of the variable at position n of a ByColumns subset.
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

func (s *MultiClassSubset) Mul(z, x []float64, shift float64) {
	for k, members := range s.byClass {
		scores, constant := s.parent.ofClass(z, k), shift
		if len(s.own) == 0 {
			for _, n := range members {
				constant += x[n]
			}
			for i := range scores {
				scores[i] = constant
			}
			continue
		}
		if s.columns.layout == ByColumns && s.parent.m.Sparse() { // where each class has columns of its own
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
		clear(s.own)
		for _, n := range members {
			if at := s.place[n]; at >= 0 {
				s.own[at] = x[n]
			} else {
				constant += x[n]
			}
		}
		s.columns.Mul(scores, s.own, constant)
	}
}

func (s *MultiClassSubset) MulTrans(g, r []float64) float64 {
	return s.parent.m.reduce(kernel.Sums{Slope: s.ownMulTrans(g, r)}, g).Slope
}

func (s *MultiClassSubset) ownMulTrans(g, r []float64) (total float64) {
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
		if len(s.own) == 0 {
			sum = s.parent.m.set.Sum(slopes)
		} else {
			sum = s.columns.ownMulTrans(s.own, slopes)
		}
		for _, n := range members {
			g[n] = sum
			if s.place[n] >= 0 {
				g[n] = s.own[s.place[n]]
			}
		}
		total += sum
	}
	return total
}

func (s *MultiClassSubset) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	s.Mul(pass.Z, pass.X, pass.Shift)
	sums := s.parent.m.set.Loss(pass.Slopes, pass.Z, pass.Loss)
	s.ownMulTrans(g, pass.Slopes)
	return s.parent.m.reduce(sums, g)
}
