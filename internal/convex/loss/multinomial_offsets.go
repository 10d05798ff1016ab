package loss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// newMultinomialWithOffsets returns the multinomial loss with an offset column for each class. The C kernel takes no
// offsets, so the loss runs in Go.
func newMultinomialWithOffsets(rows kernel.Loss, in inputs) (convex.Loss, error) {
	if err := in.Offsets.CheckCount(len(rows.Root)); err != nil {
		return nil, err
	}
	offsets := slices.Concat(in.Offsets...)
	rows.Native = kernel.GoOnly
	rows.Rows = func(slopes, z []float64, rows kernel.Loss) kernel.Sums { return softmaxRows(slopes, z, offsets, rows) }
	if in.Intercept {
		shares := classShares(rows)
		if k := slices.Index(shares, 0); k >= 0 {
			return nil, message.New(diagnostic.InsufficientData, "class %d (counting from 0) has no weight, so it has no best intercept", k)
		}
		floats.ScaleTo(rows.Root, -1, nullBiases(rows, in.Offsets, shares))
	}
	return multinomial{rowLoss{rows}, offsets}, nil
}

// nullBiases returns the classes' biases that minimise the multinomial loss when the linear predictors are the offsets
// alone. At those biases, each class's mean probability equals its share of the weight, which must be positive.
//
// There is no closed form. Large offsets make the loss nearly piecewise linear in the biases, and Newton's method then
// crawls unless it starts close by. So the search begins with the offsets scaled down, and doubles their scale until it
// is 1, as ε-scaling does in entropic optimal transport.
func nullBiases(rows kernel.Loss, offsets Offsets, shares []float64) []float64 {
	const (
		easyRange      = 8    // of a row's offsets, within which no scaling is needed
		looseTolerance = 1e-3 // for a scale that only gives the next scale its start
	)
	s := &biasSearch{
		rows: rows, offsets: offsets, shares: shares, scale: 1,
		biases: make([]float64, len(shares)), probabilities: make([]float64, len(rows.W)*len(shares)),
	}
	for k, share := range shares {
		s.biases[k] = math.Log(share)
	}
	widest := s.widestRange()
	for s.scale*widest > easyRange {
		s.scale /= 2
	}
	for ; s.scale < 1; s.scale *= 2 {
		s.minimise(looseTolerance)
		for k, share := range shares { // the part of a bias that counters the offsets doubles with them
			s.biases[k] += s.biases[k] - math.Log(share)
		}
	}
	largestScore := widest + floats.Norm(s.biases, math.Inf(1))
	s.minimise(4 * convex.Epsilon * (1 + largestScore)) // a score's rounding is a relative error in its probability
	return s.biases
}

// longestBiasStep limits how far one step moves a bias.
const longestBiasStep = 10

// biasSearch is the state of nullBiases. All its sums are over all the ranks, so every rank takes the same steps.
type biasSearch struct {
	rows    kernel.Loss
	offsets Offsets
	shares  []float64
	scale   float64 // multiplies the offsets
	biases  []float64

	// evaluate sets the other fields.
	probabilities []float64 // row by row
	gradient      []float64 // in the biases: each class's mean probability less its share
	diagonal      []float64 // of the Hessian in the biases
}

// widestRange returns the largest difference between two offsets of one row that has weight.
func (s *biasSearch) widestRange() (widest float64) {
	for i, w := range s.rows.W {
		if w == 0 {
			continue
		}
		lowest, highest := math.Inf(1), math.Inf(-1)
		for _, column := range s.offsets {
			lowest, highest = min(lowest, column[i]), max(highest, column[i])
		}
		widest = max(widest, highest-lowest)
	}
	return floats.Max(s.rows.Ranks.Each(widest)[0])
}

// minimise improves the biases until each class's mean probability is within a relative tolerance of its share.
//
// Each round takes a step of iterative proportional fitting and then a Newton step. The first never raises the loss,
// and at once corrects a rare class, which hardly shows in the loss. The second converges quickly. Biases that are
// still inexact after the last round only shift where the solver starts, since the intercepts are among its variables.
func (s *biasSearch) minimise(tolerance float64) {
	const mostRounds = 200
	for range mostRounds {
		if s.evaluate() <= tolerance {
			return
		}
		for k, share := range s.shares {
			logExcess := math.Log1p(max(s.gradient[k]/share, -1))
			s.biases[k] -= min(max(logExcess, -longestBiasStep), longestBiasStep)
		}
		mismatch := s.evaluate()
		if mismatch <= tolerance {
			return
		}
		s.backtrack(s.newtonStep(mismatch))
	}
}

// row returns the probabilities of row i's classes.
func (s *biasSearch) row(i int) []float64 { return s.probabilities[i*len(s.shares):][:len(s.shares)] }

// evaluate sets the probabilities and the derivatives at the current biases. It returns the mismatch, which is the
// largest relative difference between a class's mean probability and its share.
func (s *biasSearch) evaluate() (mismatch float64) {
	means := make([]compensated, len(s.shares))
	s.gradient, s.diagonal = make([]float64, len(s.shares)), make([]float64, len(s.shares))
	for i, w := range s.rows.W {
		row := s.row(i)
		for k, bias := range s.biases {
			row[k] = s.scale*(s.offsets[k][i]-s.offsets[0][i]) + bias // a constant in the row would only add rounding
		}
		floats.AddConst(-floats.Max(row), row)
		kernel.Exp(row)
		floats.Scale(1/floats.SumCompensated(row), row)
		for k, p := range row {
			means[k].add(w * p)
			s.diagonal[k] += w * p * (1 - p)
		}
	}
	for k, mean := range means {
		s.gradient[k] = mean.value()
	}
	s.rows.Ranks.Sum(s.gradient, s.diagonal)
	// The means and the shares have the same total but for rounding, which no bias could remove.
	floats.AddScaled(s.gradient, -floats.SumCompensated(s.gradient)/floats.SumCompensated(s.shares), s.shares)
	return s.relativeSize(s.gradient)
}

// relativeSize returns the largest |v_k| as a fraction of class k's share.
func (s *biasSearch) relativeSize(v []float64) (size float64) {
	for k, share := range s.shares {
		size = max(size, math.Abs(v[k])/share)
	}
	return size
}

// newtonStep roughly solves (Hessian + damping·diag(shares))·step = −gradient by preconditioned conjugate gradients. The
// Hessian is never formed, since that would cost the square of the number of classes for each row.
//
// The Hessian is a graph's Laplacian, so no entry of the exact step exceeds mismatch/damping. The damping is chosen to
// make that longestBiasStep, and fades with the mismatch.
func (s *biasSearch) newtonStep(mismatch float64) []float64 {
	classes := len(s.shares)
	damping := mismatch / longestBiasStep
	preconditioner := floats.AddScaledTo(make([]float64, classes), s.diagonal, damping, s.shares)
	residual := floats.ScaleTo(make([]float64, classes), -1, s.gradient)
	scaled := floats.DivTo(make([]float64, classes), residual, preconditioner)
	step, direction := make([]float64, classes), slices.Clone(scaled)
	for range 10 + 2*classes {
		product := s.hessianTimes(direction)
		for k, share := range s.shares {
			product[k] += damping * share * direction[k]
		}
		squaredResidual, curvature := floats.Dot(residual, scaled), floats.Dot(direction, product)
		if !(curvature > 0 && squaredResidual > 0) {
			break
		}
		floats.AddScaled(step, squaredResidual/curvature, direction)
		floats.AddScaled(residual, -squaredResidual/curvature, product)
		if s.relativeSize(residual) <= mismatch/100 {
			break
		}
		floats.DivTo(scaled, residual, preconditioner)
		floats.AddScaledTo(direction, scaled, floats.Dot(residual, scaled)/squaredResidual, direction)
	}
	floats.AddConst(-floats.Dot(step, s.shares), step) // a constant in all the biases changes nothing
	return step
}

// hessianTimes returns the product of the Hessian in the biases with v.
func (s *biasSearch) hessianTimes(v []float64) []float64 {
	product := make([]float64, len(v))
	for i, w := range s.rows.W {
		row := s.row(i)
		mean := floats.Dot(row, v)
		for k, p := range row {
			product[k] += w * p * (v[k] - mean)
		}
	}
	s.rows.Ranks.Sum(product)
	return product
}

// backtrack halves a step until it lowers the loss by a tenth of what its slope promises, and adds it to the biases. It
// leaves the biases alone if no fraction of the step does that.
func (s *biasSearch) backtrack(step []float64) {
	const mostHalvings = 20
	floats.Scale(min(1, longestBiasStep/floats.Norm(step, math.Inf(1))), step)
	for range mostHalvings {
		if rise, rounding := s.riseOverTangent(step); rise <= rounding-0.9*floats.Dot(s.gradient, step) {
			floats.Add(s.biases, step)
			return
		}
		floats.Scale(0.5, step)
	}
}

// riseOverTangent returns how far the loss lies above its tangent after a step in the biases, and the rounding in that
// result. Unlike a difference of two values of the loss, it stays accurate for a tiny step.
func (s *biasSearch) riseOverTangent(step []float64) (rise, rounding float64) {
	growth := make([]float64, len(step))
	for k, change := range step {
		growth[k] = math.Expm1(change)
		rounding += 4 * convex.Epsilon * s.shares[k] * math.Abs(change)
	}
	for i, w := range s.rows.W {
		row := s.row(i)
		rise += w * (math.Log1p(floats.Dot(row, growth)) - floats.Dot(row, step))
	}
	return s.rows.Ranks.Total(rise), rounding
}
