// Package cost is the one model of time and memory behind every choice of solver. It knows only sizes
// and density, and reads no clock, so a fit is reproducible. Its times are approximate nanoseconds, of
// which only the ratios matter. Its amounts of memory are counts of float64 values.
//
// Throughout, k is a number of variables, and entries is the number of stored entries in their columns.
package cost

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Model is the shape of a problem's design matrix, summed over all the ranks, and the length of its path.
type Model struct {
	// Rows, Cols and Entries count each row, column and entry once for each of the Classes.
	Rows, Cols, Entries, Classes float64
	// Ranks is the number of processes that share the rows, and so share the work on them.
	Ranks float64
	// Sparse says that the matrix is in compressed rows, and Mapped that it is a mapped file.
	Sparse, Mapped bool
	// Converted says that the matrix's values are not float64, so that each read converts them.
	Converted bool
	// Quadratic and MultiTask describe the loss, as on problem.Problem.
	Quadratic, MultiTask bool
	// Lockstep says that other fits share each product with all the columns.
	Lockstep bool
	// Lambdas is the number of λs on the path.
	Lambdas int
	// Spare is the memory that is free beside a fit's vectors, or 0 if there is no limit.
	Spare float64
}

// Of returns the model of a problem whose Design is stored, for a path with the given number of λs.
func Of(p *problem.Problem, lambdas int) Model {
	_, ranks := p.Ranks.Place()
	spare := p.SpareMemory / 8
	if ranks > 1 { // all ranks must make the same choices, whatever memory each has
		spare = 0
	}
	return Model{
		Rows:      p.Height,
		Cols:      float64(p.Cols),
		Entries:   float64(p.Features.Entries() * p.Classes),
		Classes:   float64(p.Classes),
		Ranks:     float64(ranks),
		Sparse:    p.Features.Sparse(),
		Mapped:    p.Features.Shard().File != nil,
		Converted: p.Features.Shard().Costs().Converted,
		Quadratic: p.Quadratic,
		MultiTask: p.MultiTask,
		Lockstep:  p.Features.InLockstep(),
		Lambdas:   lambdas,
		Spare:     spare,
	}
}

// cachedEntries is how many dense entries stay in one process's cache.
const cachedEntries = 2e6

// read is the time to stream dense entries, which is less while they fit in the cache.
func (c Model) read(entries float64) float64 {
	if entries < cachedEntries*c.Ranks {
		return 0.2 * entries
	}
	return 0.35 * entries
}

// allReduce is the time to sum a vector of some length over the ranks. It is 0 for one process.
func (c Model) allReduce(length float64) float64 { return min(c.Ranks-1, 1) * (2e4 + 4*length) }

// Pass is the time to multiply a vector by columns that hold these entries.
func (c Model) Pass(entries float64) float64 {
	if c.Sparse {
		return (entries+5*c.Rows)/c.Ranks + c.allReduce(0)
	}
	return (c.read(entries)+3*c.Rows)/c.Ranks + c.allReduce(0)
}

// Gradient is the time to evaluate the loss and its gradient on columns that hold these entries.
func (c Model) Gradient(entries float64) float64 { return c.Pass(entries) + 5*c.Rows/c.Ranks }

// Gram is the time to compute the Gram matrix of k variables.
func (c Model) Gram(k, entries float64) float64 {
	if c.MultiTask { // whose responses all take copies of one smaller matrix
		return c.SharedGram(k, entries) + k*k
	}
	if c.Classes > 1 {
		return c.Rows/c.Classes*k*(3+k/40)/c.Ranks + 4*k*k + c.allReduce(k*k)
	}
	if c.Sparse {
		return entries*(3+0.6*entries/c.Rows)/c.Ranks + 2*k*k + c.allReduce(k*k/2)
	}
	speed := 38.0 // entries of the Gram matrix that one row updates in a nanosecond
	if c.SinglePrecision() {
		speed = 60
	}
	return entries*(0.6+k/speed)/c.Ranks + 2*k*k + c.allReduce(k*k/2)
}

// SharedGram is the time to compute the Gram matrix that the responses of a multi-task loss share. It has one
// row for each column of the data, where k and entries count each column once for each response.
func (c Model) SharedGram(k, entries float64) float64 {
	one := c
	one.Rows, one.Classes, one.MultiTask = c.Rows/c.Classes, 1, false
	return one.Gram(k/c.Classes, entries/c.Classes)
}

// RowGram is the time to compute the Gram matrix of the rows of a dense matrix.
func (c Model) RowGram() float64 { return c.Entries*(1+c.Rows/40) + c.Rows*c.Rows }

// RowGramProduct is the time to multiply a vector by the Gram matrix of the rows.
func (c Model) RowGramProduct() float64 { return c.read(c.Rows * c.Rows) }

// GramSweep is the time of a sweep of coordinate descent over k variables on their Gram matrix, when
// the number that change is moving.
func GramSweep(k, moving float64) float64 { return k * (5 + 0.15*moving) }

// ColumnSweep is the time of a sweep of coordinate descent over k variables on their columns.
func (c Model) ColumnSweep(k, entries float64) float64 {
	if c.Sparse || c.Classes > 1 {
		return 15*k + 1.5*entries + c.Rows
	}
	return 15*k + c.read(entries) + c.Rows
}

// ScatterFactor is how many times as long a sweep over sparse columns takes because a vector of the rows overflows a core's cache.
// It is 1 for dense columns, and for several classes, whose sweeps have no rival that reads by rows.
func (c Model) ScatterFactor() float64 {
	const cachedRows, largest = 3e4, 4
	if !c.Sparse || c.Classes > 1 {
		return 1
	}
	return min(max(1, c.Rows/cachedRows), largest)
}

// QuasiNewtonStep is the time of one step of the limited-memory quasi-Newton method on k variables.
func (c Model) QuasiNewtonStep(k, entries float64) float64 {
	return 0.8*c.Gradient(entries) + 50*k + c.allReduce(k) + 3e4
}

// QuasiNewtonBlock is the most columns on which that method may hold the whole Hessian, if a step takes this time without them. They
// then add about a tenth to each step.
func (c Model) QuasiNewtonBlock(stepTime float64) float64 {
	return min(math.Sqrt(stepTime/30), c.MaxGram())
}

// Repack is the extra time of a change of working set that copies all k columns afresh. Dense rows are read
// in whole cache lines, and written to new memory. Sparse data has no extra time, because any change reads all of it.
func (c Model) Repack(k float64) float64 {
	if c.Sparse {
		return 0
	}
	return (c.read(c.Entries)*min(1, 12*k/c.Cols) + 0.3*k*c.Rows) / c.Classes / c.Ranks
}

// Factorise is the time to compute the Cholesky factor of k variables, and to solve with it once.
func Factorise(k float64) float64 { return Refactor(k, k, 0) }

// Refactor is the time to add variables to a Cholesky factor and remove others, so that it ends with
// k variables, and to solve with it once.
func Refactor(k, added, removed float64) float64 {
	old := k - added
	return (k*k*k-old*old*old)/75 + k*added*2 + k*k*(0.3+0.12*min(added, 6)+0.1*removed) + 300
}

// PassesWithoutGram is about how many passes over the data a well-conditioned path of this many λs takes
// if it has no Gram matrix of all the columns, and would be spared by one.
func (c Model) PassesWithoutGram(lambdas int) float64 {
	passes, perLambda := 12.0, 0.5
	if c.Sparse { // whose working sets start without a Gram matrix, and are packed twice
		passes, perLambda = 20, 1
	}
	if c.Quadratic || c.MultiTask { // for which the Gram matrix also certifies each λ
		passes += perLambda * float64(lambdas)
	}
	return passes
}

// FavoursIteration reports whether an iterative solver on all k variables can be expected to need few
// products with the data. The columns of sparse data are nearly orthogonal, and on wide data most eigenvalues
// equal the ridge term. Tall dense columns are as a rule correlated. Among ranks each product waits for the
// slowest of them, so no estimate there counts on good conditioning.
func (c Model) FavoursIteration(k float64) bool { return c.Ranks == 1 && (c.Sparse || k > c.Rows) }

// KrylovRun is about how many iterations a Krylov method takes for one linear system in k variables. Unless
// the data favours iteration, the estimate is the bound of one iteration for each variable.
func (c Model) KrylovRun(k float64) float64 {
	const wellConditioned = 10
	if c.FavoursIteration(k) {
		return wellConditioned
	}
	return max(k, wellConditioned)
}

// ConjugateGradientPasses is about how many passes over k columns truncated Newton takes for the whole path.
func (c Model) ConjugateGradientPasses(k float64) float64 {
	if c.Sparse && c.FavoursIteration(k) {
		return c.PassesWithoutGram(c.Lambdas)
	}
	const newtonSteps = 3 // for each λ
	return newtonSteps * c.KrylovRun(k) * float64(c.Lambdas)
}

// InteriorPoint is the time of an interior-point solve on k variables at one λ. Each step computes and
// factorises a Gram matrix, takes six products, and updates the multipliers of every row.
func (c Model) InteriorPoint(k, entries float64) float64 {
	const steps = 15
	return steps * (c.Gram(k, entries) + Factorise(k) + 6*c.Pass(entries) + 30*c.Rows)
}
