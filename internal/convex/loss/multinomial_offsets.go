package loss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// newMultinomialWithOffsets returns the multinomial loss with an offset column for each class. The C kernel takes no offsets, so
// the loss runs in Go.
func newMultinomialWithOffsets(rows kernel.Loss, in inputs) (convex.Loss, error) {
	if err := in.Offsets.CheckCount(len(rows.Root)); err != nil {
		return nil, err
	}
	offsets := slices.Concat(in.Offsets...)
	rows.Native = kernel.GoOnly
	rows.Rows = func(slopes, z []float64, rows kernel.Loss) kernel.Sums { return softmaxRows(slopes, z, offsets, rows) }
	l := multinomial{rowLoss{rows}, offsets}
	if in.Intercept {
		l.fitBiases()
	}
	return l, nil
}

// fitBiases sets the classes' biases so that z = 0 is the null model, which has no closed form when the classes have offsets.
//
// Each round first rescales every class's probabilities to match its share of the weight, as iterative proportional fitting does. That step never raises the
// loss and is safe however far off the biases are, but it converges only linearly. A Newton step with backtracking follows it.
func (l multinomial) fitBiases() {
	const mostRounds = 200
	shares := classShares(l.rows)
	zeros, slopes := make([]float64, l.Dim()), make([]float64, l.Dim())
	for range mostRounds {
		for k, logMass := range l.logMasses(zeros) {
			l.rows.Root[k] += logMass - math.Log(shares[k])
		}
		value := l.Evaluate(slopes, zeros)
		gradient, hessian := l.biasDerivatives(slopes)
		mismatch := floats.Norm(floats.DivTo(make([]float64, len(shares)), gradient, shares), math.Inf(1))
		if mismatch <= 8*convex.Epsilon {
			return
		}
		step := newtonStep(gradient, hessian, shares)
		if mismatch < 1e-9 { // one more full step reaches the level of rounding
			floats.Add(l.rows.Root, step)
			return
		}
		l.backtrack(step, value, slopes, zeros)
	}
}

// logMasses returns the logarithm of each class's mean probability at z. It works in logarithms, since offsets can make a mean underflow.
func (l multinomial) logMasses(z []float64) []float64 {
	logMasses, scores := slices.Repeat([]float64{math.Inf(-1)}, l.Classes()), make([]float64, l.Classes())
	for i, w := range l.rows.W {
		if w == 0 {
			continue
		}
		for k := range scores {
			scores[k] = l.score(z, i, k)
		}
		shift := math.Log(w) - floats.LogSumExp(scores)
		for k, score := range scores {
			logMasses[k] = floats.LogSumExp([]float64{logMasses[k], score + shift})
		}
	}
	for k, onEachRank := range l.rows.Ranks.Each(logMasses...) {
		logMasses[k] = floats.LogSumExp(onEachRank)
	}
	return logMasses
}

// biasDerivatives returns the gradient and the Hessian of the loss in the biases, given the slopes at the current biases.
func (l multinomial) biasDerivatives(slopes []float64) (gradient []float64, hessian *mat.SymDense) {
	n, classes := len(l.rows.Y), l.Classes()
	gradient, hessian = make([]float64, classes), mat.NewSymDense(classes, nil)
	for k := range gradient {
		gradient[k] = floats.SumCompensated(slopes[k*n:][:n])
	}
	probabilities := make([]float64, classes)
	for i, w := range l.rows.W {
		if w == 0 {
			continue
		}
		for k := range probabilities {
			probabilities[k] = slopes[k*n+i] / w
		}
		probabilities[int(l.rows.Y[i])]++
		hessian.SymRankOne(hessian, -w, mat.NewVecDense(classes, probabilities))
		for k, p := range probabilities {
			hessian.SetSym(k, k, hessian.At(k, k)+w*p)
		}
	}
	l.rows.Ranks.Sum(gradient, hessian.RawSymmetric().Data)
	return gradient, hessian
}

// newtonStep solves hessian·step = gradient, or returns zeros if it cannot. Adding one constant to all the biases changes nothing, so
// the Hessian is singular. A small multiple of the classes' shares on its diagonal makes it definite.
func newtonStep(gradient []float64, hessian *mat.SymDense, shares []float64) []float64 {
	for k, share := range shares {
		hessian.SetSym(k, k, hessian.At(k, k)+1e-10*share)
	}
	var factor mat.Cholesky
	step := mat.NewVecDense(len(gradient), nil)
	if factor.Factorize(hessian) {
		_ = factor.SolveVecTo(step, mat.NewVecDense(len(gradient), gradient)) // an ill-conditioned step is tested like any other
	}
	return step.RawVector().Data
}

// backtrack subtracts from the biases the longest of the step, half the step and so on that does not raise the loss from its value.
func (l multinomial) backtrack(step []float64, value float64, slopes, zeros []float64) {
	const mostHalvings = 40
	before := slices.Clone(l.rows.Root)
	for halvings := range mostHalvings {
		floats.AddScaledTo(l.rows.Root, before, math.Ldexp(1, -halvings), step)
		if l.Evaluate(slopes, zeros) <= value*(1+8*convex.Epsilon) {
			return
		}
	}
	copy(l.rows.Root, before)
}
