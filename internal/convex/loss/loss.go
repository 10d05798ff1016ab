// Package loss implements the built-in losses, as a rule one to a file. Each file defines a Family, a function that
// computes the loss's value and slopes on a block of rows, and the methods of those interfaces in package convex that
// suit the loss. gamma.go is a short example.
//
// A loss is a function of the linear predictor z. Under MPI it holds one rank's rows, and every sum over rows that it
// returns covers all the ranks.
package loss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// rowLoss is a weighted mean over rows. Every built-in loss embeds it, for its data and for default methods.
type rowLoss struct{ rows kernel.Loss }

func (l rowLoss) Dim() int            { return len(l.rows.Y) }
func (l rowLoss) Kernel() kernel.Loss { return l.rows }

// CurvatureScale returns 1, which suits a loss whose curvature does not depend on the units of the response.
func (rowLoss) CurvatureScale(float64) float64 { return 1 }

func (l rowLoss) Evaluate(grad, z []float64) float64 {
	return l.total(blas.Backend{}.Kernels().Loss(grad, z, l.rows).Value)
}

// total returns the sum of a number over all the ranks.
func (l rowLoss) total(onThisRank float64) float64 { return l.rows.Ranks.Total(onThisRank) }

// shifted returns the loss z ↦ g(z + b), for a loss of the residual z − Y. It subtracts b from a copy of Y.
func (l rowLoss) shifted(b float64) rowLoss {
	l.rows.Y = slices.Clone(l.rows.Y)
	floats.AddConst(-b, l.rows.Y)
	return l
}

// shiftedRoots returns the loss z ↦ g(z + b), for a loss of z − Root. It subtracts b from a copy of Root.
func (l rowLoss) shiftedRoots(b float64) rowLoss {
	l.rows.Root = slices.Clone(l.rows.Root)
	floats.AddConst(-b, l.rows.Root)
	return l
}

// bySign returns the sum of |v_i| over the negative entries of v, and the sum over the positive entries, on all the
// ranks. It sums in blocks, because the entries are often equal and their rounding would pile up in one long sum.
func (l rowLoss) bySign(v []float64) (negative, positive float64) {
	for block := range slices.Chunk(v, 1+int(math.Sqrt(float64(len(v))))) {
		var minus, plus float64
		for _, x := range block {
			minus += math.Abs(x) - x
			plus += math.Abs(x) + x
		}
		negative += minus / 2
		positive += plus / 2
	}
	return l.rows.Ranks.Totals(negative, positive)
}

// Balance makes the dual point θ sum to zero by shrinking the entries of the sign that has the larger total. Shrinking
// keeps θ in any box that holds 0.
func (l rowLoss) Balance(theta []float64) {
	negative, positive := l.bySign(theta)
	if negative == positive {
		return
	}
	factors := [2]float64{min(1, negative/positive), min(1, positive/negative)} // indexed by the sign bit, which saves a branch
	for i, x := range theta {
		theta[i] *= factors[math.Float64bits(x)>>63]
	}
}

// classWeights returns the total weights of the rows with the labels −1 and +1. It returns an error if either total is
// 0.
func (l rowLoss) classWeights() (negative, positive float64, err error) {
	signed := floats.MulTo(make([]float64, l.Dim()), l.rows.W, labels(l.rows))
	defer pages.Drop(signed)
	negative, positive = l.bySign(signed)
	if negative == 0 || positive == 0 {
		err = message.New(diagnostic.InsufficientData, "all %d rows are of one class or have weight 0, but the loss needs two classes", l.Dim())
	}
	return negative, positive, err
}

// mean returns the weighted mean of Y. It averages the differences from the heaviest row's response, so that the mean
// of a constant response is exact.
func (l rowLoss) mean() float64 {
	anchor := make([]float64, 1)
	if i, isOnThisRank := ranks.Heaviest(l.rows.W, l.rows.Ranks); isOnThisRank {
		anchor[0] = l.rows.Y[i]
	}
	l.rows.Ranks.Sum(anchor)
	excess := 0.0
	for i, w := range l.rows.W {
		excess += w * (l.rows.Y[i] - anchor[0])
	}
	return anchor[0] + l.total(excess)
}

// againstLabel returns the interval between 0 and −w_i times the label of row i, which holds the slope of a logistic or
// a hinge loss.
func (l rowLoss) againstLabel(i int) (lower, upper float64) {
	label := labels(l.rows)[i]
	return -l.rows.W[i] * (1 + label) / 2, l.rows.W[i] * (1 - label) / 2
}

// withMargins applies an offset, which may be nil, to a hinge or a squared hinge loss. Without an offset, Y is both a
// row's label and the z at which its loss reaches 0. An offset separates the two, so the labels move to Root and Y
// keeps the z. The C kernels do not know that layout.
func (l rowLoss) withMargins(offset []float64) rowLoss {
	if offset != nil {
		l.rows.Root = slices.Clone(l.rows.Y)
		l.rows.Native = kernel.GoOnly
		floats.Sub(l.rows.Y, offset)
	}
	return l
}

// labels returns the rows' labels, −1 or +1, for a loss with two classes. See withMargins for why they can be in Root.
func labels(rows kernel.Loss) []float64 {
	if rows.Root != nil {
		return rows.Root
	}
	return rows.Y
}

// searchConstant returns the best constant of a smooth loss that has no closed form for it, starting from a guess. It
// brackets the root of the slope, and closes in by regula falsi, with bisection whenever that fails to halve the
// bracket. The result is infinite if the slope never changes its sign.
func (l rowLoss) searchConstant(guess float64) float64 {
	z, slopes := make([]float64, l.Dim()), make([]float64, l.Dim())
	slope := func(b float64) float64 {
		clear(z)
		floats.AddConst(b, z)
		l.Evaluate(slopes, z)
		return l.netSlope(slopes)
	}

	// Walk downhill in steps that double, until the slope changes its sign between a and b.
	a, atA := guess, slope(guess)
	b, atB := a, atA
	for step := -math.Copysign(1, atA); isFinite(step); step *= 2 {
		if atB == 0 || (atA > 0) != (atB > 0) {
			break
		}
		a, atA = b, atB
		b += step
		atB = slope(b)
	}

	previousWidth := math.Inf(1)
	for atA != 0 && atB != 0 && isFinite(b) {
		width := math.Abs(b - a)
		next := b - atB/(atB-atA)*(b-a)
		isInside := next > min(a, b) && next < max(a, b)
		if !isInside || width > previousWidth/2 {
			next = a + (b-a)/2
		}
		previousWidth = width
		if next == a || next == b || width < 1e-18*math.Abs(guess) {
			break
		}
		if atNext := slope(next); (atNext > 0) == (atB > 0) {
			b, atB = next, atNext
		} else {
			a, atA = next, atNext
		}
	}
	if isFinite(b) && math.Abs(atA) < math.Abs(atB) {
		return a
	}
	return b
}

// netSlope returns the sum of the slopes, which is the derivative of the loss in its intercept. A sum that is within
// rounding of 0 is returned as 0, and a sum that overflows as the largest float64 of its sign.
func (l rowLoss) netSlope(slopes []float64) float64 {
	negative, positive := l.bySign(slopes)
	if !isFinite(positive + negative) {
		return math.Copysign(math.MaxFloat64, l.total(floats.Sum(slopes)))
	}
	if math.Abs(positive-negative) <= 4*convex.Epsilon*min(positive, negative) {
		return 0
	}
	return positive - negative
}

// isFinite reports whether x is neither NaN nor infinite.
func isFinite(x float64) bool { return x-x == 0 }
