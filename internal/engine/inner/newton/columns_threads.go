package newton

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// threadedSweeps shares sweeps of coordinate descent on dense columns among threads.
//
// A sweep goes in rounds. In each round every thread sweeps over a few columns of its own, from the same state, and their moves are then
// added up. That is as good as moving in turn while the threads' columns are nearly orthogonal. If the moves overlap so much that they
// would undo half of their gain, only the first thread's moves are kept. Once that is common, the sweeps stay on one thread.
type threadedSweeps struct {
	set   kernel.Set
	pool  *workers.Pool
	parts []sweepPart
	// rounds counts the rounds, and overlaps counts the rounds whose moves overlapped.
	rounds, overlaps int

	// These describe the sweep that is running.
	sweep kernel.Sweep
	model *kernel.Columns
	state []float64
}

// sweepPart is one thread's work in a round, on the columns [lo, hi).
type sweepPart struct {
	lo, hi int
	// before has the columns' variables at the start of the round, and move is the change that the thread made in its copy of the state.
	before, move []float64
	// gain is a lower bound on how far the thread's moves alone would lower the objective. square is the curvature along those moves.
	gain, square float64
	violation    float64
}

func newThreadedSweeps(set kernel.Set, threads int) *threadedSweeps {
	t := &threadedSweeps{set: set, parts: make([]sweepPart, threads)}
	t.pool = workers.NewPool(threads, func(k int) { t.sweepPart(&t.parts[k]) })
	return t
}

// width returns the number of columns that one thread takes in a round, or 0 if the sweeps should stay on one thread. A round's columns
// must be far fewer than the rows to be nearly orthogonal, and must have enough entries to repay the wait for the other threads.
func (t *threadedSweeps) width(model *kernel.Columns) int {
	const rowsPerColumn, fewestEntries, enoughEntries, fewestColumns = 8, 1 << 16, 1 << 19, 16
	rows, threads := model.Transpose.Dense.Cols, len(t.parts)
	overlapsAreCommon := t.overlaps > 2+t.rounds/8
	if model.Transpose.IsSparse() || threads == 1 || overlapsAreCommon {
		return 0
	}
	width := min(rows/(rowsPerColumn*threads), max(enoughEntries/max(rows, 1), fewestColumns), len(model.Slope)/threads)
	if width < fewestColumns || width*rows < fewestEntries {
		return 0
	}
	return width
}

// run does what kernel.Set.SweepColumns does.
func (t *threadedSweeps) run(s kernel.Sweep, model *kernel.Columns, state []float64) (violation float64) {
	t.sweep, t.model, t.state = s, model, state
	done, count := 0, len(s.X)
	for done < count && t.width(model) > 0 {
		width := min(t.width(model), (count-done+len(t.parts)-1)/len(t.parts))
		for k := range t.parts {
			t.parts[k].lo, t.parts[k].hi = min(done+k*width, count), min(done+(k+1)*width, count)
		}
		t.pool.Run()
		for _, part := range t.merge() {
			done, violation = part.hi, max(violation, part.violation)
		}
	}
	if done == 0 {
		return t.set.SweepColumns(s, model, state)
	}
	return max(violation, t.set.SweepColumns(s.Slice(done, count), model.Slice(done, count), state))
}

// sweepPart sweeps over one thread's columns, and leaves the shared state as it is.
func (t *threadedSweeps) sweepPart(part *sweepPart) {
	s := t.sweep.Slice(part.lo, part.hi)
	part.before, part.move = append(part.before[:0], s.X...), pages.Resize(part.move, len(t.state))
	copy(part.move, t.state)
	part.violation = t.set.SweepColumns(s, t.model.Slice(part.lo, part.hi), part.move)
	floats.Sub(part.move, t.state)
	part.gain, part.square = t.set.DiffDot(s.X, part.before, s.X, part.before, s.Diagonal)/2, t.curvature(part.move)
}

// curvature returns dᵀHd, where H is the model's Hessian and d is the change in the variables that makes this change in the state.
// The state's last entry accounts for the centring of the columns, as kernel.Columns describes.
func (t *threadedSweeps) curvature(move []float64) float64 {
	image, shift := move[:len(move)-1], move[len(move)-1]
	return t.set.Dot(image, image) - shift*shift/t.model.Total
}

// merge adds the threads' moves to the state, and returns the parts whose moves it has kept. It resets the variables of any others.
func (t *threadedSweeps) merge() []sweepPart {
	first, others := &t.parts[0], t.parts[1:]
	floats.Add(t.state, first.move)
	sum, gain, squares := first.move, first.gain, first.square
	rest := others[0].move
	for k, part := range others {
		if k > 0 {
			floats.Add(rest, part.move)
		}
		gain, squares = gain+part.gain, squares+part.square
	}
	floats.Add(sum, rest)
	t.rounds++
	if loss := (t.curvature(sum) - squares) / 2; loss <= gain/2 {
		floats.Add(t.state, rest)
		return t.parts
	}
	t.overlaps++
	for _, part := range others {
		copy(t.sweep.X[part.lo:part.hi], part.before)
	}
	return t.parts[:1]
}
