package glm

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// Survival is what the Cox loss needs beside the response, which is the time at which each row stops.
type Survival struct {
	// Events is 1 where that time is an event, and 0 where it is censored.
	Events []float64
	// Entry, unless it is nil, has the time after which each row is at risk.
	Entry []float64
	// Strata, unless it is nil, has any number for each row. Rows are compared only with those that have the same.
	Strata []int
	// Ties is Efron if empty.
	Ties Ties
}

// Ties is a rule for events at the same time.
type Ties string

// The rules. Efron's is the more accurate, and Breslow's is glmnet's.
const (
	Efron   Ties = "efron"
	Breslow Ties = "breslow"
)

// Baseline is a stratum's cumulative hazard for a link of 0, as its logarithm at each time of an event.
type Baseline struct {
	Stratum           int
	Times, LogHazards []float64
}

// SurvivalAt returns the chance that a row with this link has no event up to a time. It is NaN unless the Baseline
// has the stratum, which is 0 if there are none.
func (m *Model) SurvivalAt(link float64, stratum int, time float64) float64 {
	k, known := slices.BinarySearchFunc(m.Baseline, stratum, func(b Baseline, stratum int) int { return cmp.Compare(b.Stratum, stratum) })
	if !known || math.IsNaN(link+time) {
		return math.NaN()
	}
	passed, _ := slices.BinarySearch(m.Baseline[k].Times, math.Nextafter(time, math.Inf(1)))
	if passed == 0 {
		return 1
	}
	return math.Exp(-math.Exp(m.Baseline[k].LogHazards[passed-1] + link))
}

func (f *fitter) addBaseline(m *Model) {
	cox, ok := f.problem.Loss.(interface {
		Baseline(z []float64, use func(stratum int, time, logHazard float64))
	})
	if !ok {
		return
	}
	m.Baseline = nil
	cox.Baseline(links(f.options.Solver.Backend.Kernels(), f.data, allRows(f.data.Rows), nil, []*Model{m})[0], func(stratum int, time, logHazard float64) {
		if m.Baseline == nil || m.Baseline[len(m.Baseline)-1].Stratum != stratum {
			m.Baseline = append(m.Baseline, Baseline{Stratum: stratum})
		}
		b := &m.Baseline[len(m.Baseline)-1]
		b.Times, b.LogHazards = append(b.Times, time), append(b.LogHazards, logHazard)
	})
}

// concordance is Harrell's (1982): among the pairs of an event and a row of its stratum that outlasts it, the share in which
// the event has the higher link. Equal links count as half, and a pair by the product of its weights.
func concordance(links, times, weights []float64, s loss.Survival) float64 {
	// Going back in time, a row joins the risk set at its stop and leaves at its start.
	const leaves, joins, event, joinsAfter = 0, 1, 2, 3
	type step struct {
		time      float64
		kind, row int
	}
	var steps []step
	for i, time := range times {
		start := -1.0
		if len(s.Entry) > 0 {
			start = s.Entry[i]
		}
		if weights[i] > 0 && s.Events[i] == 1 {
			steps = append(steps, step{time, event, i}, step{time, joinsAfter, i}, step{start, leaves, i})
		} else if weights[i] > 0 {
			steps = append(steps, step{time, joins, i}, step{start, leaves, i})
		}
	}
	slices.SortFunc(steps, func(a, b step) int {
		return cmp.Or(cmp.Compare(s.Stratum(a.row), s.Stratum(b.row)), cmp.Compare(b.time, a.time), a.kind-b.kind)
	})
	distinct := slices.Compact(slices.Sorted(slices.Values(links)))
	tree, atRisk, agreeing, all := make(fenwick, len(distinct)+1), 0, 0.0, 0.0
	for _, step := range steps {
		rank, _ := slices.BinarySearch(distinct, links[step.row])
		switch w := weights[step.row]; {
		case step.kind == leaves:
			tree.add(rank, -w)
			atRisk--
		case step.kind != event:
			tree.add(rank, w)
			atRisk++
		case atRisk > 0:
			agreeing, all = agreeing+w*(tree.below(rank)+tree.below(rank+1))/2, all+w*tree.below(len(distinct))
		}
	}
	return agreeing / all
}

// fenwick keeps running totals of some weights (Fenwick 1994).
type fenwick []float64

func (f fenwick) add(rank int, weight float64) {
	for at := rank + 1; at < len(f); at += at & -at {
		f[at] += weight
	}
}

func (f fenwick) below(rank int) (total float64) {
	for at := rank; at > 0; at -= at & -at {
		total += f[at]
	}
	return total
}
