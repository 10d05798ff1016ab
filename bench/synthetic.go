// Package bench generates synthetic data from a seed, and times Reprise's back ends against each other.
//
// It serves the commands that generate data and run benchmarks. You need it only to make such data or such timings from Go,
// and not to fit models.
package bench

import (
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

// Synthetic describes a data set whose response comes from a known sparse
// model with no intercept. Its stored entries are standard normal, rounded to
// four decimals. The same description always gives the same data.
type Synthetic struct {
	// Rows and Columns give the shape of the matrix.
	Rows, Columns int
	// Density, in (0, 1], is the expected share of the entries that are stored. The others are 0.
	Density float64
	// Skew makes column j appear in a number of rows proportional to (j + 1)^−Skew. At 0 all the columns are equally
	// common, and at 1 they follow Zipf's law, as words in text do.
	Skew float64
	// Correlation, in [0, 1), is the correlation between consecutive stored entries of a row.
	Correlation float64
	// Support is the number of true coefficients that are not 0. Their absolute values are between 1 and 2.
	Support int
	// Loss is glm.Squared for a linear response plus normal noise, or glm.Logistic for labels of ±1 drawn from the logistic
	// model.
	Loss glm.Loss
	// Noise is the standard deviation of the noise, for glm.Squared.
	Noise float64
	// Seed selects the data set.
	Seed uint64
}

// Row is one observation: its response, and the columns and values of its stored entries. The next row reuses its slices.
type Row struct {
	Response float64
	Columns  []int32
	Values   []float64
}

// check returns an error if a field is out of range.
func (s Synthetic) check() error {
	switch {
	case s.Rows < 1 || s.Columns < 1 || s.Columns > sparse.MaxColumns:
		return message.New(diagnostic.InvalidOption, "the shape is %d × %d, but needs at least one row and from 1 to %d columns", s.Rows, s.Columns, sparse.MaxColumns)
	case !(s.Density > 0 && s.Density <= 1):
		return message.New(diagnostic.InvalidOption, "the density is %v, but must be in (0, 1]", s.Density)
	case !(s.Skew >= 0 && s.Skew <= 4):
		return message.New(diagnostic.InvalidOption, "the skew is %v, but must be between 0 and 4", s.Skew)
	case !(s.Correlation >= 0 && s.Correlation < 1):
		return message.New(diagnostic.InvalidOption, "the correlation is %v, but must be in [0, 1)", s.Correlation)
	case s.Support < 0 || s.Support > s.Columns:
		return message.New(diagnostic.InvalidOption, "the support is %d, but must be between 0 and the %d columns", s.Support, s.Columns)
	case !(s.Noise >= 0 && s.Noise <= 1e100):
		return message.New(diagnostic.InvalidOption, "the noise is %v, but must be between 0 and 1e100", s.Noise)
	case s.Loss != glm.Squared && s.Loss != glm.Logistic:
		return message.New(diagnostic.InvalidOption, "cannot generate data for the loss %q: choose %s or %s", s.Loss, glm.Squared, glm.Logistic)
	}
	return nil
}

// Generate returns the true non-zero coefficients in order of index, and an iterator that generates the rows one at a time.
func (s Synthetic) Generate() (coefficients []glm.Coefficient, rows iter.Seq[Row], err error) {
	if err := s.check(); err != nil {
		return nil, nil, err
	}
	byIndex := s.drawCoefficients()
	for _, j := range slices.Sorted(maps.Keys(byIndex)) {
		coefficients = append(coefficients, glm.Coefficient{Index: j, Value: byIndex[j]})
	}
	scale, own := s.chanceScale(), slices.Clone(coefficients) // the caller may change its copy
	return coefficients, func(yield func(Row) bool) {
		random := rand.New(rand.NewPCG(s.Seed, 1))
		var row Row
		for range s.Rows {
			s.fill(&row, scale, random)
			row.Response = s.respond(row, own, random)
			if !yield(row) {
				return
			}
		}
	}, nil
}

// drawCoefficients returns the true non-zero coefficients, by their index.
func (s Synthetic) drawCoefficients() map[int]float64 {
	among := s.Columns
	if s.Skew > 0 {
		among = min(among, 20*s.Support) // rare columns could not be recovered
	}
	random := rand.New(rand.NewPCG(s.Seed, 0))
	byIndex := make(map[int]float64, s.Support)
	for len(byIndex) < s.Support {
		byIndex[random.IntN(among)] = round((1 + random.Float64()) * float64(2*random.IntN(2)-1))
	}
	return byIndex
}

// chance returns the probability that a row has an entry in column j. scale comes from chanceScale.
func (s Synthetic) chance(j, scale float64) float64 {
	if s.Skew == 0 || s.Density == 1 {
		return s.Density
	}
	return min(1, scale*math.Pow(j+1, -s.Skew))
}

// chanceScale finds, by bisection, the scale at which the columns' chances average to the Density.
func (s Synthetic) chanceScale() float64 {
	lo, hi := -100.0, 100.0 // logarithms
	for range 50 {
		mid, expected := (lo+hi)/2, 0.0
		for j := 0; j < s.Columns; j += 1 + j/100 {
			width := float64(min(1+j/100, s.Columns-j))
			expected += width * s.chance(float64(j)+(width-1)/2, math.Exp(mid))
		}
		if expected < s.Density*float64(s.Columns) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return math.Exp(hi)
}

// fill draws a row's entries, in time proportional to their number. It skips ahead by a geometric jump at the current
// column's chance, and keeps the column that it lands on with the ratio of the two chances. This is valid because the
// chances never rise with j.
func (s Synthetic) fill(row *Row, scale float64, random *rand.Rand) {
	row.Columns, row.Values = row.Columns[:0], row.Values[:0]
	value, fresh := random.NormFloat64(), math.Sqrt(1-s.Correlation*s.Correlation)
	for j := 0.0; ; j++ {
		bound := s.chance(j, scale)
		if bound < 1 {
			j += math.Floor(random.ExpFloat64() / -math.Log1p(-bound))
		}
		if j >= float64(s.Columns) {
			return
		}
		if s.Skew == 0 || random.Float64()*bound < s.chance(j, scale) {
			value = s.Correlation*value + fresh*random.NormFloat64()
			row.Columns, row.Values = append(row.Columns, int32(j)), append(row.Values, round(value))
		}
	}
}

// respond draws the response of a row from the model with the given coefficients.
func (s Synthetic) respond(row Row, coefficients []glm.Coefficient, random *rand.Rand) float64 {
	z := 0.0
	for _, c := range coefficients {
		if k, stored := slices.BinarySearch(row.Columns, int32(c.Index)); stored {
			z += c.Value * row.Values[k]
		}
	}
	switch {
	case s.Loss == glm.Squared:
		return math.Round((z+s.Noise*random.NormFloat64())*1e8) / 1e8
	case random.Float64()*(1+math.Exp(-z)) < 1:
		return 1
	}
	return -1
}

// round rounds to four decimals.
func round(v float64) float64 { return math.Round(v*1e4) / 1e4 }

// Matrix generates the whole data set in memory, and returns its matrix and its responses.
func (s Synthetic) Matrix() (a *sparse.Matrix, y []float64, err error) {
	_, rows, err := s.Generate()
	if err != nil {
		return nil, nil, err
	}
	expected := int(1.01 * s.Density * float64(s.Rows) * float64(s.Columns))
	start, columns, values := []int{0}, make([]int32, 0, expected), make([]float64, 0, expected)
	for row := range rows {
		columns, values = append(columns, row.Columns...), append(values, row.Values...)
		start, y = append(start, len(values)), append(y, row.Response)
	}
	a, err = sparse.New(s.Rows, s.Columns, start, columns, values)
	return a, y, err
}
