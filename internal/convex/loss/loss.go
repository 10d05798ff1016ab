// Package loss is the built-in losses, one to a file. Each file gives a Family, the loss's value
// and slopes on some rows, and the methods of the interfaces in package convex that suit it.
// Each sum over rows is over those of all the ranks.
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
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// rowLoss is what the built-in losses share: a weighted mean over rows.
type rowLoss struct{ rows kernel.Loss }

func (l rowLoss) Dim() int            { return len(l.rows.Y) }
func (l rowLoss) Kernel() kernel.Loss { return l.rows }

// CurvatureScale suits a loss whose curvature has no units.
func (rowLoss) CurvatureScale(float64) float64 { return 1 }

func (l rowLoss) Evaluate(grad, z []float64) float64 {
	return l.total(blas.Backend{}.Kernels().Loss(grad, z, l.rows).Value)
}

func (l rowLoss) total(own float64) float64 { return l.rows.Ranks.Total(own) }

// shifted subtracts b from a copy of the response.
func (l rowLoss) shifted(b float64) rowLoss {
	l.rows.Y = slices.Clone(l.rows.Y)
	floats.AddConst(-b, l.rows.Y)
	return l
}

// shiftedRoots is shifted for a loss with a link, which keeps the response's link in Root.
func (l rowLoss) shiftedRoots(b float64) rowLoss {
	l.rows.Root = slices.Clone(l.rows.Root)
	floats.AddConst(-b, l.rows.Root)
	return l
}

// bySign returns the sizes of the sums of the negative and of the positive
// entries of v. The terms are often equal, so that rounding would pile up in
// one long sum; hence the blocks.
func (l rowLoss) bySign(v []float64) (negative, positive float64) {
	for block := range slices.Chunk(v, 1+int(math.Sqrt(float64(len(v))))) {
		var minus, plus float64
		for _, x := range block {
			minus += math.Abs(x) - x
			plus += math.Abs(x) + x
		}
		negative, positive = negative+minus/2, positive+plus/2
	}
	return l.rows.Ranks.Totals(negative, positive)
}

// Balance makes θ sum to zero by shrinking the entries of one sign,
// which keeps it in any box that holds 0.
func (l rowLoss) Balance(theta []float64) {
	negative, positive := l.bySign(theta)
	if negative == positive {
		return
	}
	factors := [2]float64{min(1, negative/positive), min(1, positive/negative)}
	for i, x := range theta {
		theta[i] *= factors[math.Float64bits(x)>>63]
	}
}

// classWeights returns those of the labels −1 and +1, which must both have some.
func (l rowLoss) classWeights() (negative, positive float64, err error) {
	negative, positive = l.bySign(floats.MulTo(make([]float64, l.Dim()), l.rows.W, labels(l.rows)))
	if negative == 0 || positive == 0 {
		err = message.New(diagnostic.InsufficientData, "all %d rows are of one class or have weight 0, but the loss needs two classes", l.Dim())
	}
	return negative, positive, err
}

// mean averages differences from one response, so that the mean of a constant
// response is exact.
func (l rowLoss) mean() float64 {
	anchor, excess := make([]float64, 1), 0.0
	if i, own := ranks.Heaviest(l.rows.W, l.rows.Ranks); own {
		anchor[0] = l.rows.Y[i]
	}
	l.rows.Ranks.Sum(anchor)
	for i, w := range l.rows.W {
		excess += w * (l.rows.Y[i] - anchor[0])
	}
	return anchor[0] + l.total(excess)
}

// againstLabel returns the interval from 0 to −w_i·y_i.
func (l rowLoss) againstLabel(i int) (lower, upper float64) {
	label := labels(l.rows)[i]
	return -l.rows.W[i] * (1 + label) / 2, l.rows.W[i] * (1 - label) / 2
}

// withMargins is for the hinges, whose Y is the z at which a row's loss starts. An offset moves that, and the labels then go to Root.
func (l rowLoss) withMargins(offset []float64) rowLoss {
	if offset != nil {
		l.rows.Root, l.rows.Native = slices.Clone(l.rows.Y), kernel.GoOnly
		floats.Sub(l.rows.Y, offset)
	}
	return l
}

func labels(rows kernel.Loss) []float64 {
	if rows.Root != nil {
		return rows.Root
	}
	return rows.Y
}

// searchConstant finds the best one of a smooth loss that has one, by regula falsi, with bisection wherever that does not halve the bracket.
func (l rowLoss) searchConstant(guess float64) float64 {
	z, slopes := make([]float64, l.Dim()), make([]float64, l.Dim())
	slope := func(b float64) float64 {
		clear(z)
		floats.AddConst(b, z)
		l.Evaluate(slopes, z)
		negative, positive := l.bySign(slopes)
		if !(positive+negative <= math.MaxFloat64) { // a slope has overflowed, so its own sign tells
			return math.Copysign(math.MaxFloat64, l.total(floats.Sum(slopes)))
		}
		if math.Abs(positive-negative) <= 4*convex.Epsilon*min(positive, negative) {
			return 0
		}
		return positive - negative
	}
	a, atA := guess, slope(guess)
	b, atB := a, atA
	for step := -math.Copysign(1, atA); atB != 0 && (atA > 0) == (atB > 0) && step-step == 0; step *= 2 {
		a, atA, b, atB = b, atB, b+step, slope(b+step)
	}
	for before := math.Inf(1); atA != 0 && atB != 0 && b-b == 0; {
		next, width := b-atB/(atB-atA)*(b-a), math.Abs(b-a)
		if !(next > min(a, b) && next < max(a, b)) || width > before/2 {
			next = a + (b-a)/2
		}
		if before = width; next == a || next == b || width < 1e-18*math.Abs(guess) {
			break
		}
		if at := slope(next); (at > 0) == (atB > 0) {
			b, atB = next, at
		} else {
			a, atA = next, at
		}
	}
	if b-b == 0 && math.Abs(atA) < math.Abs(atB) {
		return a
	}
	return b
}
