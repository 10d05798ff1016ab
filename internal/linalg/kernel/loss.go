package kernel

import (
	"math"

	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// NativeLoss names a loss that also has a C kernel, or is GoOnly. Package loss gives the formula of each loss.
type NativeLoss int

// These values must match the constants RP_SQUARED and so on in cbridge/kernels.h. Softmax has a kernel of its own.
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

// These values must match STEEPEST and LOSS_BLOCK in cbridge/loss.h.
const (
	// Steepest is the argument beyond which a loss replaces exp by its tangent, so that nothing overflows.
	Steepest = 350
	// SumBlock is the number of rows that are summed at a time, which keeps rounding from growing with the number of
	// rows.
	SumBlock = 256
)

// Loss is the function Σ W_i ℓ(Y_i, z_i) of z. At a kink, the derivative ℓ′ is taken to be 0.
type Loss struct {
	// Rows defines the loss. It sets slopes_i = W_i ℓ′(Y_i, z_i) for the rows of its last argument, and returns their
	// sums.
	Rows func(slopes, z []float64, rows Loss) Sums
	// Native names a C kernel that gives the same result faster, or is GoOnly.
	Native NativeLoss
	// Coupled says that a slope depends on other entries of z. The loss is then always
	// given the whole of z, which may have several entries for each row.
	Coupled bool

	// Y and W hold the response and the weight of each row.
	Y, W []float64
	// Parameters holds the numbers that all the rows share, such as Huber's threshold. Each loss names the positions that it
	// uses: with constants in its file in package loss and, if it has a C kernel, with the same constants in cbridge/loss.h.
	Parameters [3]float64
	// Root is nil, or has for each row the value that the loss subtracts from z_i before it applies its formula. For a log
	// link that is the z_i which fits the row exactly, and so is the root of ℓ′. Other losses keep minus the offset here.
	// Two kinds of loss differ: Softmax has minus the bias of each class, and a hinge with offsets, which is GoOnly, has
	// its labels.
	Root []float64

	// Exp is nil, or is a faster version of the function Exp that the back end has provided for Rows to call. It takes
	// only values that are at most 0.
	Exp func(v []float64)

	// Ranks are the processes that hold the other rows. A kernel sums only this process's rows, and its caller sums
	// over the ranks.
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

// Check panics unless the loss's vectors fit a z of length n.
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

// InGo implements Set.Loss in Go, by calling Rows.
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

// Plus adds the sums over two sets of rows.
func (s Sums) Plus(t Sums) Sums { return Sums{s.Value + t.Value, s.Slope + t.Slope} }
