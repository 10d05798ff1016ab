package workset

import (
	"math"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// costs is the one model behind every choice of means. It knows only sizes and
// density. Its times are rough nanoseconds, of which only the ratios matter.
type costs struct {
	rows, cols, entries float64
	sparse              bool
	classes             float64 // of a stack, and otherwise 0
	ranks               float64 // that share the rows, and so the work on them
	mapped              bool
}

func newCosts(data design.Design) costs {
	_, cols := data.Dims()
	_, ranks := data.Stored().Ranks.Place()
	c := costs{
		rows: float64(data.Height()), cols: float64(cols), entries: float64(data.Entries()), sparse: data.Sparse(),
		ranks: float64(ranks), mapped: data.Stored().File != nil,
	}
	if stack, ok := data.(*design.MultiClass); ok {
		c.classes = float64(stack.Classes)
	}
	return c
}

// room is how many numbers one process may spend on going faster. A mapped file may be far
// larger than memory.
func (c costs) room() float64 {
	if c.mapped {
		return c.entries / c.ranks / 8
	}
	return c.entries / c.ranks
}

// message is the time to add up so many numbers over the ranks.
func (c costs) message(numbers float64) float64 { return min(c.ranks-1, 1) * (2e4 + 4*numbers) }

// pass is the time of a product with so many of the entries.
func (c costs) pass(entries float64) float64 {
	if c.sparse {
		return (entries+5*c.rows)/c.ranks + c.message(0)
	}
	return (0.3*entries+3*c.rows)/c.ranks + c.message(0)
}

// gram is the time to make the Gram matrix of k columns with so many entries.
func (c costs) gram(k, entries float64) float64 {
	if c.classes > 0 {
		return c.rows/c.classes*k*(3+k/40)/c.ranks + 4*k*k + c.message(k*k)
	}
	if c.sparse {
		return entries*(3+0.6*entries/c.rows)/c.ranks + 2*k*k + c.message(k*k/2)
	}
	return entries*(1+k/40)/c.ranks + k*k + c.message(k*k/2)
}

// gramSweep and columnSweep are the times of a sweep of k variables, on their Gram
// matrix and on their entries.
func gramSweep(k, moving float64) float64 { return k * (5 + 0.15*moving) }

func (c costs) columnSweep(k, entries float64) float64 { return 15*k + 1.5*entries + c.rows }

// refactor is the time to add and remove variables in a factor that ends with f,
// and to solve with it.
func refactor(f, added, removed float64) float64 {
	old := f - added
	return (f*f*f-old*old*old)/75 + f*added*2 + f*f*(0.3+0.12*min(added, 6)+0.1*removed) + 300
}

// mostGram is the most variables to hold a Gram matrix for. It and its factor must
// be small beside the data, and far beyond the rank neither helps. Ranks have
// no other quick means.
func (c costs) mostGram() float64 {
	return min(max(2048*min(c.ranks, 3), math.Sqrt(c.room()/4)), c.pastRank())
}

// pastRank is a number of variables so far above the rank that coordinate descent crawls.
func (c costs) pastRank() float64 { return 4*c.rows + 256 }

// leastRoom is how many columns a round may add, however small the support.
func (c costs) leastRoom() int {
	if c.sparse {
		return int(2*math.Sqrt(c.cols)) + 16
	}
	return int(min(2*math.Sqrt(c.cols), c.rows)) + 16
}

// narrow reports whether the Gram matrix of all the columns costs less than
// the passes that it saves.
func (c costs) narrow(exact bool, lambdas int) bool {
	passes := 12.0
	if c.sparse { // whose working sets start without a Gram matrix, and are packed twice
		passes = 20
	}
	if exact {
		passes += float64(lambdas) / 2
	}
	return c.cols < min(c.mostGram(), c.rows) && c.gram(c.cols, c.entries) < passes*c.pass(c.entries)
}

// sampling returns the step between the rows that a first Hessian should come from.
// With far more rows than columns, a sample gives a model that gains a digit a pass,
// and that beats the passes that a working set would take. A long path repays the
// real thing.
func (c costs) sampling(lambdas int) int {
	step := math.Floor(c.rows / (24 * (c.cols + 64)))
	if gram := c.gram(c.cols, c.entries) / c.pass(c.entries); c.sparse || c.classes > 0 || lambdas > 2 || step < 4 || gram < 8 || gram > 4*step {
		return 1
	}
	return int(step)
}

// turnsWhole reports whether a working set is too large a share to be worth a copy.
func (c costs) turnsWhole(k, entries float64, exact bool) bool {
	if c.narrow(exact, 1) {
		return entries > 0.4*c.entries
	}
	return k > 0.6*c.cols && entries > 0.6*c.entries && (c.cols < c.mostGram() || k > c.mostGram())
}

// affordsBatch reports whether a batch of points is small beside the data.
func (c costs) affordsBatch() bool {
	return kernel.Batch*(4*c.rows/c.ranks+3*c.cols) < c.room()+(6<<20)
}
