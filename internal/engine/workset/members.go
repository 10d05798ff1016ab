package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/design"
)

// change keeps the needed places of the working set, and adds columns.
func (r *restricted) change(needed []bool, added []int32) {
	var kept []int32
	for n, is := range needed {
		if is {
			kept = append(kept, int32(n))
		}
	}
	if 8*len(kept) > 7*len(needed) { // too few to be worth moving the rest
		kept = kept[:0]
		for n := range needed {
			kept = append(kept, int32(n))
		}
	}
	columns, x := make([]int32, 0, len(kept)+len(added)), make([]float64, 1+len(kept)+len(added))
	x[0] = r.x[0]
	for n, from := range kept {
		columns, x[n+1] = append(columns, r.columns[from]), r.x[from+1]
	}
	columns = append(columns, added...)
	k := float64(len(columns))
	if !r.Always && (r.kind != byColumns || r.costs.sparse) && r.costs.turnsWhole(k, float64(r.Data.Count(columns)), r.exact) ||
		r.matrix == nil && r.ranks != nil && k >= r.costs.mostGram() { // since a method takes all of a stack or none
		r.takeAll()
		return
	}
	r.setColumns(columns, x)
	if kind := r.suitable(); r.subset == nil || kind != r.kind {
		r.build(kind)
		return
	}
	r.subset.Change(kept, added)
	r.model.change(kept)
}

// takeAll makes every column a member, for good.
func (r *restricted) takeAll() {
	columns, x := make([]int32, len(r.slot)), make([]float64, 1+len(r.slot))
	for j := range columns {
		columns[j] = int32(j)
	}
	x[0], r.whole = r.x[0], true
	for n, j := range r.columns {
		x[j+1] = r.x[n+1]
	}
	r.setColumns(columns, x)
	r.build(r.suitable())
}

func (r *restricted) setColumns(columns []int32, x []float64) {
	if earlier := r.earlier.x; earlier != nil {
		r.earlier.x = append(make([]float64, 0, len(x)), earlier[0])[:len(x)]
		for n, j := range columns {
			if from := r.slot[j]; from >= 0 {
				r.earlier.x[n+1] = earlier[from+1]
			}
		}
	}
	for _, j := range r.columns {
		r.slot[j] = -1
	}
	for n, j := range columns {
		r.slot[j] = int32(n)
	}
	r.dropSelected()
	r.columns, r.x, r.fresh, r.mean = columns, x, false, nil
	r.entries = float64(r.Data.Count(columns))
	r.placeGroups()
}

func (r *restricted) dropSelected() {
	if r.selected != nil {
		r.matrix.Release(r.selected)
	}
	r.selected = nil
}

// kind is the means of solving on the working set.
type kind int

const (
	byMethod kind = iota
	byGram
	byColumns
)

// suitable returns the means that suits the working set. Sparse data starts on its
// columns, and moves to a Gram matrix once that would have paid. A sweep on columns that
// ranks share would take a round for each one.
func (r *restricted) suitable() kind {
	k := float64(len(r.columns))
	switch fits := k < r.costs.mostGram(); {
	case r.ranks != nil && fits && !r.Always:
		return byGram
	case r.ranks != nil:
		return byMethod
	case r.matrix == nil && !r.Always:
		if fits && (r.kind == byGram || r.costs.gram(k, r.entries) < 20*r.costs.columnSweep(k, r.entries)) {
			return byGram
		}
	case r.grouping != nil && !fits && !r.Always: // whose support can be far beyond the rank
	case r.Always || !fits && (!r.costs.sparse || k >= r.costs.pastRank()):
		return byMethod
	case !r.costs.sparse:
		return byGram
	case fits && r.costs.narrow(r.exact, len(r.Lambdas)):
		return byGram
	case fits && r.kind == byGram && gramSweep(k, k/2) < 2*r.costs.columnSweep(k, r.entries):
		return byGram
	}
	return byColumns
}

// build packs the working set afresh.
func (r *restricted) build(kind kind) {
	if r.subset != nil {
		r.subset.Release()
		r.model.release()
	}
	r.kind, r.subset, r.model, r.fresh = kind, nil, nil, false
	switch {
	case kind == byMethod:
		return
	case kind == byColumns:
		r.subset = r.Data.Pack(design.ByColumns)
	case r.whole:
		r.subset = r.Data.Pack(design.Whole)
	default:
		r.subset = r.Data.Pack(design.ByRows)
	}
	if r.subset.Width() == 0 {
		r.subset.Change(nil, r.columns)
	}
	switch held := r.subset.(type) {
	case *design.Subset:
		r.model = &columnModel{payback: payback{restricted: r}, held: held}
	case *design.MultiClassSubset:
		r.model = &multiClassModel{payback: payback{restricted: r}, held: held}
	}
	if kind == byGram {
		r.model = newGram(r)
	}
	r.model.change(nil)
}

// asProblem returns the problem on the working set, for another method.
func (r *restricted) asProblem() core.Problem {
	h := r.onColumns
	part := Problem{Data: r.Data, Intercept: r.Intercept, Loss: r.Loss, Penalty: core.Separable(h.Separable), Groups: h.Groups}.At(1)
	if !r.whole {
		if r.selected == nil {
			r.selected = r.matrix.Select(r.columns)
		}
		part.Matrix = r.selected
	}
	return part
}

// means returns those of the working set's columns.
func (r *restricted) means() []float64 {
	if r.mean == nil {
		r.mean = make([]float64, len(r.columns))
		for n, j := range r.columns {
			r.mean[n] = r.matrix.Mean[j]
		}
	}
	return r.mean
}

// load goes back to an earlier answer.
func (r *restricted) load(s Solution) {
	clear(r.x)
	for k, j := range s.Columns {
		if n := r.slot[j]; n >= 0 {
			r.x[n+1] = s.Values[k]
		}
	}
	r.importIntercept(s.Intercept)
	r.fresh = false
}

func (r *restricted) importIntercept(b float64) {
	if !r.exact {
		r.x[0] = r.recentre(b, +1, r.x)
	}
}

// mark is an answer on the working set, and the λ that it is for.
type mark struct {
	x      []float64
	lambda float64
}

// extrapolate moves x, the answer for one λ, to where the last two answers point for
// the next. No variable crosses a kink or leaves its bounds.
func (r *restricted) extrapolate(from, to float64) {
	earlier := r.earlier
	if r.earlier = (mark{slices.Clone(r.x), from}); earlier.x == nil || !(to < from && from < earlier.lambda) {
		return
	}
	reach := (to - from) / (from - earlier.lambda)
	if !r.exact {
		reach = math.Log(to/from) / math.Log(from/earlier.lambda)
	}
	if reach > 1.5 || to < 0.8*from {
		return
	}
	for n, x := range r.x {
		ahead := x + reach*(x-earlier.x[n])
		if n > 0 && (x == 0 || r.penalty.L1[n] > 0 && (ahead < 0) != (x < 0)) {
			ahead = 0
		}
		r.x[n] = min(max(ahead, r.penalty.Lower[n]), r.penalty.Upper[n])
	}
	r.fresh = false
}

// gainsByExtrapolation reports whether the sweeps that it saves outweigh its pass.
func (r *restricted) gainsByExtrapolation() bool {
	k := float64(len(r.x))
	return r.kind == byColumns || r.kind == byGram && !r.exact && r.costs.pass(r.entries) < 8*gramSweep(k, k/2)
}
