package array

import (
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/message"
)

// Plain is the rows.Source of an array whose columns are features as they stand. The last column is
// the response, unless the response is given apart, or a model has as many features as the array has columns.
type Plain struct {
	// Whole lets Scan give a dense array as one batch with a Matrix.
	Whole bool

	array    Array
	features int       // the number of columns that are features
	response []float64 // nil unless it is given apart
	labels   []string
	// allowsMissingResponse says that the response column may hold NaN or an infinity, as it may in data to be predicted.
	allowsMissingResponse bool
}

// NewPlain returns the source of an array. The response is nil unless it is given apart from the array, and the labels
// then name its classes, if it has any. The model is nil unless the rows are read for one.
func NewPlain(a Array, response []float64, labels []string, model *modelfile.Model) (*Plain, error) {
	p := &Plain{array: a, features: a.Cols - 1, response: response, labels: labels, allowsMissingResponse: model != nil}
	if response != nil || model != nil && model.Columns == a.Cols {
		p.features = a.Cols
	}
	switch {
	case model != nil && model.Columns != p.features:
		return nil, message.New(diagnostic.Mismatch, "there are %d columns, but the model has %d, and no names to match them by", a.Cols, model.Columns)
	case model == nil && p.features < 1:
		return nil, message.New(diagnostic.InsufficientData, "there are %d columns, which is too few for features and a response (%s names a file that holds it)",
			a.Cols, message.Option("ResponseFile"))
	case response != nil:
		return p, rows.CheckResponses(len(response), a.Rows)
	}
	return p, nil
}

// Scan passes the rows to use, with the response apart from the features. It returns an error for a value that is not finite.
func (p *Plain) Scan(use func(rows.Batch) error) error {
	if p.Whole && p.array.Dense != nil && p.array.Rows > 0 {
		return p.scanWhole(use)
	}
	scan := p.array.Scan
	if p.Whole && p.array.ScanAtOnce != nil {
		scan = p.array.ScanAtOnce
	}
	firstRow := 0
	return scan(func(b rows.Batch) error {
		if err := p.separateResponse(&b, firstRow); err != nil {
			return err
		}
		firstRow += len(b.End)
		return use(b)
	})
}

// separateResponse checks that a batch's entries are finite, drops any zeros, and gives the batch its response, which it takes out of the
// entries if it is the array's last column. firstRow is the position of the batch in the array.
func (p *Plain) separateResponse(b *rows.Batch, firstRow int) error {
	var responses []float64
	if p.response != nil || p.features < p.array.Cols {
		responses = make([]float64, len(b.End))
	}
	index, value, responseColumn := b.Index, b.Value[:len(b.Index)], p.features
	entry, kept := 0, 0
	for i, end := range b.End {
		// The leading entries that need no attention, which as a rule are all but the response, are moved together.
		plain := countPlain(index[entry:end], value[entry:end], responseColumn)
		if kept < entry {
			copy(index[kept:], index[entry:entry+plain])
			copy(value[kept:], value[entry:entry+plain])
		}
		kept += plain
		for entry += plain; entry < end; entry++ {
			j, v := index[entry], value[entry]
			isResponse := int(j) == responseColumn
			switch {
			case !isFinite(v) && (!isResponse || !p.allowsMissingResponse):
				return notFiniteError(firstRow+i, int(j), v)
			case isResponse:
				responses[i] = v
			case v != 0:
				index[kept], value[kept] = j, v
				kept++
			}
		}
		b.End[i] = kept
	}
	if p.response != nil {
		copy(responses, p.response[firstRow:])
	}
	b.Index, b.Value, b.Common[rows.Response] = index[:kept], value[:kept], responses
	return nil
}

// countPlain returns the number of a row's leading entries that are finite, are not 0, and are not in the response's column.
func countPlain(index []int32, value []float64, responseColumn int) int {
	const infinity = 0x7ff << 53 // the bits of +Inf, shifted as below
	for k, v := range value[:len(index)] {
		// The shift drops the sign, and the subtraction turns 0 into the largest number, so one comparison makes both tests.
		if math.Float64bits(v)<<1-1 >= infinity-1 || int(index[k]) == responseColumn {
			return k
		}
	}
	return len(index)
}

// isFinite reports whether v is neither NaN nor infinite.
func isFinite(v float64) bool { return v-v == 0 }

// notFiniteError returns the error for an entry that is NaN or infinite. The row and the column count from 0.
func notFiniteError(row, column int, v float64) error {
	var err *diagnostic.Diagnostic
	if math.IsNaN(v) {
		err = message.New(diagnostic.MissingValue, "row %d: column %d is NaN, a missing value: %s leaves out such rows, and %s fills them in",
			row+1, column+1, message.Setting("Missing", "drop"), message.Setting("Missing", "mean"))
	} else {
		err = message.New(diagnostic.InvalidValue, "row %d: column %d is %v, but must be a finite number", row+1, column+1, v)
	}
	return message.At(err, message.Row(row), message.Index(column))
}

// Describe returns the number of features. Their names are their positions from 1.
func (p *Plain) Describe() (rows.Description, error) {
	return rows.Description{Input: modelfile.Input{IndexBase: 1}, Columns: p.features, Labels: p.labels}, nil
}

// Code returns the batch as it is, since an array's raw rows are its features.
func (p *Plain) Code(b rows.Batch) rows.Batch { return b }

// Tally returns the array's width, which is all that the parts of a data set must have in common.
func (p *Plain) Tally() rows.Tally {
	return rows.Tally{Layout: fmt.Sprintf("an array of %d columns", p.array.Cols)}
}

// Adopt does nothing, since an array's coding does not depend on the other parts.
func (p *Plain) Adopt(rows.Tally) {}
