package loss

import (
	"cmp"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
)

var _ convex.Comparing = (*cox)(nil)

// Margins is negative for an event that some row at risk goes ahead of, and else is how far it leaves the last one behind.
// With none negative, the likelihood is monotone (Bryson and Johnson 1981).
func (l *cox) Margins(dst, u []float64) {
	order := slices.Clone(l.spans)
	slices.SortFunc(order, func(a, b span) int { return cmp.Compare(u[a.row], u[b.row]) })
	lowest := l.firstAtRisk(order, u)
	slices.Reverse(order)
	highest := l.firstAtRisk(order, u)
	clear(dst)
	for _, s := range l.spans {
		if i := s.row; s.event {
			if dst[i] = u[i] - highest[s.from]; dst[i] >= -1e-12*(highest[s.from]-lowest[s.from]) {
				dst[i] = u[i] - lowest[s.from]
			}
		}
	}
}

// MarginsAlone is positive for a censored row that falls.
func (l *cox) MarginsAlone(dst []float64, sign float64) {
	clear(dst)
	for _, s := range l.spans {
		if dst[s.row] = -sign; s.event {
			dst[s.row] = -1
		}
	}
}

// firstAtRisk returns, for each time, u of the first row in some order that is at risk then.
func (l *cox) firstAtRisk(order []span, u []float64) []float64 {
	first, next := make([]float64, len(l.times)), make([]int32, len(l.times)+1) // next leads to a time that has none yet
	for k := range next {
		next[k] = int32(k)
	}
	for _, s := range order {
		for k := s.from; k < s.to; k = next[k] {
			if next[k] == k {
				first[k], next[k] = u[s.row], k+1
			}
			next[k] = next[next[k]]
		}
	}
	return first
}
