package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// This file keeps a gramHessian good enough: by BFGS updates, by computing it afresh, from more rows, or in more precision.

// discard calls for a new Hessian, from more rows if this one was from a sample.
func (h *gramHessian) discard() {
	h.knownRows = 0
	h.sampling = int(float64(h.sampling) * 0.7)
}

// promoteToDouble calls for a new Hessian in double precision, if this one is in single precision. All later
// Hessians are then in double precision too. It reports whether it changed anything.
func (h *gramHessian) promoteToDouble() bool {
	if !h.singlePrecision {
		return false
	}
	h.singlePrecision = false
	h.knownRows = 0
	return true
}

// replaceAfterFailure is called when the line search has failed, and reports whether a better Hessian can be had.
// Updates from steps that are mostly rounding can spoil the matrix, and so can sampling and single precision.
func (h *gramHessian) replaceAfterFailure() bool {
	h.factor.Reset()
	if h.age == 0 && !h.isSampled() {
		return h.promoteToDouble()
	}
	h.discard()
	return true
}

// isDue reports whether the steps since the matrix was computed have cost more than a new matrix and factor would.
func (h *gramHessian) isDue() bool {
	sub := h.sub
	if sub.WholeHessian {
		return h.age > wholeHessianTime(sub)
	}
	k := float64(len(sub.X))
	return h.age > sub.Costs.Gram(k, sub.Entries)/float64(max(h.sampling, 1))+cost.Factorise(k/2)
}

// sampleError returns about the relative error that sampling leaves in the matrix, which limits how much one step can gain.
func (h *gramHessian) sampleError() float64 {
	if !h.isSampled() {
		return 0
	}
	return math.Sqrt(float64(h.sampling*len(h.sub.X)) / h.sub.Costs.Rows)
}

// stepTime is the time of a typical Newton step on a Gram matrix: an evaluation and a few sweeps.
func stepTime(sub *inner.Subproblem) float64 {
	k := float64(len(sub.X))
	return sub.Costs.Gradient(sub.Entries) + 8*cost.GramSweep(k, k/2)
}

// update follows a step that changed the gradient by gradientChange, and multiplied the gap by contraction.
// It makes a BFGS update, or discards the matrix if the step shows that updates will not do.
func (h *gramHessian) update(step, gradientChange []float64, contraction float64) {
	kernels := h.sub.Kernels
	h.age += stepTime(h.sub)
	slow := max(0.1, 1.3*h.sampleError())
	if contraction > slow && h.isDue() {
		h.discard()
		return
	}

	// Compare the curvature along the step in the matrix and in the loss.
	clear(h.removed)
	h.addProduct(h.removed, step)
	modelled, seen := kernels.Dot(h.removed, step), kernels.Dot(gradientChange, step)
	if math.Abs(modelled) < 100*h.point.stepNoise(step) { // the step says nothing about the curvature
		if contraction > 0.9 { // and so no update will mend what holds it back
			h.discard()
		}
		return
	}
	if !(seen > 1e-4*modelled && seen < 1e4*modelled) {
		h.discard()
		return
	}

	// When the loss flattens, it flattens in most directions at once (Oren and Luenberger 1974).
	scale := 1.0
	if seen < 0.8*modelled && !h.hasRidge {
		scale = seen / modelled
		h.factor.Scale(scale)
		h.meanCurvature *= scale
	}
	floats.ScaleTo(h.added, 1/math.Sqrt(seen), gradientChange)
	floats.Scale(math.Sqrt(scale/modelled), h.removed)
	kernels.RankTwo(h.matrix, scale, h.added, h.removed)
	for i := range h.matrix.Rows {
		if !(h.matrix.Data[i*h.matrix.Stride+i] > 0) { // rounding has made the matrix indefinite
			h.knownRows = 0
		}
	}
	h.factor.Update(h.added, h.removed)
}

// rescale multiplies the matrix so that it has the loss's mean curvature at the current point. Along a
// path the curvature changes in most directions at once.
func (h *gramHessian) rescale() {
	_, total := h.point.rowWeights()
	ratio := total / h.meanCurvature
	if !(math.Abs(ratio-1) > 0.005) {
		return
	}
	clear(h.added)
	h.sub.Kernels.RankTwo(h.matrix, ratio, h.added, h.added)
	h.factor.Scale(ratio)
	h.meanCurvature = total
	if h.hasRidge { // which does not scale with the matrix
		h.factor.Reset()
	}
}
