//go:build cgo && !purego

package cbridge_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/cbridge"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func TestBatchesAddTheirProducts(t *testing.T) {
	random, kernels := testkit.Seeded(1), cbridge.Supported()[0]
	a, r, got := random.Matrix(5, 3, 0.6), random.Matrix(5, 8, 1), make([]float64, 3*8)
	kernels.AddDenseBatch(got, a.RawMatrix(), r.RawMatrix().Data)
	kernels.AddSparseBatch(got, testkit.Must(sparse.From(a)).Compressed(), r.RawMatrix().Data)
	var want mat.Dense
	want.Mul(a.T(), r)
	want.Scale(2, &want)
	testkit.AllNear(t, "twice Aᵀr", got, want.RawMatrix().Data, 1e-13)
}
