package coding

import (
	"cmp"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
)

// Learnt is a matrix of features that can be coded again, as if some of its rows had not been seen. It relies on a filled-in
// cell being stored, even as 0.
type Learnt struct {
	*shard.Matrix
	coders  []Coder
	weights []float64
	least   int

	total []int // the rows of each level
}

// Relearning returns the matrix as a *Learnt, or as it is if none of its features was learnt from the rows. The weights may be nil.
func Relearning(m *shard.Matrix, columns []modelfile.Column, weights []float64, rarity Rarity) mat.Matrix {
	l, first := &Learnt{Matrix: m, weights: weights, least: rarity.Least}, 0
	for _, c := range columns {
		if c.Indicator || rarity.appliesTo(c) {
			l.coders = append(l.coders, Coder{Column: c, First: first})
		}
		first += c.Features()
	}
	if l.coders == nil {
		return m
	}
	all := make([]int, m.Rows)
	for i := range all {
		all[i] = i
	}
	l.total = l.count(all)
	return l
}

func (l *Learnt) weight(row int) float64 {
	if l.weights == nil {
		return 1
	}
	return l.weights[row]
}

// count returns, for each feature, how many of some rows have a 1 there and a weight above 0.
func (l *Learnt) count(rows []int) []int {
	counts := make([]int, l.Matrix.Cols)
	for _, i := range rows {
		if l.weight(i) == 0 {
			continue
		}
		columns, values := l.Matrix.Row(i, nil)
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			if v == 1 {
				counts[j]++
			}
		}
	}
	return counts
}

// change is what a row with a 1 in some feature gets: the value in the feature to. If that is a level, the 1 goes.
type change struct {
	to      int
	value   float64
	isLevel bool
}

// WithoutRows returns a function that makes the features as they would be had the held-out rows not been seen, or nil
// if that changes nothing. The held-out rows are in rising order.
func (l *Learnt) WithoutRows(heldOut []int) func() *shard.Matrix {
	held, changes := l.count(heldOut), map[int]change{}
	for _, c := range l.coders {
		last := c.First + c.Features() - 1
		if c.Indicator {
			changes[last] = change{to: c.First}
			continue
		}
		shared := -1 // if the column has no such feature, the first rare level lends its own
		if len(c.Rare) > 0 {
			shared = last
		}
		for j := c.First; j < c.First+len(c.Levels); j++ {
			if rare := l.total[j]-held[j] < l.least; rare && shared < 0 {
				shared = j
			} else if rare {
				changes[j] = change{shared, 1, true}
			}
		}
	}
	if len(changes) == 0 {
		return nil
	}
	var once sync.Once // so that the folds' threads share the work
	return func() *shard.Matrix {
		once.Do(func() { l.setMeans(changes, heldOut) })
		return l.apply(changes)
	}
}

// setMeans adds up the other rows afresh, since a total less a held-out outlier would have lost its digits.
func (l *Learnt) setMeans(changes map[int]change, heldOut []int) {
	for indicator, c := range changes {
		if c.isLevel {
			continue
		}
		var sum, weight float64
		for i, left := 0, heldOut; i < l.Matrix.Rows; i++ {
			if len(left) > 0 && left[0] == i {
				left = left[1:]
			} else if l.Matrix.At(i, indicator) == 0 {
				sum, weight = sum+l.weight(i)*l.Matrix.At(i, c.to), weight+l.weight(i)
			}
		}
		changes[indicator] = change{to: c.to, value: sum / cmp.Or(weight, 1)}
	}
}

func (l *Learnt) apply(changes map[int]change) *shard.Matrix {
	m := l.With(copyOfEntries(l.Matrix))
	changed := make([]bool, m.Cols)
	for j := range changes {
		changed[j] = true
	}
	for i := range m.Rows {
		columns, values := m.Row(i, nil)
		for k, v := range values {
			j := k
			if columns != nil {
				j = int(columns[k])
			}
			if !changed[j] || v != 1 {
				continue
			}
			switch c := changes[j]; {
			case columns == nil && c.isLevel:
				values[j], values[c.to] = 0, 1
			case columns == nil:
				values[c.to] = c.value
			case c.isLevel: // the row stays sorted, since it has one level of each column
				columns[k] = int32(c.to)
			default:
				values[k-1] = c.value
			}
		}
	}
	return m
}

// copyOfEntries returns a copy of a float64 matrix, whose values and column indices may be changed.
func copyOfEntries(m *shard.Matrix) storage.Matrix {
	rows, _ := m.Whole()
	if rows.IsSparse() {
		rows.Sparse.Column, rows.Sparse.Value = slices.Clone(rows.Sparse.Column), slices.Clone(rows.Sparse.Value)
		return storage.NewCSR(rows.Sparse)
	}
	rows.Dense.Data = slices.Clone(rows.Dense.Data)
	return storage.NewDense(rows.Dense)
}
