// Package office reads Parquet files and Excel workbooks as CSV text, so that every kind of table
// goes through the same guesses and checks. A line of that text is a row of the sheet.
package office

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/limit"
)

// Table is the content of a Parquet file or of one sheet of a workbook.
type Table struct {
	// Text is the table as CSV, with commas between its cells.
	Text io.Reader
	// StoredNumbers marks the columns, counted from 0, that hold numbers with
	// fractions as numbers, and not as text. Text writes those with a decimal point.
	StoredNumbers map[int]bool
	Warnings      []*diagnostic.Diagnostic
}

// lineReader is a reader of CSV text that is made a few rows at a time.
type lineReader struct {
	ctx context.Context
	// appendRow appends the next row with its line feed, or returns io.EOF.
	appendRow func(out []byte) ([]byte, error)
	kind      string // of the file, for errors
	limits    limit.Limits
	fileSize  int

	buffer []byte
	read   int // the bytes of buffer that have been handed out
	total  int // the bytes of all the text so far
	err    error
}

func (l *lineReader) Read(p []byte) (int, error) {
	for l.read == len(l.buffer) && l.err == nil {
		l.buffer, l.read = l.buffer[:0], 0
		err := guard(l.kind, l.fill)
		l.total += len(l.buffer)
		l.err = cmp.Or(l.ctx.Err(), l.limits.CheckUnpacked(float64(l.total), int64(l.fileSize)), err)
	}
	n := copy(p, l.buffer[l.read:])
	if l.read += n; n > 0 {
		return n, nil
	}
	return 0, l.err
}

// fill appends whole rows to the buffer.
func (l *lineReader) fill() error {
	const enough = 64 << 10
	for len(l.buffer) < enough {
		extended, err := l.appendRow(l.buffer)
		if err != nil {
			return err
		}
		l.buffer = extended
	}
	return nil
}

// errUnsupported marks the fault of a file that is sound, but uses a feature that is not read.
var errUnsupported = errors.New("is not supported")

// guard words any fault that work meets in a file, including a panic on damaged content.
// It passes on io.EOF itself, errUnsupported and a context's errors as they are.
func guard(kind string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the %s is damaged: %v", kind, cause)
		}
	}()
	err = work()
	isEnd := err == io.EOF //nolint:errorlint // a wrapped io.EOF means that the file is cut short
	isCancelled := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	if err == nil || isEnd || isCancelled || errors.Is(err, errUnsupported) {
		return err
	}
	return fmt.Errorf("the %s is damaged: %s", kind, err.Error())
}
