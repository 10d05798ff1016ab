package kernel

import (
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/system/workers"
)

// grain is the least work that is worth a thread of its own. Its unit is the cost of reading one dense entry.
const grain = 1 << 16

// Split cuts the rows into ranges of about equal work, with at most one range for each thread. Range k is [cuts[k],
// cuts[k+1]). The function work(i) gives the cost of the rows before row i, as a number of dense entries. Each thread
// is taken to have a vector of cols entries to clear and add up, so wide matrices get fewer ranges.
func Split(rows, cols, threads int, work func(row int) int) (cuts []int) {
	total := work(rows)
	parts := max(1, min(threads, rows, total/(grain+8*cols)))
	cuts = make([]int, parts+1)
	for k := 1; k < parts; k++ {
		cuts[k] = sort.Search(rows, func(i int) bool { return work(i) >= total/parts*k })
	}
	cuts[parts] = rows
	return cuts
}

// DenseCuts divides the rows of a dense matrix among at most the given number of threads, as Split does.
func DenseCuts(rows, cols, threads int) []int {
	const rowCost = 16 // the cost of a row's loss and of summing its product, as a number of entries
	return Split(rows, cols, threads, func(i int) int { return i * (cols + rowCost) })
}

// operation says which method of Products is running.
type operation int

const (
	mul operation = iota
	mulTrans
	gradient
	loss
)

// Products multiplies by a whole matrix on several threads. Its results
// depend on the cuts but not on timing. It does not allocate, and serves one
// goroutine at a time.
type Products struct {
	set  Set
	rows Rows
	cols int
	cuts []int
	pool *workers.Pool

	scratch [][]float64 // each part's Pass.Scratch

	// These fields describe the call that is running. A part is one thread's range of rows.
	operation operation
	pass      Pass
	partial   [][]float64 // each part's terms of Aᵀr; the first part uses the caller's vector
	sums      []Sums      // each part's sums of the loss
}

// NewProducts returns the products of a matrix whose rows are shared among
// threads at the given cuts.
func NewProducts(set Set, rows Rows, cols int, cuts []int) *Products {
	parts := len(cuts) - 1
	p := &Products{
		set: set, rows: rows, cols: cols, cuts: cuts,
		partial: make([][]float64, parts), sums: make([]Sums, parts),
	}
	for k := 1; k < parts; k++ {
		p.partial[k] = make([]float64, cols)
	}
	p.scratch = make([][]float64, parts)
	if user, ok := rows.(ScratchUser); ok {
		for k := range parts {
			p.scratch[k] = make([]float64, user.Scratch(cuts[k], cuts[k+1]))
		}
	}
	p.pool = workers.NewPool(parts, p.do)
	return p
}

// Dims returns the shape of the matrix.
func (p *Products) Dims() (rows, cols int) { return p.cuts[len(p.cuts)-1], p.cols }

// Cuts returns the boundaries of the threads' ranges of rows, as Split does.
func (p *Products) Cuts() []int { return p.cuts }

// Mul sets z = Ax.
func (p *Products) Mul(z, x []float64) {
	rows, cols := p.Dims()
	SameLength(rows, z)
	SameLength(cols, x)
	p.run(mul, Pass{X: x, Z: z}, nil)
}

// MulTrans sets g = Aᵀr.
func (p *Products) MulTrans(g, r []float64) {
	rows, cols := p.Dims()
	SameLength(rows, r)
	SameLength(cols, g)
	p.run(mulTrans, Pass{Slopes: r}, g)
}

// Gradient evaluates the pass, which fills in its Z and Slopes, and sets g = Aᵀ·pass.Slopes. It reads A from memory
// once, or twice if the loss is Coupled.
func (p *Products) Gradient(g []float64, pass Pass) Sums {
	rows, cols := p.Dims()
	SameLength(rows, pass.Z, pass.Slopes, pass.Loss.Y, pass.Loss.W)
	SameLengthOrNil(rows, pass.Base)
	SameLength(cols, g, pass.X)
	if !pass.Loss.Coupled {
		return p.run(gradient, pass, g)
	}
	p.Mul(pass.Z, pass.X)
	Offset(pass.Z, pass.Shift, pass.Base)
	sums := p.set.Loss(pass.Slopes, pass.Z, pass.Loss)
	p.MulTrans(g, pass.Slopes)
	return sums
}

// Loss does what Set.Loss does, and shares the rows among the threads unless the loss is Coupled.
func (p *Products) Loss(slopes, z []float64, l Loss) Sums {
	if l.Coupled {
		return p.set.Loss(slopes, z, l)
	}
	rows, _ := p.Dims()
	SameLength(rows, slopes, z, l.Y, l.W)
	return p.run(loss, Pass{Loss: l, Z: z, Slopes: slopes}, nil)
}

// run has every part do the operation, and adds up their results in a fixed order. The vector g is nil unless the
// operation computes Aᵀr.
func (p *Products) run(op operation, pass Pass, g []float64) Sums {
	p.operation, p.pass, p.partial[0] = op, pass, g
	p.pool.Run()
	total := p.sums[0]
	for k := 1; k < len(p.sums); k++ {
		total = total.Plus(p.sums[k])
		if g != nil {
			floats.Add(g, p.partial[k])
		}
	}
	return total
}

// do runs the current operation on one part's rows.
func (p *Products) do(part int) {
	lo, hi := p.cuts[part], p.cuts[part+1]
	g := p.partial[part]
	switch p.operation {
	case mul:
		p.rows.Mul(p.pass.Z[lo:hi], p.pass.X, lo, hi)
	case mulTrans:
		clear(g)
		p.rows.AddMulTrans(g, p.pass.Slopes[lo:hi], lo, hi)
	case gradient:
		clear(g)
		own := p.pass.Slice(lo, hi)
		own.Scratch = p.scratch[part]
		p.sums[part] = p.rows.AddGradient(g, own, lo, hi)
	case loss:
		own := p.pass.Slice(lo, hi)
		p.sums[part] = p.set.Loss(own.Slopes, own.Z, own.Loss)
	}
}
