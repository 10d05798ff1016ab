package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/system/pages"
)

// kinks is a list of terms of the form max θ·r over lower ≤ θ ≤ upper, each with a residual r that is affine in x.
// A row of a piecewise linear loss has that form. So has an L1 term, whose r is its variable, and so has a
// bound, whose lower limit on θ is −∞. Every slice has an entry for each term.
//
// On the central path r = above − below, with above·(upper − θ) = below·(θ − lower) = μ.
type kinks struct {
	lower, upper []float64 // the limits on θ
	target, r    []float64 // r = a·x − target
	// toLower and toUpper are θ's distances from its limits. Both are stored, so that neither is lost to cancellation.
	toLower, toUpper []float64
	// above and below are the positive and negative parts of r, which are the multipliers of the limits on θ.
	above, below []float64

	// In a Newton step, Δθ = weight·(excess + Δr).
	weight, excess []float64
	// These are the step's changes in r, θ, above and below.
	dr, dTheta, dAbove, dBelow []float64
}

// resize sets the number of terms. The caller then fills in lower, upper and target.
func (k *kinks) resize(n int) {
	for _, v := range []*[]float64{
		&k.lower, &k.upper, &k.target, &k.r, &k.toLower, &k.toUpper, &k.above, &k.below,
		&k.weight, &k.excess, &k.dr, &k.dTheta, &k.dAbove, &k.dBelow,
	} {
		*v = pages.Resize(*v, n)
	}
}

// theta returns the θ of term t, computed from its nearer limit.
func (k *kinks) theta(t int) float64 {
	if k.toLower[t] < k.toUpper[t] {
		return k.lower[t] + k.toLower[t]
	}
	return k.upper[t] - k.toUpper[t]
}

// centre puts each term on the central path at μ, given its residual. For a bound, weight must hold a large
// value of θ, which sets the least slack that the bound starts with.
func (k *kinks) centre(mu float64) {
	for t, r := range k.r {
		width := k.upper[t] - k.lower[t]
		if math.IsInf(width, 1) { // a bound
			k.above[t], k.below[t] = max(r, mu/k.weight[t]), 0
			k.toLower[t], k.toUpper[t] = width, mu/k.above[t]
			continue
		}
		ratio := math.Abs(r) * width / mu
		near := width * 2 / (2 + ratio + math.Sqrt(4+ratio*ratio))
		k.toLower[t], k.toUpper[t] = near, width-near
		if r > 0 {
			k.toLower[t], k.toUpper[t] = width-near, near
		}
		k.above[t], k.below[t] = mu/k.toUpper[t], mu/k.toLower[t]
	}
}

// aimAtZero sets the weights, and the excess of the predictor, whose target is μ = 0. It returns the sum
// of the complementary products, which is the gap once θ is feasible.
func (k *kinks) aimAtZero() (gap float64) {
	n := len(k.r)
	toLower, toUpper, above, below, weight := k.toLower[:n], k.toUpper[:n], k.above[:n], k.below[:n], k.weight[:n]
	for t := range n {
		weight[t] = 1 / (above[t]/toUpper[t] + below[t]/toLower[t])
		gap += above[t] * toUpper[t]
		if below[t] > 0 {
			gap += below[t] * toLower[t]
		}
	}
	copy(k.excess, k.r)
	clear(k.dAbove)
	clear(k.dBelow)
	return gap
}

// aimAt sets the excess of Mehrotra's (1992) corrector, whose target is mu. trust, from 0 to 1, weights the second-order
// term from the predictor's step. Until completeStep, dAbove and dBelow hold what the target adds to each multiplier's change.
func (k *kinks) aimAt(mu, trust float64) {
	n := len(k.r)
	toLower, toUpper, dTheta, dAbove, dBelow, excess := k.toLower[:n], k.toUpper[:n], k.dTheta[:n], k.dAbove[:n], k.dBelow[:n], k.excess[:n]
	for t, r := range k.r {
		dAbove[t] = (mu + trust*dAbove[t]*dTheta[t]) / toUpper[t]
		dBelow[t] = (mu - trust*dBelow[t]*dTheta[t]) / toLower[t]
		excess[t] = r - dAbove[t] + dBelow[t]
	}
}

// rightHandSide sets dst to θ + weight·excess. Multiplied by the transposed rows, that is the terms' part of the
// Newton system's right-hand side, but for its sign.
func (k *kinks) rightHandSide(dst []float64) {
	for t := range dst {
		dst[t] = k.theta(t) + k.weight[t]*k.excess[t]
	}
}

// completeStep computes dTheta, dAbove and dBelow from dr. It returns 1 over the longest primal step that keeps the
// multipliers positive, and 1 over the longest dual step that keeps θ within its limits.
func (k *kinks) completeStep() (primal, dual float64) {
	n := len(k.r)
	toLower, toUpper, above, below := k.toLower[:n], k.toUpper[:n], k.above[:n], k.below[:n]
	weight, excess, dTheta, dAbove, dBelow := k.weight[:n], k.excess[:n], k.dTheta[:n], k.dAbove[:n], k.dBelow[:n]
	for t, dr := range k.dr[:n] {
		d := weight[t] * (excess[t] + dr)
		up, down := d/toUpper[t], -d/toLower[t]
		dTheta[t] = d
		dAbove[t] += above[t] * (up - 1)
		dBelow[t] += below[t] * (down - 1)
		if up > dual || down > dual {
			dual = max(up, down)
		}
		if -dAbove[t] > primal*above[t] {
			primal = -dAbove[t] / above[t]
		}
		if -dBelow[t] > primal*below[t] {
			primal = -dBelow[t] / below[t]
		}
	}
	return primal, dual
}

// gapAfter returns the sum of the complementary products after steps of these lengths.
func (k *kinks) gapAfter(primal, dual float64) (gap float64) {
	n := len(k.r)
	toLower, toUpper, above, below, dAbove, dBelow := k.toLower[:n], k.toUpper[:n], k.above[:n], k.below[:n], k.dAbove[:n], k.dBelow[:n]
	for t, d := range k.dTheta[:n] {
		gap += (above[t] + primal*dAbove[t]) * (toUpper[t] - dual*d)
		if below[t] > 0 {
			gap += (below[t] + primal*dBelow[t]) * (toLower[t] + dual*d)
		}
	}
	return gap
}

// move takes a primal step and a dual step of these lengths.
func (k *kinks) move(primal, dual float64) {
	floats.AddScaled(k.r, primal, k.dr)
	floats.AddScaled(k.above, primal, k.dAbove)
	floats.AddScaled(k.below, primal, k.dBelow)
	floats.AddScaled(k.toLower, dual, k.dTheta)
	floats.AddScaled(k.toUpper, -dual, k.dTheta)
}

// convergesToKink reports whether term t is converging to r = 0, and not to a limit on θ. It compares the two
// distances on the scales of a large residual and a large θ.
func (k *kinks) convergesToKink(t int, largeResidual, largeTheta float64) bool {
	return (k.above[t]+k.below[t])/largeResidual < min(k.toLower[t], k.toUpper[t])/min(largeTheta, k.upper[t]-k.lower[t])
}
