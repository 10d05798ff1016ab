package glm

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/memory"
)

// A job takes memory in three ways. Each fit needs some vectors over its rows and its coefficients, and the job is refused at
// once if those vectors do not fit. Half of what is left is for the copies of columns and the Gram matrices that make a fit faster, and
// the planner does without any that do not fit. The other half is for the models, whose size is known only once they are fitted.

// memoryBudget is shared by the fits of one job. All its sizes are in bytes.
type memoryBudget struct {
	// limit is Options.MemoryLimit, or 0. data is the size of the matrix, or 0 for a mapped file.
	limit, data float64
	// available is what there is beside the data, or +Inf for a job too small to be worth asking the system.
	available float64
	// forSpeed is what each fit may spend on going faster, and forModels is what the models may take together.
	forSpeed, forModels float64
	// models is what the models that are being held take now.
	models atomic.Int64
}

// usableShare of the memory is planned for. The rest is for garbage that has yet to be collected.
const usableShare = 0.8

// tooLarge returns the error for some work that does not fit in memory.
func tooLarge(work string, need, available float64, advice error) error {
	return message.New(diagnostic.TooLarge, "%s needs about %sB of memory, and %sB is available: %v", work, memory.Figure(need), memory.Figure(available), advice)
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

// measure sets b.available from the system's free memory, for a job that needs the given bytes beside its data. It does
// nothing if there is a limit, if the memory has been measured already, or if the job is small.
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

// reserve sets aside the bytes that the fits which run at once need together, and shares out the rest between speed and models. The work names those fits in an error.
func (b *memoryBudget) reserve(need float64, fits int, work string) error {
	b.measure(need)
	if need > b.available {
		if b.limit > 0 {
			return tooLarge(work, (need+b.data)/usableShare, b.limit, errors.New("raise the memory limit, or use less data"))
		}
		return tooLarge(work+", beside its data,", need/usableShare, b.available/usableShare,
			message.Wrap("use less data (%s overrides this check)", message.Setting("MemoryLimit", "N")))
	}
	b.forModels = (b.available - need) / 2
	b.forSpeed = max(1, b.forModels/float64(fits))
	return nil
}

func bytesOf(m *Model) int64 { return int64(len(m.Coefficients)) * int64(unsafe.Sizeof(Coefficient{})) }

// release stops counting models that keep has counted, once the job has let go of them.
func (b *memoryBudget) release(models []*Model) {
	for _, m := range models {
		b.models.Add(-bytesOf(m))
	}
}

// keep counts a model that the job holds on to. It returns an error if the models no longer fit.
func (b *memoryBudget) keep(m *Model) error {
	const least = 1 << 20 // so that a job which only just fits can have its first models
	total := float64(b.models.Add(bytesOf(m)))
	if total > max(b.forModels, least) {
		return tooLarge("holding the models so far", total, b.forModels, errors.New("ask for fewer λs or folds, or end the path at a larger λ"))
	}
	return nil
}

// memoryOfFit estimates the bytes that one fit needs beside its data. The counts of vectors are from measured fits.
func (f *fitter) memoryOfFit() float64 {
	method, outputs := f.settings.solver.Method, float64(f.model.outputs())
	_, isAuto := method.(plan.Auto)
	isNamedMethod := method != nil && !isAuto
	isUnpenalised := f.spec.Penalty.LeavesColumnsFree() || f.spec.Relax
	perRow, perCoefficient := 13.0, 14.0
	if holdsWholePoints := isNamedMethod || isUnpenalised || f.spec.Penalty.CouplesColumns(); holdsWholePoints {
		perRow, perCoefficient = 21, 28
	}
	perRow += float64(f.family.WorkingNumbers)
	return 8 * outputs * (perRow*float64(f.data.matrix.Rows) + perCoefficient*float64(f.columns.Cols))
}

// describeSize describes the size of the job, for an error.
func (f *fitter) describeSize() string {
	shape := fmt.Sprintf("%d rows × %d columns", f.data.matrix.Rows, f.columns.Cols)
	if f.family.Response == loss.ManyClasses {
		shape += fmt.Sprintf(" × %d classes", len(f.model.Classes))
	}
	return shape
}

// memoryOfFolds estimates the bytes that each fit of a cross-validation needs, and the bytes that the fits share.
func (v *validation) memoryOfFolds() (each, shared float64) {
	rows, outputs := float64(len(v.whole.data.Y)), float64(v.whole.model.outputs())
	each = v.whole.memoryOfFit() + 8*(rows+min(scoringBatch, rows*outputs*float64(len(v.trials[0].lambdas))))
	if v.foldsHaveOwnFeatures() {
		each += v.whole.data.matrix.Costs().Bytes
	}
	if v.scoresPartialLikelihood() {
		each += 8 * 2 * float64(v.whole.family.WorkingNumbers) * rows // for the risk sets with and without the fold
	}
	shared = 8 * rows * (5 + 2*outputs) // for the folds' rows, and the null model of all the rows
	if v.options.HeldOut {
		shared += 8 * rows * 2 * outputs
	}
	return each, shared
}

// fitsAtOnce returns how many fits of a cross-validation there is memory for, which is at least 1. Several fits together may
// take only half of the memory, since a fit with no room for its copies is far slower.
func (v *validation) fitsAtOnce() int {
	all := len(v.trials) * (len(v.folds) + 1)
	if v.whole.data.Ranks != nil { // the ranks must all make the same teams, whatever memory each has
		return all
	}
	each, shared := v.memoryOfFolds()
	budget := v.whole.memory
	budget.measure(shared + each*float64(min(all, v.whole.settings.solver.Backend.Threads())))
	return int(min(max(1, (budget.available-shared)/2/each), float64(all)))
}

// reserveMemory sets aside the memory for a number of fits that run at once.
func (v *validation) reserveMemory(fits int) error {
	each, shared := v.memoryOfFolds()
	return v.whole.memory.reserve(shared+float64(fits)*each, fits, "cross-validating "+v.whole.describeSize())
}
