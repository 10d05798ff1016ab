package formats

import (
	"bufio"
	"cmp"
	"io"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/libsvm"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/message"
)

// Writer writes a data set row by row, with numbers that read back exactly. A
// table's columns are named x1, x2, … and y.
type Writer struct {
	out        *bufio.Writer
	compressor io.Closer // nil for plain text
	separator  byte      // 0 for LIBSVM
	cols       int
	cells      []float64 // a table's row, with its zeros and its response
	line       []byte
}

// NewWriter starts a data set of cols features on w. The ending of name
// chooses the compression (.gz, .xz or .zst) and, if format is empty, the
// format; the default is LIBSVM.
func NewWriter(w io.Writer, name string, format Format, cols int) (*Writer, error) {
	named, compression := splitEnding(name)
	format, err := ParseFormat(string(cmp.Or(format, named, LIBSVM)))
	if err != nil {
		return nil, err
	}
	if format == RPD {
		return nil, message.New(diagnostic.Unsupported, "a .rpd file is made from text: pipe it to reprise convert")
	}
	if format.isArray() {
		return nil, message.New(diagnostic.Unsupported, "the format %s can be read but not written: use %s, %s or %s", format, LIBSVM, CSV, TSV)
	}
	writer := &Writer{cols: cols}
	switch format {
	case CSV:
		writer.separator = ','
	case TSV:
		writer.separator = '\t'
	}
	if compression.ending != "" {
		if compression.writer == nil {
			return nil, message.New(diagnostic.Unsupported, "%s can be read but not written: use .gz, .xz or .zst", compression.ending)
		}
		compressor, err := compression.writer(w)
		if err != nil {
			return nil, err
		}
		writer.compressor = compressor
		w = compressor
	}
	writer.out = bufio.NewWriterSize(w, 1<<16)
	if writer.separator != 0 {
		writer.cells = make([]float64, cols+1)
		for j := range cols {
			writer.line = append(append(writer.line, writer.Name(j)...), writer.separator)
		}
		_, err = writer.out.Write(append(writer.line, "y\n"...))
	}
	return writer, err
}

// Name returns what the file calls column j.
func (w *Writer) Name(j int) string {
	if w.separator == 0 {
		return strconv.Itoa(j + 1)
	}
	return "x" + strconv.Itoa(j+1)
}

// WriteRow writes the row that has values[k] in column columns[k], which must
// increase, and zeros elsewhere.
func (w *Writer) WriteRow(response float64, columns []int32, values []float64) error {
	if len(columns) != len(values) {
		return message.New(diagnostic.Mismatch, "a row has %d columns but %d values", len(columns), len(values))
	}
	for k, j := range columns {
		isInOrder := k == 0 || j > columns[k-1]
		if !isInOrder || j < 0 || int(j) >= w.cols {
			return message.New(diagnostic.InvalidValue, "a row's column %d is out of order, or not among the %d columns", j, w.cols)
		}
	}
	if w.separator == 0 {
		w.line = libsvm.AppendRow(w.line[:0], response, columns, values)
	} else {
		clear(w.cells)
		for k, j := range columns {
			w.cells[j] = values[k]
		}
		w.cells[w.cols] = response
		w.line = table.AppendRow(w.line[:0], w.separator, w.cells)
	}
	_, err := w.out.Write(w.line)
	return err
}

// Close finishes the data. It does not close the underlying writer.
func (w *Writer) Close() error {
	if err := w.out.Flush(); err != nil || w.compressor == nil {
		return err
	}
	return w.compressor.Close()
}
