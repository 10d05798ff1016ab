package glm

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/system/memory"
)

// A job takes memory in three ways. Each fit needs some vectors over its rows and its coefficients, and the job is refused at
// once if those do not fit. Half of what is left is for the copies of columns and the Gram matrices that make a fit faster, and
// the planner does without those that do not fit. The other half is for the models, whose size is known only once they are fitted.

// memoryBudget is shared by the fits of one job. All its sizes are in bytes.
type memoryBudget struct {
	limit float64 // Options.MemoryLimit, or 0
	data  float64
	// available is what there is beside the data, or +Inf for a job too small to be worth asking the system.
	available float64
	// forSpeed is what each fit may spend on going faster, and forModels is what the models may take together.
	forSpeed, forModels float64
	models              atomic.Int64
}

// usableShare of the memory is planned for. The rest is for garbage that has yet to be collected.
const usableShare = 0.8

// memoryError says that a job does not fit.
type memoryError struct {
	job             string
	need, available float64
	advice          string
}

func (e *memoryError) Error() string {
	return fmt.Sprintf("%s needs about %sB of memory, and %sB is available: %s", e.job, memory.Figure(e.need), memory.Figure(e.available), e.advice)
}

func isMemoryError(err error) bool {
	_, is := errors.AsType[*memoryError](err)
	return is
}

func newMemoryBudget(data *shard.Matrix, limit int64) *memoryBudget {
	b := &memoryBudget{limit: float64(limit), available: math.Inf(1)}
	if data.File == nil {
		b.data = data.Costs().Bytes
	}
	if limit > 0 {
		b.available = b.limit*usableShare - b.data
	}
	return b
}

// measure asks the system what is available, unless there is a limit or the job is small.
func (b *memoryBudget) measure(need float64) {
	const small = 8 << 20
	if b.limit > 0 || !math.IsInf(b.available, 1) || need+b.data < small {
		return
	}
	if b.available = usableShare * float64(memory.Available()); need > b.available {
		runtime.GC() // since the readers leave garbage
		b.available = usableShare * float64(memory.Available())
	}
}

// reserve sets aside what some fits that run at once need together, and shares out the rest.
func (b *memoryBudget) reserve(need float64, fits int, job string) error {
	if b.measure(need); need > b.available {
		if b.limit > 0 {
			return &memoryError{job, (need + b.data) / usableShare, b.limit, "raise the memory limit, or use less data"}
		}
		return &memoryError{job + ", beside its data,", need / usableShare, b.available / usableShare, "use less data (--limit memory=N overrides this check)"}
	}
	b.forModels = (b.available - need) / 2
	b.forSpeed = max(1, b.forModels/float64(fits))
	return nil
}

func bytesOf(m *Model) int64 { return int64(len(m.Coefficients)) * int64(unsafe.Sizeof(Coefficient{})) }

// release follows keep, for models that the job has let go of.
func (b *memoryBudget) release(models []*Model) {
	for _, m := range models {
		b.models.Add(-bytesOf(m))
	}
}

// keep counts a model that the job holds on to.
func (b *memoryBudget) keep(m *Model) error {
	const least = 1 << 20 // so that a job which only just fits can have its first models
	total := float64(b.models.Add(bytesOf(m)))
	if total > max(b.forModels, least) {
		return &memoryError{"holding the models so far", total, b.forModels, "ask for fewer λs or folds, or end the path at a larger λ"}
	}
	return nil
}

// riskSetNumbers is how many numbers the risk sets of a Cox model hold for each row.
const riskSetNumbers = 25

// memoryOfFit estimates the bytes that one fit needs beside its data. The counts of vectors are from measured fits.
func (f *fitter) memoryOfFit() float64 {
	o, outputs := f.options, float64(f.model.outputs())
	perRow, perCoefficient := 13.0, 14.0
	_, isAuto := o.Solver.Method.(plan.Auto)
	isUnpenalised := o.Lambda != nil && *o.Lambda == 0 || o.Relax || slices.Contains(o.Factors, 0)
	if o.Solver.Method != nil && !isAuto || isUnpenalised || o.ordered() { // which hold several whole points
		perRow, perCoefficient = 21, 28
	}
	if f.model.Loss == Cox {
		perRow += riskSetNumbers
	}
	return 8 * outputs * (perRow*float64(f.data.Rows) + perCoefficient*float64(f.columns.Cols))
}

// describeFit words the size of the job, for an error.
func (f *fitter) describeFit() string {
	shape := fmt.Sprintf("%d rows × %d columns", f.data.Rows, f.columns.Cols)
	if f.model.Loss == Multinomial {
		shape += fmt.Sprintf(" × %d classes", len(f.model.Classes))
	}
	return shape
}

// memoryOfFolds estimates the bytes that each fit of a cross-validation needs, and those that the fits share.
func (v *validation) memoryOfFolds() (each, shared float64) {
	rows, outputs := float64(len(v.y)), float64(v.model.outputs())
	each = v.whole.memoryOfFit() + 8*(rows+min(scoringBatch, rows*outputs*float64(len(v.trials[0].lambdas))))
	if slices.ContainsFunc(v.folds, func(f fold) bool { return f.features != nil }) {
		each += v.whole.data.Costs().Bytes
	}
	if v.scoresPartialLikelihood() {
		each += 8 * 2 * riskSetNumbers * rows // for the risk sets with and without the fold
	}
	shared = 8 * rows * (5 + 2*outputs) // for the folds' rows, and the null model of all the rows
	if v.options.HeldOut {
		shared += 8 * rows * 2 * outputs
	}
	return each, shared
}

// fitsAtOnce returns how many fits of a cross-validation there is memory for, which is at least 1. Beyond the
// first, they may take only half of it, since a fit with no room for its copies is far slower.
func (v *validation) fitsAtOnce() int {
	all := len(v.trials) * (len(v.folds) + 1)
	if v.whole.data.Ranks != nil { // which must all make the same teams
		return all
	}
	each, shared := v.memoryOfFolds()
	budget := v.whole.memory
	budget.measure(shared + each*float64(min(all, v.options.Solver.Backend.Threads())))
	return int(min(max(1, (budget.available-shared)/2/each), float64(all)))
}

// reserveMemory sets aside the memory of so many fits at once.
func (v *validation) reserveMemory(fits int) error {
	each, shared := v.memoryOfFolds()
	return v.whole.memory.reserve(shared+float64(fits)*each, fits, "cross-validating "+v.whole.describeFit())
}
