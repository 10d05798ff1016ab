// Package cost is the one model behind every choice of solver. It knows only sizes and density, and
// reads no clock, so a fit is reproducible. Its times are rough nanoseconds, of which only the ratios matter.
package cost

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Model is the shape of a problem's Design, over all the ranks, and of what is asked of it.
type Model struct {
	Rows, Cols, Entries, Classes         float64
	Ranks                                float64 // that share the rows, and so the work on them
	Sparse, Mapped, Quadratic, MultiTask bool
	// Lockstep says that other fits share each product with all the columns.
	Lockstep bool
	Lambdas  int
	// Spare is how many numbers there is memory for beside a fit's vectors, or 0 for any number.
	Spare float64
}

// Of returns the model of a problem whose Design is stored, for a path of so many λs.
func Of(p *problem.Problem, lambdas int) Model {
	_, ranks := p.Ranks.Place()
	spare := p.SpareMemory / 8
	if ranks > 1 { // which must make the same choices, whatever memory each has
		spare = 0
	}
	return Model{
		Rows: p.Height, Cols: float64(p.Cols), Entries: float64(p.Features.Entries() * p.Classes), Classes: float64(p.Classes), Ranks: float64(ranks),
		Sparse: p.Features.Sparse(), Mapped: p.Features.Shard().File != nil, Quadratic: p.Quadratic, Lambdas: lambdas,
		MultiTask: p.MultiTask, Lockstep: p.Features.InLockstep(), Spare: spare,
	}
}

// Budget is how many numbers one process may spend on going faster. A mapped file may be far
// larger than memory.
func (c Model) Budget() float64 {
	if c.Mapped {
		return c.Entries / c.Ranks / 8
	}
	return c.Entries / c.Ranks
}

// spare returns how many numbers there is memory for.
func (c Model) spare() float64 { return cmp.Or(c.Spare, math.Inf(1)) }

// AffordsCopy reports whether there is memory for a copy of columns with so many entries, beside its old self as it
// grows. The copies of a mapped file go to files themselves.
func (c Model) AffordsCopy(entries float64) bool {
	const numbersEach = 3
	return c.Mapped || numbersEach*min(entries, c.Entries/c.Classes) < c.spare()
}

// message is the time to add up so many numbers over the ranks.
func (c Model) message(numbers float64) float64 { return min(c.Ranks-1, 1) * (2e4 + 4*numbers) }

// cached is how many dense entries stay in the cache.
const cached = 2e6

// read is the time to stream so many dense entries, which is less while they fit in the cache.
func (c Model) read(entries float64) float64 {
	if entries < cached*c.Ranks {
		return 0.2 * entries
	}
	return 0.35 * entries
}

// Pass is the time of a product with so many of the entries.
func (c Model) Pass(entries float64) float64 {
	if c.Sparse {
		return (entries+5*c.Rows)/c.Ranks + c.message(0)
	}
	return (c.read(entries)+3*c.Rows)/c.Ranks + c.message(0)
}

// Measure is the time of the loss and its gradient on so many of the entries.
func (c Model) Measure(entries float64) float64 { return c.Pass(entries) + 5*c.Rows/c.Ranks }

// Gram is the time to make the Gram matrix of k columns with so many entries.
func (c Model) Gram(k, entries float64) float64 {
	if each := c.Classes; c.MultiTask { // whose classes share one
		c.Rows, c.Classes, c.MultiTask = c.Rows/each, 1, false
		return c.Gram(k/each, entries/each) + k*k
	}
	if c.Classes > 1 {
		return c.Rows/c.Classes*k*(3+k/40)/c.Ranks + 4*k*k + c.message(k*k)
	}
	if c.Sparse {
		return entries*(3+0.6*entries/c.Rows)/c.Ranks + 2*k*k + c.message(k*k/2)
	}
	speed := 38.0 // entries of it for each nanosecond and row
	if c.Rough() {
		speed = 60
	}
	return entries*(0.6+k/speed)/c.Ranks + 2*k*k + c.message(k*k/2)
}

// GramSweep and ColumnSweep are the times of a sweep of k variables, on their Gram
// matrix and on their entries.
func GramSweep(k, moving float64) float64 { return k * (5 + 0.15*moving) }

func (c Model) ColumnSweep(k, entries float64) float64 {
	if c.Sparse || c.Classes > 1 {
		return 15*k + 1.5*entries + c.Rows
	}
	return 15*k + c.read(entries) + c.Rows
}

// SuitsColumns reports whether k dense columns should go without a Gram matrix, when so many of them are yet to be
// packed. An easy fit takes a dozen sweeps for each Hessian that they save. A path reuses its Hessians, and one of
// squared loss needs only one. On tall data the set stays small, or else a Gram matrix of all the columns is near.
func (c Model) SuitsColumns(k, unpacked float64) bool {
	sweeps := 10.0
	if c.Lambdas > 1 {
		sweeps *= 10
	}
	return (!c.Quadratic || c.Lambdas == 1) && c.Rows < 2*c.Cols && sweeps*c.ColumnSweep(k, k*c.Rows)+c.pack(unpacked) < c.Gram(k, k*c.Rows)
}

// SuitsTasks reports whether k variables of MultiTask classes should share the Gram matrix of their columns.
func (c Model) SuitsTasks(k, entries float64) bool {
	columns := k / c.Classes
	return columns < min(c.MaxGram(), c.FarPastRank()/c.Classes+256) && GramSweep(k, columns) < 3*c.ColumnSweep(k, entries)
}

// pack is the time to copy k dense columns. The rows are read by lines of the cache, and the copy goes to new memory.
func (c Model) pack(k float64) float64 {
	return (c.read(c.Entries)*min(1, 12*k/c.Cols) + 0.3*k*c.Rows) / c.Ranks
}

// SuitsLockstep reports whether a path would spend most of its time reading most of the columns. Its folds must also
// have rows enough that their Hessians are alike, and more so where a read costs little.
func (c Model) SuitsLockstep() bool {
	rowsEach := 16.0
	if c.Entries < cached*c.Ranks {
		rowsEach = 75
	}
	return c.Cols < min(c.MaxGram(), c.Rows/rowsEach) && c.Gram(c.Cols, c.Entries) < float64(12+c.Lambdas)*c.Pass(c.Entries)
}

// Refactor is the time to add and remove variables in a factor that ends with f,
// and to solve with it.
func Refactor(f, added, removed float64) float64 {
	old := f - added
	return (f*f*f-old*old*old)/75 + f*added*2 + f*f*(0.3+0.12*min(added, 6)+0.1*removed) + 300
}

// MaxGram is the most variables to hold a Gram matrix for. It and its factor must
// be small beside the data, and far beyond the rank neither helps. Ranks have
// no other quick solver.
func (c Model) MaxGram() float64 {
	return min(max(2048*min(c.Ranks, 3), math.Sqrt(c.Budget()/4)), c.FarPastRank(), math.Sqrt(c.spare()/4))
}

// FarPastRank is a number of variables so far above the rank that coordinate descent crawls.
func (c Model) FarPastRank() float64 { return 4*c.Rows + 256 }

// MinAdded is how many columns an iteration may add, however small the support.
func (c Model) MinAdded() int {
	if c.Sparse {
		return int(2*math.Sqrt(c.Cols)) + 16
	}
	return int(min(2*math.Sqrt(c.Cols), c.Rows)) + 16
}

// Narrow reports whether the Gram matrix of all the columns costs less than
// the passes that it saves.
func (c Model) Narrow(lambdas int) bool {
	passes := 12.0
	each := 0.5   // for each λ that the matrix can certify
	if c.Sparse { // whose working sets start without a Gram matrix, and are packed twice
		passes, each = 20, 1
	}
	if c.Quadratic || c.MultiTask {
		passes += each * float64(lambdas)
	}
	return c.Cols < min(c.MaxGram(), c.Rows) && c.Gram(c.Cols, c.Entries) < passes*c.Pass(c.Entries)
}

// Sampling returns the step between the rows that a first Hessian should come from.
// With far more rows than columns, a sample gives a model that gains a digit a pass,
// and that beats the passes that a working set would take. A long path repays the
// real thing.
func (c Model) Sampling() int {
	step := math.Floor(c.Rows / (24 * (c.Cols + 64)))
	if gram := c.Gram(c.Cols, c.Entries) / c.Pass(c.Entries); c.Sparse || c.Classes > 1 || c.Lambdas > 2 || step < 4 || gram < 8 || gram > 4*step {
		return 1
	}
	return int(step)
}

// Rough reports whether a Hessian should be in single precision. One that serves a path of squared loss
// stands in for the data, and so needs every digit.
func (c Model) Rough() bool { return !c.Sparse && c.Classes == 1 && (!c.Quadratic || c.Lambdas == 1) }

// RepaysRounding reports whether dense columns will be swept so often from memory that a copy in single precision pays.
func (c Model) RepaysRounding(entries float64) bool {
	return !c.Sparse && c.Lambdas > 1 && 4*entries > cached
}

// TurnsWhole reports whether a working set is too large a share to be worth a copy.
func (c Model) TurnsWhole(k, entries float64) bool {
	if c.Narrow(1) {
		return entries > 0.4*c.Entries
	}
	return k > 0.6*c.Cols && entries > 0.6*c.Entries && (c.Cols < c.MaxGram() || k > c.MaxGram())
}

// AffordsBatch reports whether a batch of points is small beside the data.
func (c Model) AffordsBatch() bool {
	return !c.Lockstep && kernel.Batch*(4*c.Rows/c.Ranks+3*c.Cols) < min(c.Budget()+(6<<20), c.spare()/2)
}

// AffordsFits returns how many can be under way at once. Each holds about 14 numbers a row, and its Hessian.
func (c Model) AffordsFits() int {
	return int(min(max(1, (c.Budget()+(16<<20))/(14*c.Rows/c.Ranks+3*c.Cols*c.Cols)), kernel.MostVectors))
}

// RowGram is the time to make the Gram matrix of the rows of a dense matrix.
func (c Model) RowGram() float64 { return c.Entries*(1+c.Rows/40) + c.Rows*c.Rows }
