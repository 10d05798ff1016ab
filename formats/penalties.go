package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// Penalties is what a table says about the columns of a data set, in the form that
// glm.Options takes. A slice is nil if the table has no such column.
type Penalties struct {
	Factors, Lower, Upper []float64
	Groups                []int
}

// ReadPenalties reads the table at path. Its first column is "name", as Dataset.Name gives it, or
// "index", counting from 0. The name of a categorical column stands for all its levels. The others
// are any of "factor", "lower", "upper" and "group". What it leaves unsaid has a factor of 1, the
// given bounds, and no group.
func ReadPenalties(ctx context.Context, path string, data *Dataset, lower, upper float64) (*Penalties, error) {
	return fromFile(path, func(r io.Reader) (p *Penalties, err error) {
		err = unpack(ctx, r, path, Options{}, func(content io.Reader) error {
			limits := limit.Limits{}.WithDefaults()
			_, cols := data.Matrix.Dims()
			plain, _, err := plainText(content, "", "a table")
			if err = errors.Join(err, limits.CheckMemory(float64(cols), 0)); err != nil {
				return err
			}
			cells, err := table.ReadSmall(plain, limits, func(name string) bool { return name == "factor" || name == "lower" || name == "upper" })
			if err != nil {
				return err
			}
			reader := penaltyReader{Small: cells, data: data, cols: cols, groups: map[string]int{}}
			p = &reader.Penalties
			return reader.read(lower, upper)
		})
		return p, err
	})
}

type penaltyReader struct {
	*table.Small
	Penalties
	data   *Dataset
	cols   int
	groups map[string]int
	named  map[string][2]int // the first feature of each name, and the one after its last
}

func (r *penaltyReader) read(lower, upper float64) error {
	const want = `the header must be "name" or "index", and then some of "factor", "lower", "upper" and "group"`
	if len(r.Names) < 2 || !slices.Contains([]string{"name", "column", "index"}, r.Names[0]) {
		return errors.New(want)
	}
	for _, name := range r.Names[1:] {
		switch {
		case name == "factor" && r.Factors == nil:
			r.Factors = slices.Repeat([]float64{1}, r.cols)
		case name == "lower" && r.Lower == nil:
			r.Lower = slices.Repeat([]float64{lower}, r.cols)
		case name == "upper" && r.Upper == nil:
			r.Upper = slices.Repeat([]float64{upper}, r.cols)
		case name == "group" && r.Groups == nil:
			r.Groups = slices.Repeat([]int{-1}, r.cols)
		default:
			return fmt.Errorf("%s, once each, but has %s", want, text.Quote(name))
		}
	}
	r.index()
	lines := map[int]int{}
	for k, row := range r.Rows {
		first, end, err := r.find(row[0])
		for j := first; j < end && err == nil; j++ {
			err = r.set(j, row, lower, upper)
			if lines[j] > 0 {
				err = fmt.Errorf("the column %s was already in line %d", text.Quote(r.data.Name(j)), lines[j])
			}
			lines[j] = r.Lines[k]
		}
		if err != nil {
			return text.AtLine(r.Lines[k], err)
		}
	}
	return nil
}

func (r *penaltyReader) index() {
	r.named = map[string][2]int{}
	first := 0
	for _, c := range r.data.input.Coding {
		r.named[c.Name], first = [2]int{first, first + c.Features()}, first+c.Features()
	}
	for j, name := range r.data.Names {
		r.named[name] = [2]int{j, j + 1}
	}
}

func (r *penaltyReader) find(key string) (first, end int, err error) {
	base := 0
	if r.Names[0] != "index" {
		if span, ok := r.named[key]; ok {
			return span[0], span[1], nil
		}
		base = r.data.IndexBase
		if r.data.Names != nil {
			return 0, 0, fmt.Errorf("the data has no feature named %s", text.Quote(key))
		}
	}
	j, err := strconv.Atoi(key)
	if err != nil || j < base || j-base >= r.cols {
		return 0, 0, fmt.Errorf("the data has no feature %s: its own are numbered from %d to %d", text.Quote(key), base, base+r.cols-1)
	}
	return j - base, j - base + 1, nil
}

func (r *penaltyReader) set(j int, row []string, lower, upper float64) error {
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
			return fmt.Errorf("%q %w", r.Names[k], err)
		case r.Names[k] == "lower":
			r.Lower[j], lower = v, v
		case r.Names[k] == "upper":
			r.Upper[j], upper = v, v
		case v < 0:
			return fmt.Errorf("the factor is %v, but must be 0 or more", v)
		default:
			r.Factors[j] = v
		}
	}
	if lower > upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return fmt.Errorf("no number lies between the bounds %v and %v", lower, upper)
	}
	return nil
}
