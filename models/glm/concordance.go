package glm

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// concordance returns the index of Harrell and others (1982). It looks at each pair of an event and a row of the same stratum that
// outlasts that event, and returns the share of the pairs in which the event has the higher linear predictor. A pair counts by
// the product of its rows' weights, and a pair with equal linear predictors counts as half right.
func concordance(predictors, times, weights []float64, s loss.Survival) float64 {
	// Going back in time, a row joins the risk set at its stop and leaves at its start. Steps at one time are taken in the
	// order of their kinds, so that an event is compared with the rows censored at its time, but not with the other events there.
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
	distinct := slices.Compact(slices.Sorted(slices.Values(predictors)))
	tree, atRisk := make(fenwick, len(distinct)+1), 0 // the tree holds the weights at risk, by the rank of their linear predictors
	var agreeing, all float64
	for _, step := range steps {
		rank, _ := slices.BinarySearch(distinct, predictors[step.row])
		switch w := weights[step.row]; {
		case step.kind == leaves:
			tree.add(rank, -w)
			atRisk--
		case step.kind != event:
			tree.add(rank, w)
			atRisk++
		case atRisk > 0:
			agreeing += w * (tree.below(rank) + tree.below(rank+1)) / 2
			all += w * tree.below(len(distinct))
		}
	}
	return agreeing / all
}

// fenwick is a Fenwick (1994) tree. It adds a weight at a rank, and sums the weights below a rank, each in logarithmic time.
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
