//go:build cgo && !purego

package cbridge

import (
	"testing"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func TestBadArgumentsNeverReachC(t *testing.T) {
	k, two, three := Supported()[0], make([]float64, 2), make([]float64, 3)
	pass := kernel.Pass{Loss: kernel.Loss{Native: kernel.Squared, Y: two, W: two}, X: two, Z: two, Slopes: two}
	csr := kernel.CSR{Rows: 2, Cols: 2, Start: []int{0, 1, 1}, Column: []int32{1}, Value: []float64{1}}
	outside := csr
	outside.Column = []int32{2}
	for name, call := range map[string]func(){
		"loss":         func() { k.Loss(two, three, pass.Loss) },
		"no such loss": func() { k.Loss(two, two, kernel.Loss{Native: kernel.Softmax + 1, Y: two, W: two}) },
		"prox":         func() { k.Prox(two, two, two, 1, two, kernel.Separable{L1: two, Lower: two}) },
		"lerp":         func() { k.Lerp(three, three, two, 1) },
		"diffdot":      func() { k.DiffDot(three, three, three, three, two) },
		"short data":   func() { k.AddDenseGradient(two, blas64.General{Rows: 2, Cols: 2, Stride: 2, Data: three}, pass) },
		"short x": func() {
			k.AddDenseGradient(three, blas64.General{Rows: 2, Cols: 3, Stride: 3, Data: make([]float64, 6)}, pass)
		},
		"bad index":   func() { k.CSR(outside) },
		"row range":   func() { k.CSR(csr).Mul(three, two, 0, 3) },
		"short g":     func() { k.CSR(csr).AddMulTrans(two[:1], two, 0, 2) },
		"short slope": func() { k.CSR(csr).AddGradient(two, pass, 0, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("the call went through")
				}
			}()
			call()
		})
	}
}
