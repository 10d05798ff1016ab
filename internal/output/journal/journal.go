// Package journal keeps the finished models of a long run in a file that survives a kill.
//
// Each line is the CRC-32 of the rest of it, in eight hexadecimal digits, a space, and JSON. The
// first is a header, and each other is a Record, whose CRC starts from the header's so that it
// counts for no other run. Lines are only ever added, so a kill can spoil the last alone.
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
	LambdaMax  float64   `json:"lambda_max"`
	Intercept  float64   `json:"intercept"`
	Intercepts []float64 `json:"intercepts,omitempty"`
	// Coefficients has 16 little-endian bytes for each: its column, its class and its value.
	Coefficients []byte `json:"coefficients"`
	// Separating is packed in the same way.
	Separating []byte `json:"separating,omitempty"`

	Status        string   `json:"status"`
	Certificate   string   `json:"certificate"`
	Gap           *float64 `json:"gap"`
	Relative      float64  `json:"relative"`
	Objective     float64  `json:"objective"`
	NullObjective float64  `json:"null_objective"`
	Method        string   `json:"method"`
	Solver        string   `json:"solver,omitempty"`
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

func encode[T header | Record](value T, seed uint32) (line []byte, sum uint32, err error) {
	content, err := json.Marshal(value)
	sum = crc32.Update(seed, crc32.IEEETable, content)
	return fmt.Appendf(nil, "%08x %s\n", sum, content), sum, err
}

func decode[T header | Record](line []byte, seed uint32) (value T, sum uint32, whole bool) {
	written, content, _ := bytes.Cut(line, []byte{' '})
	content, ended := bytes.CutSuffix(content, []byte{'\n'})
	sum = crc32.Update(seed, crc32.IEEETable, content)
	whole = ended && string(written) == fmt.Sprintf("%08x", sum) && json.Unmarshal(content, &value) == nil
	return value, sum, whole
}

// Place is how far a file is sound. The zero value is its start.
type Place struct {
	End  int
	seed uint32
}

// Parse returns the records of a file that is for the given run, up to any damage.
func Parse(content []byte, run Run) (records []Record, at Place, err error) {
	for line := range bytes.Lines(content) {
		if at.End == 0 {
			h, sum, whole := decode[header](line, 0)
			if at.seed, err = sum, h.check(whole, run); err != nil {
				return nil, Place{}, err
			}
		} else if record, _, whole := decode[Record](line, at.seed); whole {
			records = append(records, record)
		} else {
			break
		}
		at.End += len(line)
	}
	return records, at, nil
}

func (h header) check(whole bool, run Run) error {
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
		return fmt.Errorf("%w in its %s, so it cannot be resumed", ErrOtherRun, strings.Join(different, " and its "))
	}
	return nil
}

// ErrOtherRun is the fault of a file whose models are of other data or options.
var ErrOtherRun = errors.New("it is from a run that differs")

// Writer adds to a file.
type Writer struct {
	file *os.File
	seed uint32
}

// Append opens the file at a place that Parse gave. At the start, it writes the header.
func Append(path string, at Place, run Run) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	w := &Writer{file, at.seed}
	if err = file.Truncate(int64(at.End)); err == nil && at.End == 0 {
		w.seed, err = add(w, header{format, latest, run})
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return w, nil
}

func add[T header | Record](w *Writer, value T) (sum uint32, err error) {
	line, sum, err := encode(value, w.seed)
	if err == nil {
		_, err = w.file.Write(line)
	}
	return sum, err
}

// Add writes a record through to the system.
func (w *Writer) Add(r Record) error {
	_, err := add(w, r)
	return err
}

// Close ends the writing.
func (w *Writer) Close() error { return w.file.Close() }
