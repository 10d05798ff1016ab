package design

import (
	"errors"
	"reflect"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/kernel"
	"github.com/reprise-opt/reprise/sparse"
)

// Stored returns a as a *mat.Dense or a *sparse.Matrix, copying it only if it
// is neither. Sparse types stay sparse.
func Stored(a mat.Matrix) (mat.Matrix, error) {
	if v := reflect.ValueOf(a); a == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, errors.New("the matrix is nil")
	}
	if rows, cols := a.Dims(); rows == 0 || cols == 0 || isSparse(a) {
		return sparse.From(a)
	}
	if dense, ok := a.(*mat.Dense); ok {
		return dense, nil
	}
	return mat.DenseCopyOf(a), nil
}

func isSparse(a mat.Matrix) bool {
	if transpose, ok := a.(mat.Transpose); ok {
		return isSparse(transpose.Matrix)
	}
	_, ok := a.(mat.NonZeroDoer)
	return ok
}

// storage is a dense or a sparse matrix.
type storage interface {
	// Row returns the stored entries of a row. Dense rows have nil columns.
	Row(i int) (columns []int32, values []float64)
	Products(backend blas.Backend) *kernel.Products
}

type dense blas64.General

func (a dense) Row(i int) ([]int32, []float64) { return nil, a.Data[i*a.Stride:][:a.Cols] }

func (a dense) Products(backend blas.Backend) *kernel.Products {
	return backend.Products(blas64.General(a))
}

func storageOf(stored mat.Matrix) storage {
	if a, ok := stored.(*sparse.Matrix); ok {
		return a
	}
	return dense(stored.(*mat.Dense).RawMatrix())
}

func (a dense) rows(lo, hi int) blas64.General {
	return kernel.Block(blas64.General(a), lo, hi, 0, a.Cols)
}

// compressed returns the arrays of a sparse matrix.
func (m *Matrix) compressed() kernel.CSR { return m.Matrix.(*sparse.Matrix).Compressed() }

// Sparse reports whether only some entries are stored.
func (m *Matrix) Sparse() bool { return m.counts != nil }

// Entries returns how many are stored in all.
func (m *Matrix) Entries() int {
	if m.Sparse() {
		return len(m.compressed().Value)
	}
	rows, cols := m.Dims()
	return rows * cols
}

// Count returns how many are stored in some columns.
func (m *Matrix) Count(columns []int32) int {
	rows, _ := m.Dims()
	if !m.Sparse() {
		return rows * len(columns)
	}
	total := 0
	for _, counts := range m.counts {
		for _, j := range columns {
			total += int(counts[j])
		}
	}
	return total
}
