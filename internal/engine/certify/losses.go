package certify

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file holds what the duality gap and the residual both need to know about the loss.

// recedes reports whether x is itself a direction of recession: the penalty h is 0 along it, and the loss of every row
// falls for ever. z is the linear predictor at x.
func recedes(p *problem.Problem, h convex.Conjugate, x, z []float64) bool {
	return mayRecede(p) && h.Vanishes(x) && separatesAll(p, z)
}

// mayRecede reports whether the loss is of a kind in which every row's term can fall for ever at once, as in logistic
// regression on separable classes.
func mayRecede(p *problem.Problem) bool {
	_, isReceding := p.Loss.(convex.Receding)
	_, isRegression := p.Loss.(convex.Regression)
	return isReceding && !isRegression && !p.ShiftInvariant
}

// separatesAll reports whether the loss of every row with a positive weight falls for ever as the linear predictor moves
// in the direction z. With several classes, a row needs a positive margin over each class but its own. mayRecede must be
// true of the problem.
func separatesAll(p *problem.Problem, z []float64) bool {
	loss := p.Loss.(convex.Receding)
	margins := make([]float64, len(z))
	loss.Margins(margins, z)
	needed := 0
	for _, w := range loss.Kernel().W {
		if w > 0 {
			needed += max(1, p.Classes-1)
		}
	}
	return p.Ranks.All(floats.Count(positive, margins) == needed)
}

// intoDomain sets theta to a dual point in the domain of the loss's conjugate. If the solver offered a dual point and the
// domain is a box, it clamps the offered point to that box. Otherwise it uses the slopes, the loss's gradient at z.
func intoDomain(p *problem.Problem, theta, offered, slopes, z []float64) {
	loss, boxed := p.Loss.(convex.Boxed)
	if offered == nil || len(offered) != len(theta) || !boxed {
		copy(theta, slopes)
		if piecewise := p.Piecewise(); piecewise != nil && p.Intercept {
			piecewise.Settle(theta, z)
		}
		return
	}
	for i, value := range offered {
		lower, upper := loss.Box(i)
		theta[i] = min(max(value, lower), upper)
	}
}

// requireFinite records a fault if the value of a built-in loss is not finite. Such a loss is finite everywhere, so its
// value can only have overflowed.
func requireFinite(p *problem.Problem, value float64) {
	if p.Loss != nil && !problem.Finite(value) {
		p.Fail(message.New(diagnostic.InvalidOption, "the iterates diverged: a fixed step is too long, or a modulus is too large"))
	}
}

// sumRounding estimates the rounding error of a sum over all the rows, relative to the sum of its terms' absolute values.
func sumRounding(p *problem.Problem) float64 { return (16 + math.Sqrt(p.Height)/2) * convex.Epsilon }

// ratio returns a/b. It returns 0 when a is 0, including 0/0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}
