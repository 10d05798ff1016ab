package oracle

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// linear is the map in front of the loss.
type linear interface {
	// Mul sets z = Ax + shift.
	Mul(z, x []float64, shift float64)
	// MulTrans sets g = Aᵀr and returns Σ r_i.
	MulTrans(g, r []float64) float64
}

type identity struct{}

func (identity) Mul(z, x []float64, shift float64) {
	copy(z, x)
	kernel.Offset(z, shift, nil)
}

func (identity) MulTrans(g, r []float64) float64 {
	copy(g, r)
	return floats.Sum(r)
}

// operator is the caller's own map, whose results are checked.
type operator struct {
	core.Operator
	oracle *Oracle
}

func (a operator) Mul(z, x []float64, shift float64) {
	a.Apply(z, x)
	a.oracle.requireFinite("the operator's Apply", z)
	kernel.Offset(z, shift, nil)
}

func (a operator) MulTrans(g, r []float64) float64 {
	a.ApplyTranspose(g, r)
	a.oracle.requireFinite("the operator's ApplyTranspose", g)
	return floats.Sum(r)
}
