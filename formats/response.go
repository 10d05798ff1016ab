package formats

import (
	"bytes"
	"context"
	"encoding/csv"
	"io"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
)

// readResponse reads a response that is apart from the data: the array beside the matrix in NumPy's archive, or else the options' ResponseFile.
// If the data is an array, the options that say how a table is written are for that file. The model is nil unless it dictates the classes.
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
			return checkFinite(response.Values, data.allowsMissing() || model != nil)
		})
		return response, err
	}
	if found.response == nil {
		response, err = fromFile(data.ResponseFile, func(r io.Reader) (*table.Response, error) { return read(r, data.ResponseFile) })
	} else {
		var member io.Reader
		if member, err = openArray(found.response); err == nil {
			o.Target = "" // which named the array, and is not a column in it
			response, err = read(member, found.response.Name)
		}
	}
	if err != nil {
		return nil, message.Wrap("its response, %w", err)
	}
	if model != nil && response.Labels != nil && !table.AreBooleans(response.Labels) {
		recodeClasses(response, model)
	}
	return response, nil
}

// checkFinite returns an error for a response that is infinite, or is missing where that is not allowed.
func checkFinite(values []float64, allowsMissing bool) error {
	for i, v := range values {
		code := diagnostic.InvalidValue
		if math.IsNaN(v) && !allowsMissing {
			code = diagnostic.MissingValue
		} else if !math.IsInf(v, 0) {
			continue
		}
		return message.At(message.New(code, "value %d is missing or infinite (%v leaves out the rows of missing ones)", i+1, message.Setting("Missing", string(Drop))), message.Row(i))
	}
	return nil
}

// recodeClasses changes the values of a response of text to the model's classes. A class that the model does not have becomes +Inf.
func recodeClasses(response *table.Response, model *modelfile.Model) {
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

// parseResponse reads a response from decompressed content: a table, or an array of numbers or of text.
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
	s := &source{format: CSV, limits: limit.Limits(o.Limits)}
	layout := found.layOut(o.forTable(nil))
	layout.OnlyResponse = true
	var a array.Array // which stays empty if the content is text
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
		err = message.New(diagnostic.Unsupported, "a .rpd file cannot be a response")
	case NPZ, MatrixMarket:
		a, err = readArray(found, s.limits, nil)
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
	column, err := s.readAll(ctx)
	if err != nil {
		return nil, err
	}
	return &table.Response{Values: column.Response, Labels: column.Labels}, nil
}

// asTable writes an array of text as CSV with one column.
func asTable(file *numpy.File) (io.Reader, error) {
	words, err := file.Words()
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	return &text, csv.NewWriter(&text).WriteAll(slices.Collect(slices.Chunk(words, 1)))
}

// flatten returns the values of an array that is one row or one column.
func flatten(a array.Array) (*table.Response, error) {
	if min(a.Rows, a.Cols) != 1 || a.Cols > 1<<28 {
		return nil, message.New(diagnostic.Mismatch, "the array is %d × %d, but a response is one column or one row", a.Rows, a.Cols)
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
