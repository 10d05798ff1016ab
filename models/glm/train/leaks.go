package train

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// leaks warns of each term that all but gives the target away on its own. Only the largest need be tried,
// since such a one leaves little for the others to explain.
func (t *terms) leaks(largest []Term) (warnings []*diagnostic.Diagnostic) {
	const fewestRows, mostRows = 20, 5000
	rows, classes := len(t.weights), max(1, len(t.model.Intercepts))
	stride, y := 1+rows/mostRows, []float64(nil)
	for i := 0; i < rows; i += stride {
		y = append(y, t.data.Response[i])
	}
	if rows < fewestRows || t.model.Responses != nil {
		return nil
	}
	parts := make([][]float64, classes*len(largest))
	for n := range parts {
		parts[n] = make([]float64, len(y))
	}
	t.deviations(t.byClass(largest), func(row, sum int, value float64) {
		if row%stride == 0 {
			parts[sum][row/stride] = value
		}
	})
	for n, term := range largest {
		if t.givesAway(parts[n*classes:][:classes], y) {
			warnings = append(warnings, message.New(diagnostic.Leakage, "column %s all but gives the target away. If it will not be known when you predict, leave it out with --ignore", text.Quote(term.Name)))
		}
	}
	return warnings
}

// givesAway is given a term's part of each link.
func (t *terms) givesAway(parts [][]float64, y []float64) bool {
	if t.model.Classes == nil {
		return max(math.Abs(stat.Correlation(parts[0], y, nil)), math.Abs(stat.Correlation(ranks(parts[0]), ranks(y), nil))) >= 0.995
	}
	// In the order of the parts, rows of a class come together, and rows that tie are of one class.
	order := make([]int, len(y))
	for i := range order {
		order[i] = i
	}
	compare := func(a, b int) (c int) {
		for k := 0; c == 0 && k < len(parts); k++ {
			c = cmp.Compare(parts[k][a], parts[k][b])
		}
		return c
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(compare(a, b), cmp.Compare(scramble(a), scramble(b))) })
	changes, counts := 0, map[float64]float64{}
	for n, i := range order {
		if counts[y[i]]++; n > 0 && y[i] != y[order[n-1]] {
			changes++
		}
	}
	byChance := float64(len(y)) // the changes of class to expect in a random order (Wald and Wolfowitz 1940)
	for _, count := range counts {
		byChance -= count * count / float64(len(y))
	}
	return byChance >= 8 && float64(changes-len(counts)+1) <= 0.03*byChance
}

// scramble orders ties by a hash, since a file may be sorted by its target.
func scramble(i int) uint64 { return rand.NewPCG(uint64(i), 1).Uint64() }

// ranks gives ties the mean of theirs.
func ranks(values []float64) []float64 {
	sorted, order, ranked := slices.Clone(values), make([]int, len(values)), make([]float64, len(values))
	floats.Argsort(sorted, order)
	for from, to := 0, 0; from < len(sorted); from = to {
		for to < len(sorted) && sorted[to] == sorted[from] {
			to++
		}
		for _, i := range order[from:to] {
			ranked[i] = float64(from+to) / 2
		}
	}
	return ranked
}
