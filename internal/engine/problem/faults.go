package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Faults keeps the first fault met in evaluating a problem. Results after one mean nothing.
type Faults struct{ first error }

// Err returns the fault, or nil.
func (f *Faults) Err() error { return f.first }

// Fail records a fault, unless there is one already.
func (f *Faults) Fail(err error) { f.first = cmp.Or(f.first, err) }

// RequireFinite records a fault if v, which what produced, has a NaN or an infinity.
func (f *Faults) RequireFinite(what string, v []float64) {
	if Finite(floats.Sum(v)) {
		return
	}
	if j := firstNotFinite(v); j >= 0 {
		f.Fail(fmt.Errorf("%s returned %v in entry %d", what, v[j], j))
	}
}

// RequireValue records a fault if a convex function cannot have this value.
func (f *Faults) RequireValue(what string, value float64) {
	if math.IsNaN(value) || math.IsInf(value, -1) {
		f.Fail(fmt.Errorf("%s returned the value %v", what, value))
	}
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return x-x == 0 }

func firstNotFinite(v []float64) int {
	return slices.IndexFunc(v, func(x float64) bool { return !Finite(x) })
}

// operator is the caller's own map, whose results are checked. A nil one is the identity.
type operator struct {
	core.Operator
	faults *Faults
}

func (a operator) Mul(z, x []float64, shift float64) {
	if a.Operator == nil {
		copy(z, x)
	} else {
		a.Apply(z, x)
		a.faults.RequireFinite("the operator's Apply", z)
	}
	kernel.Offset(z, shift, nil)
}

func (a operator) MulTrans(g, r []float64) float64 {
	if a.Operator == nil {
		copy(g, r)
	} else {
		a.ApplyTranspose(g, r)
		a.faults.RequireFinite("the operator's ApplyTranspose", g)
	}
	return floats.Sum(r)
}
