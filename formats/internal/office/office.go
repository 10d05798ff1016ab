// Package office reads Parquet files and Excel workbooks as CSV text, so that every kind of table
// goes through the same guesses and checks. A line of that text is a row of the sheet.
package office

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
)

// Table is the content of a Parquet file or of one sheet of a workbook.
type Table struct {
	// Text is the table as CSV, with commas between its cells.
	Text io.Reader
	// StoredNumbers marks the columns, counted from 0, that hold numbers with
	// fractions as numbers, and not as text. Text writes such numbers with a decimal point.
	StoredNumbers map[int]bool
	Warnings      []*diagnostic.Diagnostic
}

// lineReader is a reader of CSV text that is made a few rows at a time.
type lineReader struct {
	ctx context.Context
	// appendRow appends the next row with its line feed, or returns io.EOF.
	appendRow func(out []byte) ([]byte, error)
	kind      string // what the file is called in errors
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
	l.read += n
	if n > 0 {
		return n, nil
	}
	return 0, l.err
}

// fill appends whole rows to the buffer, until it has enough to be worth handing out.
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

// guard runs work, which reads part of a file of the given kind, and reports any error or panic as damage to the file. It
// returns three kinds of error unchanged: io.EOF itself, a context's error, and the error for a feature which is not supported.
//
// So the functions under guard need give no code to an error about damage.
func guard(kind string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = message.New(diagnostic.Malformed, "the %s is damaged: %v", kind, cause)
		}
	}()
	err = work()
	isEnd := err == io.EOF //nolint:errorlint // a wrapped io.EOF means that the file is cut short
	isCancelled := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	if err == nil || isEnd || isCancelled || errors.Is(err, diagnostic.Unsupported) {
		return err
	}
	return message.New(diagnostic.Malformed, "the %s is damaged: %v", kind, err) // with no cause, which might be an io.EOF
}
