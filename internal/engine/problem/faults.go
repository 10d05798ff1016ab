package problem

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Faults records the first error that arises while a problem is evaluated, so that inner loops need not return errors.
// Any results computed after a fault are meaningless.
type Faults struct{ first error }

// Err returns the first fault, or nil.
func (f *Faults) Err() error { return f.first }

// Fail records an error as the fault, unless the error is nil or there is a fault already.
func (f *Faults) Fail(err error) { f.first = cmp.Or(f.first, err) }

// RequireFinite records a fault if v holds a NaN or an infinity. what names the function that returned v, for the
// message.
func (f *Faults) RequireFinite(what string, v []float64) {
	if Finite(floats.Sum(v)) {
		return
	}
	if j := firstNotFinite(v); j >= 0 {
		f.Fail(message.New(diagnostic.InvalidValue, "%s returned %v in entry %d", what, v[j], j))
	}
}

// RequireValue records a fault if the value is NaN or −Inf, which a proper convex function cannot return. what names
// the function, for the message.
func (f *Faults) RequireValue(what string, value float64) {
	if math.IsNaN(value) || math.IsInf(value, -1) {
		f.Fail(message.New(diagnostic.InvalidValue, "%s returned the value %v", what, value))
	}
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return x-x == 0 }

// firstNotFinite returns the position of the first NaN or infinity in v, or −1 if there is none.
func firstNotFinite(v []float64) int {
	return slices.IndexFunc(v, func(x float64) bool { return !Finite(x) })
}

// operator adapts the caller's own Operator to design.Map, and checks its results. A nil Operator is the identity.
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
