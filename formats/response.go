package formats

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/limit"
)

// readResponse reads the array that came with the data, or else the options' ResponseFile. If
// the data is an array, the options that say how a table is written are for that file.
func readResponse(ctx context.Context, data Options, found detected, model *modelfile.Model) (response *table.Response, err error) {
	o := Options{Encoding: data.Encoding, Decimal: data.Decimal, Target: data.Target, MissingMarks: data.MissingMarks, Limits: data.Limits}
	if found.format.isArray() {
		o.Separator, o.Skip, o.Header, o.RowNames = data.Separator, data.Skip, data.Header, data.RowNames
	}
	read := func(r io.Reader, name string) (response *table.Response, err error) {
		err = unpack(ctx, r, name, o, func(content io.Reader) (err error) {
			if response, err = parseResponse(ctx, content, name, o); err != nil {
				return err
			}
			for i, v := range response.Values {
				if math.IsInf(v, 0) || math.IsNaN(v) && !data.allowsMissing() && model == nil {
					return fmt.Errorf("value %d is missing or infinite (--missing drop leaves out the rows of missing ones)", i+1)
				}
			}
			return nil
		})
		return response, err
	}
	var member io.Reader
	if found.response == nil {
		response, err = fromFile(data.ResponseFile, func(r io.Reader) (*table.Response, error) { return read(r, data.ResponseFile) })
	} else if member, err = openArray(found.response); err == nil {
		o.Target = ""
		response, err = read(member, found.response.Name)
	}
	if err != nil {
		return nil, fmt.Errorf("its response, %w", err)
	}
	if model != nil && response.Labels != nil && !table.AreTruths(response.Labels) {
		known := coding.NewSpellings(model.Labels)
		for i, v := range response.Values {
			if math.IsNaN(v) {
				continue
			}
			response.Values[i] = math.Inf(1)
			if class, _ := known.Find(response.Labels[int(v)], &cell.Notation{}); class >= 0 {
				response.Values[i] = model.Classes[class]
			}
		}
	}
	return response, nil
}

func parseResponse(ctx context.Context, content io.Reader, name string, o Options) (*table.Response, error) {
	found, err := detect(ctx, content, name, o)
	if err == nil && found.response != nil {
		found.content, err = openArray(found.response)
		o.Target = ""
	}
	if err != nil {
		return nil, err
	}
	format, content := found.format, found.content
	s, layout := &source{format: CSV, limits: limit.Limits(o.Limits)}, found.layOut(o.forTable(nil))
	var a array.Array
	layout.OnlyResponse = true
	switch format {
	case NPY:
		var file *numpy.File
		if file, err = numpy.Open(content, s.limits); err == nil && file.IsText() {
			layout.Header, layout.Separator, layout.Skip = new(false), ',', new(0)
			content, err = asTable(file)
		} else if err == nil {
			a, err = file.Array(s.limits, false)
		}
	case RPD:
		err = errors.New("a .rpd file cannot be a response")
	case NPZ, MatrixMarket:
		a, err = readArray(content, format, s.limits, nil)
	}
	switch {
	case err != nil:
		return nil, err
	case a.Scan != nil:
		return flatten(a)
	}
	if s.Source, err = table.Open(content, layout); err != nil {
		return nil, err
	}
	column, err := s.readAll()
	if err != nil {
		return nil, err
	}
	return &table.Response{Values: column.Response, Labels: column.Labels}, nil
}

func asTable(file *numpy.File) (io.Reader, error) {
	words, err := file.Words()
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	return &text, csv.NewWriter(&text).WriteAll(slices.Collect(slices.Chunk(words, 1)))
}

func flatten(a array.Array) (*table.Response, error) {
	if min(a.Rows, a.Cols) != 1 || a.Cols > 1<<28 {
		return nil, fmt.Errorf("the array is %d × %d, but a response is one column or one row", a.Rows, a.Cols)
	}
	values, row := make([]float64, a.Rows*a.Cols), 0
	return &table.Response{Values: values}, a.Scan(func(b rows.Batch) error {
		for i := range b.End {
			indices, entries := b.Row(i)
			for n, j := range indices {
				values[row+int(j)] = entries[n]
			}
			row++
		}
		return nil
	})
}
