package term

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Relearner is a term that may have learnt something from the training rows, such as a mean. Each fold of
// a cross-validation learns it again, so that nothing leaks from the rows that the fold holds out.
type Relearner interface {
	Term
	// IsLearnt reports whether the term depends on the training rows at all.
	IsLearnt(Rarity) bool
	// Changes reports whether the term may be different in a fold. It is asked of one fold after another, and should be quick.
	Changes(*Fold) bool
	// Relearn returns the term as it is in a fold. That term must have the same width.
	Relearn(*Fold) Term
}

// Inverter is a term whose features show the value of its source column. A fold gets its rows
// back from the matrix in this way, so that the table need not be kept in memory beside the matrix.
// Each column that a Relearner reads must therefore have an Inverter among its terms.
type Inverter interface {
	Term
	// Invert is given each of the term's features that is not 0, counted from the term's first, and sets the source's value in the row.
	Invert(feature int, value float64, row []float64)
}

// zeroInverter is an Inverter whose source is not 0 in a row in which its features all are.
type zeroInverter interface{ ValueOfZeros() float64 }

// Learnt is a matrix of features whose terms can be learnt again without some of its rows.
type Learnt struct {
	*shard.Matrix
	list    *List
	weights []float64 // nil if they are all 1
	rarity  Rarity

	learnt   []int        // the positions in the list of the terms that depend on the training rows
	firstOf  map[Term]int // the first feature of each of those terms
	inverter []inverter   // for each feature
	needed   []int        // the columns that those terms read
	zeros    []float64    // the row whose features are all 0
	counts   []int        // for each feature, the rows that have it
}

// inverter is the Inverter that a feature belongs to, with the position of its first feature. The Inverter is
// nil if the feature has none, or if no term that is learnt needs the value that the feature shows.
type inverter struct {
	Inverter
	first int
}

// ForFolds is given the matrix of features that the list gave for its training rows, and the weights
// of those rows or nil. It returns the matrix as a *Learnt, or as it is if no term depends on the rows.
func (l *List) ForFolds(m *shard.Matrix, weights []float64, rarity Rarity) mat.Matrix {
	view := &Learnt{Matrix: m, list: l, weights: weights, rarity: rarity, firstOf: map[Term]int{}}
	isNeeded := make([]bool, l.columns)
	for k, t := range l.terms {
		if r, ok := t.Term.(Relearner); ok && r.IsLearnt(rarity) {
			view.learnt = append(view.learnt, k)
			view.firstOf[t.Term] = t.first
			for _, column := range t.Sources() {
				isNeeded[column] = true
			}
		}
	}
	if view.learnt == nil {
		return m
	}
	for column, needed := range isNeeded {
		if needed {
			view.needed = append(view.needed, column)
		}
	}
	view.findInverters(isNeeded)
	view.counts = make([]int, l.width)
	for i := range m.Rows {
		view.countFeatures(i, 1, view.counts)
	}
	return view
}

// findInverters prepares to get back the values of the columns that are needed.
func (l *Learnt) findInverters(isNeeded []bool) {
	l.inverter, l.zeros = make([]inverter, l.list.width), make([]float64, l.list.columns)
	for _, t := range l.list.terms {
		own, ok := t.Term.(Inverter)
		if !ok || !isNeeded[t.Sources()[0]] {
			continue
		}
		for k := range t.Width() {
			l.inverter[t.first+k] = inverter{own, t.first}
		}
		if z, ok := own.(zeroInverter); ok {
			l.zeros[t.Sources()[0]] = z.ValueOfZeros()
		}
	}
}

func (l *Learnt) weight(i int) float64 {
	if l.weights == nil {
		return 1
	}
	return l.weights[i]
}

// countFeatures adds step to the count of each feature that is not 0 in row i, unless the row's weight is 0.
func (l *Learnt) countFeatures(i, step int, counts []int) {
	if l.weight(i) == 0 {
		return
	}
	indices, values := l.Row(i, nil)
	for j, value := range values {
		if indices != nil {
			j = int(indices[j])
		}
		if value != 0 {
			counts[j] += step
		}
	}
}

// sourcesOf sets row to the values that the features of row i came from. Only the columns that a learnt term reads are set.
func (l *Learnt) sourcesOf(i int, row []float64) {
	for _, column := range l.needed {
		row[column] = l.zeros[column]
	}
	indices, values := l.Row(i, nil)
	for j, value := range values {
		if indices != nil {
			j = int(indices[j])
		}
		if own := &l.inverter[j]; own.Inverter != nil && value != 0 {
			own.Invert(j-own.first, value, row)
		}
	}
}

// WithoutRows returns a function that makes the features of all the rows, as they would be had the held-out
// rows not been seen. It returns nil if that would change nothing. The held-out rows are in rising order.
func (l *Learnt) WithoutRows(heldOut []int) func() *shard.Matrix {
	fold := &Fold{Rarity: l.rarity, all: l, heldOut: heldOut}
	var changed []placed
	for _, k := range l.learnt {
		if t := l.list.terms[k]; t.Term.(Relearner).Changes(fold) {
			changed = append(changed, t)
		}
	}
	if changed == nil {
		return nil
	}
	fold.counts = nil  // which need not take memory until the fold's turn comes
	var once sync.Once // the terms are learnt by the goroutine that first needs them, so that the folds share the work
	return func() *shard.Matrix {
		once.Do(func() {
			for k, t := range changed {
				changed[k].Term = t.Term.(Relearner).Relearn(fold)
			}
			fold = nil
		})
		return l.With(l.replace(changed))
	}
}

// replace returns a copy of the matrix in which some terms have given their features anew. The terms are in the order of their features.
func (l *Learnt) replace(terms []placed) storage.Matrix {
	row, fresh := make([]float64, l.list.columns), Features{}
	freshFeatures := func(i int) Features {
		l.sourcesOf(i, row)
		fresh.Reset()
		for _, t := range terms {
			t.Apply(row, t.first, &fresh)
		}
		return fresh
	}
	isReplaced := make([]bool, l.Cols)
	for _, t := range terms {
		for k := range t.Width() {
			isReplaced[t.first+k] = true
		}
	}
	whole, _ := l.Whole()
	if whole.IsSparse() {
		return storage.NewCSR(l.replaceSparse(whole.Sparse, isReplaced, freshFeatures))
	}
	return storage.NewDense(replaceDense(whole.Dense, isReplaced, freshFeatures))
}

func replaceDense(m blas64.General, isReplaced []bool, freshFeatures func(i int) Features) blas64.General {
	m.Data = slices.Clone(m.Data)
	for i := range m.Rows {
		features := m.Data[i*m.Stride:][:m.Cols]
		for j, replaced := range isReplaced {
			if replaced {
				features[j] = 0
			}
		}
		fresh := freshFeatures(i)
		for n, j := range fresh.Index {
			features[j] = fresh.Value[n]
		}
	}
	return m
}

func (l *Learnt) replaceSparse(m kernel.CSR, isReplaced []bool, freshFeatures func(i int) Features) kernel.CSR {
	all := Features{make([]int32, 0, len(m.Value)), make([]float64, 0, len(m.Value))}
	m.Start = make([]int, m.Rows+1)
	for i := range m.Rows {
		indices, values := l.Row(i, nil)
		all.merge(Features{indices, values}, isReplaced, freshFeatures(i))
		m.Start[i+1] = len(all.Index)
	}
	m.Column, m.Value = all.Index, all.Value
	return m
}

// merge appends, in rising order, the old features that are not replaced and all the fresh ones.
func (f *Features) merge(old Features, isReplaced []bool, fresh Features) {
	next := 0
	for n, j := range old.Index {
		if isReplaced[j] {
			continue
		}
		for ; next < len(fresh.Index) && fresh.Index[next] < j; next++ {
			f.Add(int(fresh.Index[next]), fresh.Value[next])
		}
		f.Add(int(j), old.Value[n])
	}
	f.Index = append(f.Index, fresh.Index[next:]...)
	f.Value = append(f.Value, fresh.Value[next:]...)
}

// Fold is the training rows of one fold, for a Relearner to learn from.
type Fold struct {
	Rarity Rarity

	all     *Learnt
	heldOut []int
	// These fields are nil until a term asks for them.
	counts []int
	means  []float64
}

// EachRow calls use with each training row's values and weight. The row lasts only for the call.
func (f *Fold) EachRow(use func(row []float64, weight float64)) {
	row, heldOut := make([]float64, f.all.list.columns), f.heldOut
	for i := range f.all.Rows {
		if len(heldOut) > 0 && heldOut[0] == i {
			heldOut = heldOut[1:]
			continue
		}
		f.all.sourcesOf(i, row)
		use(row, f.all.weight(i))
	}
}

// Mean returns the weighted mean of a column over the training rows in which it is not missing, or 0 if there are none.
// It adds up those rows afresh, since the total of all the rows less a held-out outlier would have lost its digits.
func (f *Fold) Mean(column int) float64 {
	if f.means == nil {
		sums, weights := make([]float64, f.all.list.columns), make([]float64, f.all.list.columns)
		f.EachRow(func(row []float64, weight float64) {
			for _, k := range f.all.needed {
				if value := row[k]; !math.IsNaN(value) {
					sums[k] += weight * value
					weights[k] += weight
				}
			}
		})
		for k := range sums {
			sums[k] /= cmp.Or(weights[k], 1)
		}
		f.means = sums
	}
	return f.means[column]
}

// RowsWithFeatures returns, for each feature of a learnt term, the number of training rows in
// which that feature is not 0 and the weight is above 0. It reads only the held-out rows.
func (f *Fold) RowsWithFeatures(t Term) []int {
	if f.counts == nil {
		f.counts = slices.Clone(f.all.counts)
		for _, i := range f.heldOut {
			f.all.countFeatures(i, -1, f.counts)
		}
	}
	return f.counts[f.all.firstOf[t]:][:t.Width()]
}
