// Package journal keeps the finished models of a long run in a file that survives a kill.
//
// Each line is the CRC-32 of the rest of it, in eight hexadecimal digits, a space, and JSON. The
// first is a header, and each other is a Record. Lines are only ever added, so a kill can spoil
// the last alone.
package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"slices"
	"strings"
)

const (
	format = "reprise-checkpoint"
	latest = 1
)

// Run names and describes all that the models depend on.
type Run map[string]string

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Run     Run    `json:"run"`
}

// Record is a model. Those of one path are in its order.
type Record struct {
	Path       int       `json:"path"`
	Lambda     float64   `json:"lambda"`
	Intercept  float64   `json:"intercept"`
	Intercepts []float64 `json:"intercepts,omitempty"`
	// Coefficients has 16 little-endian bytes for each: its column, its class and its value.
	Coefficients []byte `json:"coefficients"`

	Status        string   `json:"status"`
	Certificate   string   `json:"certificate"`
	Gap           *float64 `json:"gap"`
	Relative      float64  `json:"relative"`
	Objective     float64  `json:"objective"`
	NullObjective float64  `json:"null_objective"`
	Method        string   `json:"method"`
	Iterations    int      `json:"iterations"`
	Gradients     int      `json:"gradients"`
	Restarts      int      `json:"restarts"`
}

// Error is a fault in a file, rather than in the data that it is for.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string { return e.Path + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// ErrForeign is the fault of a file that is something else.
var ErrForeign = errors.New("this is not a Reprise checkpoint, or its start is damaged")

func encode[T header | Record](value T) ([]byte, error) {
	content, err := json.Marshal(value)
	return fmt.Appendf(nil, "%08x %s\n", crc32.ChecksumIEEE(content), content), err
}

func decode[T header | Record](line []byte) (value T, whole bool) {
	sum, content, _ := bytes.Cut(line, []byte{' '})
	content, ended := bytes.CutSuffix(content, []byte{'\n'})
	whole = ended && string(sum) == fmt.Sprintf("%08x", crc32.ChecksumIEEE(content)) && json.Unmarshal(content, &value) == nil
	return value, whole
}

// Parse returns the records of a file that is for the given run, up to any damage, and their end.
func Parse(content []byte, run Run) (records []Record, end int, err error) {
	for line := range bytes.Lines(content) {
		if end == 0 {
			if err := checkHeader(line, run); err != nil {
				return nil, 0, err
			}
		} else if record, whole := decode[Record](line); whole {
			records = append(records, record)
		} else {
			break
		}
		end += len(line)
	}
	return records, end, nil
}

func checkHeader(line []byte, run Run) error {
	h, whole := decode[header](line)
	switch {
	case !whole || h.Format != format:
		return ErrForeign
	case h.Version > latest:
		return fmt.Errorf("it has format version %d, but this release reads up to %d: upgrade Reprise", h.Version, latest)
	}
	names := maps.Clone(run)
	maps.Copy(names, h.Run)
	different := slices.DeleteFunc(slices.Sorted(maps.Keys(names)), func(name string) bool { return run[name] == h.Run[name] })
	if len(different) > 0 {
		return fmt.Errorf("it is from a run that differs in its %s, so it cannot be resumed", strings.Join(different, " and its "))
	}
	return nil
}

// Writer adds to a file.
type Writer struct{ file *os.File }

// Append opens the file after its first end bytes, which Parse has read. With none, it writes the header.
func Append(path string, end int, run Run) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	if err = file.Truncate(int64(end)); err == nil && end == 0 {
		err = add(file, header{format, latest, run})
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Writer{file}, nil
}

func add[T header | Record](file *os.File, value T) error {
	line, err := encode(value)
	if err == nil {
		_, err = file.Write(line)
	}
	return err
}

// Add writes a record through to the system.
func (w *Writer) Add(r Record) error { return add(w.file, r) }

// Close ends the writing.
func (w *Writer) Close() error { return w.file.Close() }
