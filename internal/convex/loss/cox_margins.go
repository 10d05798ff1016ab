package loss

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
)

var _ convex.Comparing = (*cox)(nil)

// Margins sets a negative margin for an event if the direction raises some row of its risk set above it. Otherwise the
// margin is the event's lead over the lowest row of the risk set. A censored row gets 0. If no margin is negative, the
// likelihood is monotone along u (Bryson and Johnson 1981).
func (l *cox) Margins(dst, u []float64) {
	order := slices.Clone(l.spans)
	slices.SortFunc(order, func(a, b span) int { return cmp.Compare(u[a.row], u[b.row]) })
	lowest := l.firstAtRisk(order, u)
	slices.Reverse(order)
	highest := l.firstAtRisk(order, u)
	typical := typicalSize(order, u)
	clear(dst)
	for _, s := range l.spans {
		if s.event {
			i := s.row
			// One far outlier can set the range of a risk set, and a real lead must not pass for rounding beside it.
			rounding := 1e-12 * min(highest[s.from]-lowest[s.from], max(typical, math.Abs(u[i])))
			dst[i] = u[i] - highest[s.from]
			if dst[i] >= -rounding {
				dst[i] = u[i] - lowest[s.from]
			}
		}
	}
}

// typicalSize returns the median of |u_i| over the spans' rows in which u_i is not 0, or 0 if there are no such rows.
func typicalSize(spans []span, u []float64) float64 {
	var sizes []float64
	for _, s := range spans {
		if u[s.row] != 0 {
			sizes = append(sizes, math.Abs(u[s.row]))
		}
	}
	if sizes == nil {
		return 0
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// Comparisons pairs each row with an event at the latest time that the row is at risk, and with an event at the time
// before that, which chains the events of a stratum together. Without entry times, every other comparison of an event
// with its risk set follows from these pairs.
func (l *cox) Comparisons(use func(event, atRisk int)) {
	anEvent := make([]int, len(l.times)) // one row for each time
	for _, s := range l.spans {
		if s.event {
			anEvent[s.from] = int(s.row)
		}
	}
	for _, s := range l.spans {
		row := int(s.row)
		if row != anEvent[s.from] {
			use(anEvent[s.from], row)
		}
		if s.event && row != anEvent[s.from] {
			use(row, anEvent[s.from])
		}
		if s.from+1 < s.to {
			use(anEvent[s.from+1], row)
		}
	}
}

// firstAtRisk returns, for each time, the entry of u of the first row in the given order that is at risk at that time.
func (l *cox) firstAtRisk(order []span, u []float64) []float64 {
	first := make([]float64, len(l.times))
	// next is a union–find forest. Following it from time k leads to the first time from k on that has no row yet.
	next := make([]int32, len(l.times)+1)
	for k := range next {
		next[k] = int32(k)
	}
	for _, s := range order {
		for k := s.from; k < s.to; k = next[k] {
			if next[k] == k {
				first[k] = u[s.row]
				next[k] = k + 1
			}
			next[k] = next[next[k]]
		}
	}
	return first
}
