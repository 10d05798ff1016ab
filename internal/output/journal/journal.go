// Package journal keeps the finished models of a long run in a file that survives a kill.
//
// Each line has the CRC-32 of the rest of the line in eight hexadecimal digits, then a space, and then JSON. The
// first line is a header, and each later line is a Record. A record's CRC starts from the header's CRC, so that the record
// counts for no other run. Lines are only ever added, so a kill can spoil only the last line.
//
// Versions 1 and 2 of the format differ only in how the header describes the run: see Key.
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

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

const (
	format = "reprise-checkpoint"
	latest = 2
)

// Run describes all that the models of a run depend on. Each entry has a name that an error can show.
type Run map[string]string

// Key describes one run as each version of the format does. A file can be resumed if its header has the description for its version.
type Key struct {
	Current, Version1 Run
}

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Run     Run    `json:"run"`
}

// Record is a finished model. The records of one path are in the order of that path's λs.
type Record struct {
	// Path is the number of the model's path within the run.
	Path       int       `json:"path"`
	Lambda     float64   `json:"lambda"`
	LambdaMax  float64   `json:"lambda_max"`
	Intercept  float64   `json:"intercept"`
	Intercepts []float64 `json:"intercepts,omitempty"`
	// Coefficients has 16 little-endian bytes for each coefficient: its column, its class and its value.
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

// Error is a fault in a checkpoint file, rather than in the data that the checkpoint is for.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string { return e.Path + ": " + e.Err.Error() }

// Unwrap returns the fault with the file as its place.
func (e *Error) Unwrap() error { return message.InFile(e.Path, e.Err) }

// ErrForeign is the fault of a file that is not a checkpoint.
var ErrForeign = message.New(diagnostic.Malformed, "this is not a Reprise checkpoint, or its start is damaged")

// encode returns a value as a line of the file, and the line's checksum, which starts from the seed.
func encode[T header | Record](value T, seed uint32) (line []byte, sum uint32, err error) {
	content, err := json.Marshal(value)
	sum = crc32.Update(seed, crc32.IEEETable, content)
	return fmt.Appendf(nil, "%08x %s\n", sum, content), sum, err
}

// decode is the inverse of encode. It reports whether the line is whole and matches its checksum.
func decode[T header | Record](line []byte, seed uint32) (value T, sum uint32, whole bool) {
	written, content, _ := bytes.Cut(line, []byte{' '})
	content, ended := bytes.CutSuffix(content, []byte{'\n'})
	sum = crc32.Update(seed, crc32.IEEETable, content)
	whole = ended && string(written) == fmt.Sprintf("%08x", sum) && json.Unmarshal(content, &value) == nil
	return value, sum, whole
}

// Place is the end of the undamaged part of a file. The zero value is the start of the file.
type Place struct {
	End  int
	seed uint32
}

// Parse returns the records of a file up to any damage, and the place where new records go. The file must be for the run with this key.
func Parse(content []byte, key Key) (records []Record, at Place, err error) {
	for line := range bytes.Lines(content) {
		if at.End == 0 {
			h, sum, whole := decode[header](line, 0)
			if err := h.check(whole, key); err != nil {
				return nil, Place{}, err
			}
			at.seed = sum
		} else if record, _, whole := decode[Record](line, at.seed); whole {
			records = append(records, record)
		} else {
			break
		}
		at.End += len(line)
	}
	return records, at, nil
}

func (h header) check(whole bool, key Key) error {
	switch {
	case !whole || h.Format != format:
		return ErrForeign
	case h.Version > latest:
		return message.New(diagnostic.Unsupported, "it has format version %d, but this release reads up to %d: upgrade Reprise", h.Version, latest)
	}
	run, cause := key.Current, errOtherRun
	if h.Version == 1 {
		run, cause = key.Version1, ErrOtherRunOfVersion1
	}
	names := maps.Clone(run)
	maps.Copy(names, h.Run)
	different := slices.DeleteFunc(slices.Sorted(maps.Keys(names)), func(name string) bool { return run[name] == h.Run[name] })
	if len(different) > 0 {
		return message.New(diagnostic.Mismatch, "%w in its %s, so it cannot be resumed", cause, strings.Join(different, " and its "))
	}
	return nil
}

// errOtherRun is the fault of a file whose models are of other data or options.
var errOtherRun = errors.New("it is from a run that differs")

// ErrOtherRunOfVersion1 is that fault in a file of version 1. The releases that wrote such files made some choices
// differently, so a caller may try again with the choices of those releases.
var ErrOtherRunOfVersion1 = errors.New(errOtherRun.Error())

// Writer adds records to a file.
type Writer struct {
	file *os.File
	seed uint32
}

// Append opens the file at a place that Parse gave. If that place is the start of the file, Append writes the header.
func Append(path string, at Place, key Key) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	w := &Writer{file, at.seed}
	if err = file.Truncate(int64(at.End)); err == nil && at.End == 0 {
		w.seed, err = add(w, header{format, latest, key.Current})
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

// Add writes a record to the operating system at once, with no buffer that a kill could lose.
func (w *Writer) Add(r Record) error {
	_, err := add(w, r)
	return err
}

// Close ends the writing.
func (w *Writer) Close() error { return w.file.Close() }
