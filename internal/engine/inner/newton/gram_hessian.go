package newton

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// gramHessian is the loss's Hessian on the working set, as a matrix, with a Cholesky factor of part of it.
// For squared loss it is a Gram matrix, which grows with the working set. For other losses it is
// computed now and then, and follows the steps in between by BFGS updates.
type gramHessian struct {
	sub   *inner.Subproblem
	point *point

	matrix    blas64.General
	knownRows int       // the leading rows of matrix that are valid; complete computes the others
	diagonal  []float64 // a copy of the matrix's diagonal, made by prepareDescent
	// meanCurvature is the curvature of a column of ones, at the scale that matrix now has.
	meanCurvature float64
	// age is the time of the steps since matrix was computed from this fit's data.
	age float64

	singlePrecision bool
	// sampling is n if matrix comes from one row in n. It is at most 1 if matrix comes from every row.
	sampling      int
	sampleWeights []float64

	// mayBorrow allows the Hessian of another fold to stand in for this fit's own. sharedSeen is how many
	// Hessians the folds had made when this fit last made or borrowed one.
	mayBorrow  bool
	sharedSeen int

	// factor is of matrix plus the ridge terms factorRidge, on the variables of the last Newton finish.
	factor      cholesky.Factor
	factorRidge []float64
	hasRidge    bool

	added, removed []float64 // the two rank-one terms of a BFGS update
}

func newGramHessian(p *point) *gramHessian {
	sub := p.sub
	sampling := 1
	if sub.Whole {
		sampling = sub.Costs.Sampling()
	}
	mayRound := sub.Costs.SinglePrecision() || !sub.Whole && sub.Unpenalised == nil && sub.Costs.SinglePrecisionOnWorkingSet()
	return &gramHessian{
		sub:             sub,
		point:           p,
		singlePrecision: sub.HasGap && mayRound && !sub.Disabled.Has(inner.SinglePrecision),
		sampling:        sampling,
		factor:          cholesky.Factor{Set: sub.Kernels},
		hasRidge:        hasRidge(sub),
	}
}

func (h *gramHessian) release() { pages.Release(h.matrix.Data) }

func (h *gramHessian) isSampled() bool { return h.sampling > 1 }

// isExact reports whether the matrix is the true Hessian for any coefficients, as it is for squared loss unless it was made from a
// sample of the rows. The matrix may still have been computed in single precision.
func (h *gramHessian) isExact() bool { return h.sub.Quadratic && !h.isSampled() }

// addProduct adds the matrix times v to dst.
func (h *gramHessian) addProduct(dst, v []float64) { h.sub.Kernels.Combine(dst, h.matrix, v) }

// change resizes the matrix for a new working set, which starts with the columns that were at the positions
// in kept. It keeps their entries, unless a new matrix is the better buy.
func (h *gramHessian) change(kept []int32) {
	sub, old, n := h.sub, h.matrix, len(h.sub.X)
	h.matrix.Rows, h.matrix.Cols = n, n
	if n > old.Stride {
		h.matrix.Stride = kernel.PaddedStride(n)
		if !sub.Whole { // leave room to grow
			h.matrix.Stride = kernel.PaddedStride(int(min(1.5*float64(n), sub.Costs.MaxGram()) + 1))
		}
		h.matrix.Data = pages.Make[float64](h.matrix.Stride * h.matrix.Stride)
		defer pages.Release(old.Data)
	}
	for _, v := range []*[]float64{&h.diagonal, &h.added, &h.removed} {
		*v = pages.Resize(*v, n)
	}
	if h.knownRows < old.Rows || !h.isWorthKeeping(len(kept)) {
		h.knownRows = 0
		return
	}
	h.keep(old, kept)
	if !sub.Quadratic {
		h.guessNewRows()
	}
}

// isWorthKeeping reports whether the entries of this many columns should outlast a change of the working set.
func (h *gramHessian) isWorthKeeping(kept int) bool {
	if kept == 0 || h.sub.MultiTask {
		return false
	}
	if h.sub.Quadratic {
		return true
	}
	mostlyNew := float64(kept) < 0.7*float64(len(h.sub.X))
	return !mostlyNew && !h.isDue()
}

// keep moves the entries of the intercept and the kept columns from old to the top left of the matrix,
// which may share old's memory.
func (h *gramHessian) keep(old blas64.General, kept []int32) {
	oldRows := []int32{0} // for each row that is kept
	for _, position := range kept {
		oldRows = append(oldRows, position+1)
	}
	unmoved := 0 // the leading rows that keep their numbers
	for unmoved < len(oldRows) && int(oldRows[unmoved]) == unmoved {
		unmoved++
	}
	newRows := slices.Repeat([]int32{-1}, old.Rows)
	for i, from := range oldRows {
		source, row := kernel.Row(old, int(from)), kernel.Row(h.matrix, i)
		newRows[from] = int32(i)
		if i >= unmoved || h.matrix.Stride != old.Stride {
			copy(row, source[:unmoved])
		}
		for j, at := range oldRows[unmoved:] {
			row[unmoved+j] = source[at]
		}
		clear(row[len(oldRows):])
	}
	h.factor.Renumber(newRows)
	h.knownRows = len(oldRows)
}

// guessNewRows gives each new column a typical diagonal entry and no others. Exact rows would not match the
// rows that BFGS has updated, and might make the matrix indefinite.
func (h *gramHessian) guessNewRows() {
	_, total := h.point.rowWeights()
	for i := h.knownRows; i < h.matrix.Rows; i++ {
		row, size := kernel.Row(h.matrix, i), h.sub.Sizes[h.sub.Columns[i-1]]
		clear(row)
		row[i] = total * size * size
	}
	h.knownRows = h.matrix.Rows
}

// complete computes the rows of the matrix that are not known.
func (h *gramHessian) complete(ctx context.Context) {
	n := len(h.sub.X)
	if h.knownRows == n {
		return
	}
	if h.knownRows == 0 {
		h.factor.Reset()
	}
	h.age = 0
	switch {
	case h.sub.WholeHessian:
		h.computeWhole(ctx)
	case h.canBorrow():
		h.borrow()
	default:
		h.compute()
	}
	h.knownRows = n
	h.meanCurvature = h.matrix.Data[0]
	h.regularise()
}

// regularise copies the intercept's row to its column, and makes every diagonal entry safely positive.
func (h *gramHessian) regularise() {
	top, total := kernel.Row(h.matrix, 0), h.meanCurvature
	for n, j := range h.sub.Columns {
		i, size := n+1, h.sub.Sizes[j]
		row := kernel.Row(h.matrix, i)
		row[0] = top[i]
		if size == 0 { // a constant column gets a row and a column of the identity
			for k := range row {
				row[k] = 0
				h.matrix.Data[k*h.matrix.Stride+i] = 0
			}
			row[i] = 1
		}
		row[i] = max(row[i], 1e-13*total*size*size)
		if h.isSampled() { // the sample may have missed a rare value
			row[i] = max(row[i], total*size*size/2)
		}
	}
}

// compute sets the unknown entries of the matrix from the data, except for the intercept's column.
func (h *gramHessian) compute() {
	sub := h.sub
	weights, total := h.point.rowWeights()
	if h.isSampled() {
		weights, total = h.sample(weights)
	}
	n, top := len(sub.X), kernel.Row(h.matrix, 0)
	clear(top)
	if h.isExact() && sharesGramWithCertifier(sub) {
		for i := range sub.Cols {
			copy(kernel.Row(h.matrix, i+1)[1:], kernel.Row(sub.Features.Gram(weights), i))
		}
	} else {
		of := design.GramOf{From: max(h.knownRows-1, 0), Weights: weights, Total: total, SinglePrecision: h.singlePrecision}
		if sub.FitsIntercept() || h.isSampled() && sub.Costs.Sparse {
			of.Cross = top[1:]
		}
		h.point.columns.Gram(kernel.Block(h.matrix, 1, n, 1, n), of)
	}
	if !sub.FitsIntercept() {
		clear(top)
	}
	top[0] = total
	h.lend()
}

// sample draws rows in proportion to their weights. It returns the weights of the sample, which are 0 for
// the other rows, and their sum over all the ranks.
func (h *gramHessian) sample(weights []float64) (sampled []float64, total float64) {
	h.sampleWeights = pages.Resize(h.sampleWeights, len(weights))
	clear(h.sampleWeights)
	count := float64(h.sub.Rows) / float64(h.sampling)
	design.SampleRows(weights, count, func(i int, weight float64) { h.sampleWeights[i] = weight })
	return h.sampleWeights, h.sub.Ranks.Total(h.sub.Kernels.Sum(h.sampleWeights))
}

// lend offers the matrix to the other folds that run in lockstep with this fit, if there are any.
func (h *gramHessian) lend() {
	shared := h.sub.Hessians
	if shared == nil || !h.sub.Whole {
		return
	}
	shared.Latest = append(shared.Latest[:0], h.matrix.Data...)
	shared.Made++
	h.sharedSeen = shared.Made
}

// canBorrow reports whether another fold has lent a Hessian that this fit has not yet used.
func (h *gramHessian) canBorrow() bool {
	shared := h.sub.Hessians
	return h.mayBorrow && h.sub.Whole && shared != nil && shared.Made != h.sharedSeen
}

// borrow overwrites the matrix with a copy of the latest Hessian that another fold of the cross-validation has shared. Both folds work on
// all the columns. The caller must first have asked canBorrow.
func (h *gramHessian) borrow() {
	copy(h.matrix.Data, h.sub.Hessians.Latest)
	h.sharedSeen = h.sub.Hessians.Made
	h.age = 1 // any positive age, so that a failed step replaces it
}

// prepareDescent copies the diagonal of a complete matrix, and drops the factor if the ridge terms have changed
// since it was made.
func (h *gramHessian) prepareDescent() {
	for i := range h.diagonal {
		h.diagonal[i] = h.matrix.Data[i*h.matrix.Stride+i]
	}
	ridge := h.sub.Terms.L2
	ridgeChanged := func(n int32) bool {
		return n >= 0 && (len(h.factorRidge) != len(ridge) || h.factorRidge[n] != ridge[n])
	}
	if h.hasRidge && slices.ContainsFunc(h.factor.Variables(), ridgeChanged) {
		h.factor.Reset()
	}
	h.factorRidge = append(h.factorRidge[:0], ridge...)
}
