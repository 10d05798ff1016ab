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

// leaks warns of each term that all but gives the target away on its own. The terms must come with the largest effect first. Only
// the first three are tried, since a term that gives the target away leaves little for the others to explain.
func (e *effects) leaks(terms []Term) (warnings []*diagnostic.Diagnostic) {
	const mostTerms, fewestRows, mostRows = 3, 20, 5000
	rows, outputs := len(e.weights), e.outputs()
	if rows < fewestRows || e.model.Responses != nil {
		return nil
	}
	terms = terms[:min(len(terms), mostTerms)]

	// The test needs only a sample of the rows.
	stride := 1 + rows/mostRows
	var y []float64
	for i := 0; i < rows; i += stride {
		y = append(y, e.data.Response[i])
	}
	values := make([][]float64, outputs*len(terms)) // of each part, in the sampled rows
	for n := range values {
		values[n] = make([]float64, len(y))
	}
	e.eachValue(e.partsOf(terms), func(row, n int, value float64) {
		if row%stride == 0 {
			values[n][row/stride] = value
		}
	})

	for n, term := range terms {
		if e.givesAway(values[n*outputs:][:outputs], y) {
			warning := message.New(diagnostic.Leakage, "column %s all but gives the target away. If it will not be known when you predict, leave it out with %s",
				text.Quote(term.Name), message.Option("Ignore"))
			warnings = append(warnings, message.At(warning, message.Column(term.Name)))
		}
	}
	return warnings
}

// givesAway reports whether a term all but determines the response y. values[k][i] is the term's part of linear predictor k in row i.
func (e *effects) givesAway(values [][]float64, y []float64) bool {
	if e.model.Classes != nil {
		return sortsClasses(values, y)
	}
	pearson := stat.Correlation(values[0], y, nil)
	spearman := stat.Correlation(ranks(values[0]), ranks(y), nil)
	return max(math.Abs(pearson), math.Abs(spearman)) >= 0.995
}

// sortsClasses reports whether sorting the rows by their values, with values[0] as the first key, all but sorts them by their class
// y. It is a runs test (Wald and Wolfowitz 1940): it compares how often the class changes from one row to the next with how
// often it would in a random order.
func sortsClasses(values [][]float64, y []float64) bool {
	order := make([]int, len(y))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		for _, key := range values {
			if c := cmp.Compare(key[a], key[b]); c != 0 {
				return c
			}
		}
		return cmp.Compare(scramble(a), scramble(b))
	})
	changes := 0
	classSizes := map[float64]float64{}
	for n, i := range order {
		classSizes[y[i]]++
		if n > 0 && y[i] != y[order[n-1]] {
			changes++
		}
	}
	changesByChance := float64(len(y))
	for _, size := range classSizes {
		changesByChance -= size * size / float64(len(y))
	}
	avoidableChanges := changes - (len(classSizes) - 1)
	hasEnoughRows := changesByChance >= 8
	return hasEnoughRows && float64(avoidableChanges) <= 0.03*changesByChance
}

// scramble returns a hash of a row's number, for breaking ties. The rows' own order would not do, since a file may be sorted by its target.
func scramble(i int) uint64 { return rand.NewPCG(uint64(i), 1).Uint64() }

// ranks returns the rank of each value, up to a constant. Values that tie get the mean of their ranks.
func ranks(values []float64) []float64 {
	sorted := slices.Clone(values)
	order := make([]int, len(values))
	floats.Argsort(sorted, order)
	ranked := make([]float64, len(values))
	for from := 0; from < len(sorted); {
		to := from + 1
		for to < len(sorted) && sorted[to] == sorted[from] {
			to++
		}
		for _, i := range order[from:to] {
			ranked[i] = float64(from+to) / 2
		}
		from = to
	}
	return ranked
}
