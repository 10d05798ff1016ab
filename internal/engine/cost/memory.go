package cost

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Budget is the memory that one process may spend on going faster: as much as its share of the data takes.
// A mapped file may be far larger than memory, and so earns only an eighth of that.
func (c Model) Budget() float64 {
	if c.Mapped {
		return c.Entries / c.Ranks / 8
	}
	return c.Entries / c.Ranks
}

// spare returns the free memory, which is +Inf if there is no limit.
func (c Model) spare() float64 { return cmp.Or(c.Spare, math.Inf(1)) }

// HasRandomAccess reports whether one process holds every row in memory as float64 values, so that a
// solver can read the rows in place, in any order.
func (c Model) HasRandomAccess() bool { return c.Ranks == 1 && !c.Mapped && !c.Converted }

// AffordsCopy reports whether there is memory for a copy of columns that hold these entries, and for
// the previous copy while the set grows. The copies of a mapped file go to files themselves, and so always fit.
func (c Model) AffordsCopy(entries float64) bool {
	const memoryPerEntry = 3
	return c.Mapped || memoryPerEntry*min(entries, c.Entries/c.Classes) < c.spare()
}

// MaxGram is the limit on the variables of a Gram matrix. The matrix and its factor must fit in memory and
// be small beside the data, and neither helps far beyond the rank of the data. The limit is higher among
// ranks, which have no other quick solver.
func (c Model) MaxGram() float64 {
	smallBesideData := max(2048*min(c.Ranks, 3), math.Sqrt(c.Budget()/4))
	return min(smallBesideData, c.FarPastRank(), math.Sqrt(c.spare()/4))
}

// AffordsGram reports whether k variables are few enough to have a Gram matrix.
func (c Model) AffordsGram(k float64) bool { return k < c.MaxGram() }

// FarPastRank is a number of variables so far above the rank of the data that coordinate descent barely converges.
func (c Model) FarPastRank() float64 { return 4*c.Rows + 256 }

// AffordsBatch reports whether the vectors for certifying a batch of λs in one pass are small beside the data.
func (c Model) AffordsBatch() bool {
	batch := kernel.Batch * (4*c.Rows/c.Ranks + 3*c.Cols)
	return !c.Lockstep && batch < min(c.Budget()+(6<<20), c.spare()/2)
}

// ConcurrentFits returns how many fits there is memory to run in lockstep. Each holds about 14 numbers for
// each row, and its Hessian.
func (c Model) ConcurrentFits() int {
	perFit := 14*c.Rows/c.Ranks + 3*c.Cols*c.Cols
	return int(min(max(1, (c.Budget()+(16<<20))/perFit), kernel.MostVectors))
}
