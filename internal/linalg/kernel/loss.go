package kernel

import (
	"math"

	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// NativeLoss names a loss that also has a C kernel. Package loss gives each one's formula.
type NativeLoss int

// The values are shared with cbridge/kernels.h.
const (
	GoOnly NativeLoss = iota
	Squared
	Logistic
	Hinge
	Pinball
	Huber
	SquaredHinge
	Poisson
	Gamma
	Tweedie
	Binomial
	Softmax
)

// These are shared with cbridge/loss.h.
const (
	// Steepest is where a loss replaces exp by its tangent, so that nothing overflows.
	Steepest = 350
	// SumBlock rows are summed at a time, which keeps rounding from growing with their number.
	SumBlock = 256
)

// Loss is Σ W_i ℓ(Y_i, z_i). At a kink, ℓ′ is taken to be 0.
type Loss struct {
	// Rows sets slopes_i = W_i ℓ′(Y_i, z_i), and sums the loss. It is the definition, and
	// Native, unless it is GoOnly, a faster way to the same result.
	Rows   func(slopes, z []float64, rows Loss) Sums
	Native NativeLoss
	// Coupled says that a slope depends on other entries of z. The loss is then always
	// given the whole of z, which may have several entries for each row.
	Coupled bool

	Y, W []float64
	// The loss's own parameters. Root is nil or, unless the loss is Coupled, has a value
	// for each row.
	Below, Above, Unit float64
	Root               []float64

	// Exp, which a back end may set for Rows to call, is faster than this package's. No value may be above 0.
	Exp func(v []float64)

	// Ranks hold the other rows. Kernels leave those to their callers.
	Ranks *ranks.Group
}

// Slice returns the loss of rows [lo, hi). It must not be Coupled.
func (l Loss) Slice(lo, hi int) Loss {
	l.Y, l.W = l.Y[lo:hi], l.W[lo:hi]
	if l.Root != nil {
		l.Root = l.Root[lo:hi]
	}
	return l
}

// Check panics unless the loss takes n values.
func (l Loss) Check(n int) {
	SameLength(len(l.Y), l.W)
	switch {
	case l.Native == Softmax && n != len(l.Y)*len(l.Root):
		panic("kernel: the scores do not fit the classes")
	case l.Coupled && n%max(len(l.Y), 1) != 0:
		panic("kernel: the scores do not fit the rows")
	case !l.Coupled:
		SameLength(n, l.Y)
		SameLengthOrNil(n, l.Root)
	}
}

// InGo is Set.Loss by the loss's definition.
func (l Loss) InGo(slopes, z []float64) (sums Sums) {
	SameLength(len(z), slopes)
	l.Check(len(z))
	if l.Coupled {
		return l.Rows(slopes, z, l)
	}
	for lo := 0; lo < len(z); lo += SumBlock {
		hi := min(lo+SumBlock, len(z))
		sums = sums.Plus(l.Rows(slopes[lo:hi], z[lo:hi], l.Slice(lo, hi)))
	}
	return sums
}

// Exp replaces each value by its exponential.
func Exp(v []float64) {
	for i, x := range v {
		v[i] = math.Exp(x)
	}
}

// Sums is what a loss kernel accumulates over its rows.
type Sums struct {
	Value float64 // Σ w_i ℓ(y_i, z_i)
	Slope float64 // Σ w_i ℓ′(y_i, z_i), the derivative in a shift of every z_i
}

// Plus returns the sums over both sets of rows.
func (s Sums) Plus(t Sums) Sums { return Sums{s.Value + t.Value, s.Slope + t.Slope} }
