// Package office reads Parquet files and Excel workbooks as CSV text, so that every kind of table
// goes through the same guesses and checks. A line of that text is a row of the sheet.
package office

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/reprise-opt/reprise/internal/input/limit"
)

// lines is a reader of text that is made a little at a time.
type lines struct {
	// more appends some rows, or returns io.EOF.
	more   func(out []byte) ([]byte, error)
	kind   string
	limits limit.Limits
	packed int

	buffer      []byte
	read, total int
	err         error
}

func (l *lines) Read(p []byte) (int, error) {
	for l.read == len(l.buffer) && l.err == nil {
		l.buffer, l.read = l.buffer[:0], 0
		l.err = guard(l.kind, func() (err error) {
			l.buffer, err = l.more(l.buffer)
			return err
		})
		l.total += len(l.buffer)
		l.err = cmp.Or(l.limits.CheckUnpacked(float64(l.total), int64(l.packed)), l.err)
	}
	n := copy(p, l.buffer[l.read:])
	if l.read += n; n > 0 {
		return n, nil
	}
	return 0, l.err
}

// guard turns the faults of a library, and its panics on a damaged file, into errors. Only io.EOF itself is passed on as it is.
func guard(kind string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the %s is damaged: %v", kind, cause)
		}
	}()
	if err = work(); err == nil || err == io.EOF { //nolint:errorlint // a wrapped one means that the file is cut short
		return err
	}
	return fmt.Errorf("the %s is damaged, or of a kind that cannot be read: %s", kind, err.Error())
}

// appendText appends a cell, quoted if it must be.
func appendText(out []byte, content string) []byte {
	if !strings.ContainsAny(content, ",\"\r\n") {
		return append(out, content...)
	}
	return append(append(append(out, '"'), quoting.Replace(content)...), '"')
}

var quoting = strings.NewReplacer(`"`, `""`, "\r\n", "\n", "\r", "\n")

func appendMoment(out []byte, t time.Time) []byte {
	return bytes.TrimSuffix(t.AppendFormat(out, time.DateTime), []byte(" 00:00:00"))
}

// hasThreeDecimals reports whether a number's point could pass for a mark of thousands. A zero at its end prevents that.
func hasThreeDecimals[Text string | []byte](number Text) bool {
	point := len(number) - 4
	return point > 0 && number[point] == '.' && !strings.ContainsAny(string(number[point:]), "eE")
}
