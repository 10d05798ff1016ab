package formats

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Penalties is what a table says about the columns of a data set, in the form that
// glm.Options takes. A slice is nil if the table has no such column.
type Penalties struct {
	Factors, Lower, Upper []float64
	Groups                []int
}

// ReadPenalties reads the table at path. Its first column is "name", which holds features' names as Dataset.Name gives them, or
// "index", which counts the features from 0. The name of a categorical column stands for all its levels. The table's other
// columns are any of "factor", "lower", "upper" and "group". Where the table says nothing, a feature has a factor of 1, the
// bounds lower and upper, and no group.
func ReadPenalties(ctx context.Context, path string, data *Dataset, lower, upper float64) (*Penalties, error) {
	return fromFile(path, func(r io.Reader) (p *Penalties, err error) {
		err = unpack(ctx, r, path, Options{}, func(content io.Reader) error {
			limits := limit.Limits{}.WithDefaults()
			_, cols := data.Matrix.Dims()
			plain, _, err := plainText(content, "", "a table")
			if err := cmp.Or(err, limits.CheckMemory(float64(cols), 0)); err != nil {
				return err
			}
			cells, err := table.ReadSmall(plain, limits, func(name string) bool { return name == "factor" || name == "lower" || name == "upper" })
			if err != nil {
				return err
			}
			reader := penaltyReader{Small: cells, data: data, cols: cols, lower: lower, upper: upper, groups: map[string]int{}, named: featuresByName(data)}
			p = &reader.Penalties
			return reader.read()
		})
		return p, err
	})
}

// penaltyReader fills in Penalties from the cells of a table.
type penaltyReader struct {
	*table.Small
	Penalties
	data         *Dataset
	cols         int            // the number of the data's features
	lower, upper float64        // the bounds of a feature for which the table gives none
	groups       map[string]int // the number of each group that has been met, by its name
	named        map[string]featureRange
}

// featureRange is the features from first up to, but not including, end.
type featureRange struct{ first, end int }

// featuresByName returns the features that each name stands for. A name refers to a feature, or to a table column that
// gives several features.
func featuresByName(data *Dataset) map[string]featureRange {
	named := map[string]featureRange{}
	first := 0
	for _, c := range data.input.Coding {
		named[c.Name] = featureRange{first, first + c.Features()}
		first += c.Features()
	}
	for j, name := range data.Names {
		named[name] = featureRange{j, j + 1}
	}
	return named
}

// read applies the table's header, and then each of its rows.
func (r *penaltyReader) read() error {
	if err := r.readHeader(); err != nil {
		return err
	}
	lineOfFeature := map[int]int{}
	for k, row := range r.Rows {
		line := r.Lines[k]
		features, err := r.find(row[0])
		if err != nil {
			return text.AtLine(line, err)
		}
		for j := features.first; j < features.end; j++ {
			if earlier, isRepeated := lineOfFeature[j]; isRepeated {
				repeated := message.New(diagnostic.Malformed, "the column %s was already in line %d", text.Quote(r.data.Name(j)), earlier)
				return text.AtLine(line, message.At(repeated, message.Column(r.data.Name(j)), message.Index(j)))
			}
			lineOfFeature[j] = line
			if err := r.set(j, row); err != nil {
				return text.AtLine(line, message.At(err, message.Column(r.data.Name(j)), message.Index(j)))
			}
		}
	}
	return nil
}

// readHeader makes a slice of default values for each column that the header names.
func (r *penaltyReader) readHeader() error {
	const want = `the header must be "name" or "index", and then some of "factor", "lower", "upper" and "group"`
	if len(r.Names) < 2 || !slices.Contains([]string{"name", "column", "index"}, r.Names[0]) {
		return message.New(diagnostic.Malformed, want)
	}
	for _, name := range r.Names[1:] {
		switch {
		case name == "factor" && r.Factors == nil:
			r.Factors = slices.Repeat([]float64{1}, r.cols)
		case name == "lower" && r.Lower == nil:
			r.Lower = slices.Repeat([]float64{r.lower}, r.cols)
		case name == "upper" && r.Upper == nil:
			r.Upper = slices.Repeat([]float64{r.upper}, r.cols)
		case name == "group" && r.Groups == nil:
			r.Groups = slices.Repeat([]int{-1}, r.cols)
		default:
			return message.New(diagnostic.Malformed, "%s, once each, but has %s", want, text.Quote(name))
		}
	}
	return nil
}

// find returns the features that the first cell of a row stands for. In data with no names, a feature's name is its index in the data's file.
func (r *penaltyReader) find(key string) (featureRange, error) {
	base := 0
	if r.Names[0] != "index" {
		if features, ok := r.named[key]; ok {
			return features, nil
		}
		if r.data.Names != nil {
			return featureRange{}, message.At(message.New(diagnostic.UnknownColumn, "the data has no feature named %s", text.Quote(key)), message.Column(key))
		}
		base = r.data.IndexBase
	}
	j, err := strconv.Atoi(key)
	if err != nil || j < base || j-base >= r.cols {
		return featureRange{}, message.New(diagnostic.UnknownColumn, "the data has no feature %s: its own are numbered from %d to %d", text.Quote(key), base, base+r.cols-1)
	}
	return featureRange{j - base, j - base + 1}, nil
}

// set gives feature j the values in a row of the table. It passes over missing cells.
func (r *penaltyReader) set(j int, row []string) *diagnostic.Diagnostic {
	lower, upper := r.lower, r.upper
	for k, cell := range row {
		if k == 0 || r.IsMissing(cell) {
			continue
		}
		if r.Names[k] == "group" {
			if _, known := r.groups[cell]; !known {
				r.groups[cell] = len(r.groups)
			}
			r.Groups[j] = r.groups[cell]
			continue
		}
		v, err := r.Number(cell)
		switch {
		case err != nil:
			return message.New(diagnostic.InvalidValue, "%q %w", r.Names[k], err)
		case r.Names[k] == "lower":
			r.Lower[j], lower = v, v
		case r.Names[k] == "upper":
			r.Upper[j], upper = v, v
		case v < 0:
			return message.New(diagnostic.InvalidValue, "the factor is %v, but must be 0 or more", v)
		default:
			r.Factors[j] = v
		}
	}
	if lower > upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return message.New(diagnostic.InvalidValue, "no number lies between the bounds %v and %v", lower, upper)
	}
	return nil
}
