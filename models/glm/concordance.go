package glm

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/loss"
)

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
	times, s.Entry = loss.TieTimes(times, s.Entry)
	for i, time := range times {
		start := math.Inf(-1)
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
