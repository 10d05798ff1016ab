package lbfgs

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// MostInSmallBlock is the most variables that a small block of a metric may have.
const MostInSmallBlock = 6

// smallBlocks is the blockSolver of all a metric's small blocks. Most have two or three variables, on which a call of a kernel would cost
// more than the arithmetic, so the active-set method is written out here.
type smallBlocks struct {
	set     kernel.Set
	blocks  []smallBlock
	penalty kernel.Separable
	// solved is scratch space for addInverseProducts.
	solved []float64
}

// smallBlock is the block on the variables [lo, hi) of a smallBlocks. Its matrices are stored by rows, with no gaps.
type smallBlock struct {
	lo, hi int
	matrix []float64
	// factor is the lower Cholesky factor of the matrix on the variables in free, with the reciprocals of its diagonal. It is 0 in the
	// rows and the columns of the other variables. Bit k of free stands for variable k.
	factor []float64
	free   uint
}

func (s *smallBlocks) reset(set kernel.Set, blocks []Block, penalty kernel.Separable) {
	s.set, s.penalty, s.blocks = set, penalty, make([]smallBlock, len(blocks))
	size := 0
	for _, block := range blocks {
		size += len(block.Variables) * len(block.Variables)
	}
	storage, lo := make([]float64, 2*size), 0
	for k, block := range blocks {
		n := len(block.Variables)
		s.blocks[k] = smallBlock{lo: lo, hi: lo + n, matrix: storage[:n*n], factor: storage[n*n : 2*n*n]}
		for i := range n {
			copy(s.blocks[k].matrix[i*n:], kernel.Row(block.Matrix, i))
		}
		storage, lo = storage[2*n*n:], lo+n
	}
}

func (s *smallBlocks) addProduct(dst, v []float64) {
	for k := range s.blocks {
		b := &s.blocks[k]
		for i, t := range v[b.lo:b.hi] {
			b.addRow(dst[b.lo:b.hi], i, t)
		}
	}
}

func (s *smallBlocks) minimise(_ context.Context, x, gradient []float64) (changedFreeSet bool) {
	for k := range s.blocks {
		b := &s.blocks[k]
		wasFree, own := b.free, s.penalty.Slice(b.lo, b.hi)
		b.minimise(&own, x[b.lo:b.hi], gradient[b.lo:b.hi])
		changedFreeSet = changedFreeSet || b.free != wasFree
	}
	return changedFreeSet
}

func (s *smallBlocks) addInverseProducts(dst, w blas64.General) {
	s.solved = pages.Resize(s.solved, w.Rows*w.Cols)
	solved := blas64.General{Rows: w.Rows, Cols: w.Cols, Stride: w.Cols, Data: s.solved} // each row of w, times the inverse of the factor
	for i := range w.Rows {
		row := kernel.Row(solved, i)
		copy(row, kernel.Row(w, i))
		for k := range s.blocks {
			b := &s.blocks[k]
			b.solveLower(row[b.lo:b.hi])
		}
		for l := range i + 1 {
			kernel.Row(dst, i)[l] += s.set.Dot(row, kernel.Row(solved, l))
			kernel.Row(dst, l)[i] = kernel.Row(dst, i)[l]
		}
	}
}

// minimise takes Newton steps on the free variables. Whenever such a step goes all the way, it frees one variable that should be free.
func (b *smallBlock) minimise(h *kernel.Separable, x, gradient []float64) {
	for range 4 * len(x) {
		if isBlocked := b.newtonStep(h, x, gradient); isBlocked {
			continue
		}
		k := firstViolator(h, x, gradient)
		if k < 0 {
			return
		}
		curvature, term := b.matrix[k*len(x)+k], penalty.Term{L1: h.L1[k], Lower: h.Lower[k], Upper: h.Upper[k]}
		b.move(x, gradient, k, term.Minimise(curvature*x[k]-gradient[k], curvature))
	}
}

// newtonStep moves the free variables towards their minimiser with their signs fixed. It reports whether a variable met a kink or a
// bound, which ends the step early.
func (b *smallBlock) newtonStep(h *kernel.Separable, x, gradient []float64) (isBlocked bool) {
	var storage [MostInSmallBlock]float64
	direction, free := storage[:len(x)], uint(0)
	for k, v := range x {
		if activeset.IsFree(h, k, v) {
			free |= 1 << k
			direction[k] = -gradient[k] - math.Copysign(h.L1[k], v)
		}
	}
	if free != b.free {
		b.factorise(free)
	}
	if free == 0 {
		return false
	}
	b.solveLower(direction)
	b.solveUpper(direction)
	length, blocking, blockedAt := 1.0, -1, 0.0
	for k, d := range direction {
		if end := activeset.Breakpoint(h, k, x[k], d); math.Abs(end-x[k]) < length*math.Abs(d) {
			length, blocking, blockedAt = math.Abs((end-x[k])/d), k, end
		}
	}
	for k, d := range direction {
		if k == blocking {
			b.move(x, gradient, k, blockedAt)
		} else if d != 0 {
			b.move(x, gradient, k, min(max(x[k]+length*d, h.Lower[k]), h.Upper[k])) // a tie with the blocking variable may round past a bound
		}
	}
	return blocking >= 0
}

// move sets variable k to a value, and updates the gradient.
func (b *smallBlock) move(x, gradient []float64, k int, value float64) {
	b.addRow(gradient, k, value-x[k])
	x[k] = value
}

// addRow adds t times row i of the matrix to dst.
func (b *smallBlock) addRow(dst []float64, i int, t float64) {
	for k, entry := range b.matrix[i*len(dst):][:len(dst)] {
		dst[k] += t * entry
	}
}

// factorise computes the factor for a set of free variables.
func (b *smallBlock) factorise(free uint) {
	const leastPivot = 1e-12 // as a share of the diagonal entry, which only rounding can undercut
	n := b.hi - b.lo
	b.free = free
	clear(b.factor)
	for i := range n {
		if free>>i&1 == 0 {
			continue
		}
		row, diagonal := b.factor[i*n:][:i], b.matrix[i*n+i]
		copy(row, b.matrix[i*n:])
		b.solveLower(row)
		pivot := diagonal
		for _, entry := range row {
			pivot -= entry * entry
		}
		b.factor[i*n+i] = 1 / math.Sqrt(max(pivot, leastPivot*diagonal))
	}
}

// solveLower multiplies v by the inverse of the factor, or of its leading rows if v is short. Entries that are not free become 0.
func (b *smallBlock) solveLower(v []float64) {
	for i, rest := range v {
		row := b.factor[i*(b.hi-b.lo):][:i+1]
		for k, solved := range v[:i] {
			rest -= row[k] * solved
		}
		v[i] = rest * row[i]
	}
}

// solveUpper multiplies v by the inverse of the factor's transpose.
func (b *smallBlock) solveUpper(v []float64) {
	for i := len(v) - 1; i >= 0; i-- {
		row := b.factor[i*len(v):][:i+1]
		v[i] *= row[i]
		for k := range i {
			v[k] -= row[k] * v[i]
		}
	}
}
