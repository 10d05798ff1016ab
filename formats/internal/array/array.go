// Package array is a matrix from a file that declares its shape, and has no names.
package array

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
)

// Array is a matrix whose entries may be NaN or infinite.
type Array struct {
	Rows, Cols int
	// Scan gives up its rows, which are sorted and have no sides.
	Scan func(use func(rows.Batch) error) error
	// Dense, unless it is nil, may be used in place of Scan.
	Dense Dense
	// Mapped, unless it is nil, is all its rows in a mapped file.
	Mapped   []float64
	Warnings []*diagnostic.Diagnostic
}

// ByRow returns the Scan of an array whose rows add appends, in turn.
func ByRow(height int, add func(b *rows.Batch, i int) error) func(func(rows.Batch) error) error {
	return func(use func(rows.Batch) error) error {
		var b rows.Batch
		for i := range height {
			if err := add(&b, i); err != nil {
				return err
			}
			b.EndRow()
			if len(b.End)+len(b.Index) < 1<<17 && i < height-1 {
				continue
			}
			if err := use(b.Take()); err != nil {
				return err
			}
		}
		return nil
	}
}

// Entry is one entry of a sparse matrix.
type Entry struct {
	Row    int
	Column int32
	Value  float64
}

// FromEntries returns the array of some entries within its shape, which it sorts. Those in one
// place are added up, and twice is the first such place, or nil.
func FromEntries(height, cols int, entries []Entry) (a Array, twice *Entry) {
	order := func(a, b Entry) int { return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.Column, b.Column)) }
	slices.SortFunc(entries, order)
	kept := entries[:0]
	for _, e := range entries {
		if last := len(kept) - 1; last >= 0 && order(kept[last], e) == 0 {
			kept[last].Value, twice = kept[last].Value+e.Value, cmp.Or(twice, &kept[last])
		} else {
			kept = append(kept, e)
		}
	}
	return Array{Rows: height, Cols: cols, Scan: ByRow(height, func(b *rows.Batch, i int) error {
		for ; len(kept) > 0 && kept[0].Row == i; kept = kept[1:] {
			b.Add(kept[0].Column, kept[0].Value)
		}
		return nil
	})}, twice
}

// Plain is the rows.Source of an array whose columns are features as they stand. The last is
// the response, unless that is given apart or a model has as many features as there are columns.
type Plain struct {
	array    Array
	features int
	response []float64
	labels   []string
	// Whole lets Scan give a dense array as one batch with a Matrix.
	Whole   bool
	lenient bool // whether the response may be missing
}

// NewPlain returns the source. The response and the model may be nil.
func NewPlain(a Array, response []float64, labels []string, model *modelfile.Model) (*Plain, error) {
	p := &Plain{array: a, features: a.Cols - 1, response: response, labels: labels, lenient: model != nil}
	if response != nil || model != nil && model.Columns == a.Cols {
		p.features = a.Cols
	}
	switch {
	case model != nil && model.Columns != p.features:
		return nil, fmt.Errorf("there are %d columns, but the model has %d, and no names to match them by", a.Cols, model.Columns)
	case model == nil && p.features < 1:
		return nil, fmt.Errorf("there are %d columns, which is too few for features and a response (--response names a file that holds it)", a.Cols)
	case response != nil:
		return p, rows.CheckResponses(len(response), a.Rows)
	}
	return p, nil
}

// Scan is described on rows.Source, as the rest are.
func (p *Plain) Scan(use func(rows.Batch) error) error {
	if p.Whole && p.array.Dense != nil && p.array.Rows > 0 {
		return p.scanWhole(use)
	}
	row := 0
	return p.array.Scan(func(b rows.Batch) error {
		out, from := rows.Batch{End: b.End[:0], Index: b.Index[:0], Value: b.Value[:0]}, 0
		for _, end := range b.End {
			response := 0.0
			for ; from < end; from++ {
				j, v := b.Index[from], b.Value[from]
				if isResponse := int(j) == p.features; v-v != 0 && (!isResponse || !p.lenient) {
					return fault(row, j, v)
				} else if isResponse {
					response = v
				} else {
					out.Add(j, v)
				}
			}
			if p.response != nil {
				response = p.response[row]
			}
			if p.response != nil || p.features < p.array.Cols {
				out.Side[rows.Response] = append(out.Side[rows.Response], response)
			}
			out.EndRow()
			row++
		}
		return use(out)
	})
}

func fault(row int, column int32, v float64) error {
	if math.IsNaN(v) {
		return fmt.Errorf("row %d: column %d is NaN, a missing value: --missing drop leaves out such rows, and --missing mean fills them in", row+1, column+1)
	}
	return fmt.Errorf("row %d: column %d is %v, but must be a finite number", row+1, column+1, v)
}

func (p *Plain) Describe() (d rows.Description, _ error) {
	d.IndexBase, d.Columns, d.Labels = 1, p.features, p.labels
	return d, nil
}

func (p *Plain) Code(b rows.Batch) rows.Batch { return b }
func (p *Plain) Adopt(rows.Tally)             {}

func (p *Plain) Tally() rows.Tally {
	return rows.Tally{Layout: fmt.Sprintf("an array of %d columns", p.array.Cols)}
}
