// Package rpd is Reprise's binary format for data, which docs/scaling.md lays out. Its arrays are
// those that the kernels take, so a mapped file is used as it lies.
package rpd

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/sparse"
)

// Magic starts and ends a file. Like PNG's, it is spoilt by a transfer as text.
const Magic = "\x89RPD\r\n\x1a\n"

const (
	latest      = 1
	alignment   = 64 // of each array, and the length of the header
	chunk       = 1 << 20
	trailerSize = 12 + len(Magic)
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Footer describes a file.
type Footer struct {
	Rows    int  `json:"rows"`
	Columns int  `json:"columns"`
	Entries int  `json:"entries"`
	Sparse  bool `json:"sparse"`
	Float32 bool `json:"float32"`
	// Sides says which of the response, the weights, the offset and the folds it has.
	Sides  [rows.Sides]bool `json:"sides"`
	Input  modelfile.Input  `json:"input"`
	Folds  string           `json:"folds,omitempty"`
	Labels []string         `json:"labels,omitempty"`
	// Checksums has one for each chunk of all that comes before the footer.
	Checksums []uint32 `json:"checksums"`
}

// The arrays, in the order of the file. The sides follow.
const (
	values = iota
	indices
	starts
	sides
	arrays = sides + rows.Sides
)

// span is where an array is, and the bytes in each of its elements.
type span struct{ from, count, width int }

func (s span) at(k int) int { return s.from + k*s.width }

// layout returns the place of each array, and of the footer.
func (f *Footer) layout() (spans [arrays]span, end int) {
	spans[values] = (span{count: f.Entries, width: 8})
	if f.Float32 {
		spans[values].width = 4
	}
	if f.Sparse {
		spans[indices], spans[starts] = span{count: f.Entries, width: 4}, span{count: f.Rows + 1, width: 8}
	}
	for k, present := range f.Sides {
		if present {
			spans[sides+k] = span{count: f.Rows, width: 8}
		}
	}
	end = alignment
	for k := range spans {
		spans[k].from = end
		end = (spans[k].at(spans[k].count) + alignment - 1) / alignment * alignment
	}
	return spans, end
}

func checkMachine() error {
	if bits.UintSize != 64 || binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		return errors.New("the .rpd format needs a 64-bit, little-endian processor")
	}
	return nil
}

func damagedf(format string, args ...any) error {
	return fmt.Errorf("the file is damaged: %s; convert the data again", fmt.Sprintf(format, args...))
}

// File is the content of one, whose footer is sound. Its arrays are not to be trusted
// until Verify has passed them.
type File struct {
	Footer
	content []byte
	spans   [arrays]span
	end     int
}

// Seal tells one file from another. It is the checksum of the footer, which holds those of the rest.
func (f *File) Seal() [trailerSize]byte {
	return [trailerSize]byte(f.content[len(f.content)-trailerSize:])
}

// Open reads the footer. The content must be aligned for float64.
func Open(content []byte) (*File, error) {
	order := binary.LittleEndian
	switch err := checkMachine(); {
	case err != nil:
		return nil, err
	case !bytes.HasPrefix([]byte(Magic), content[:min(len(content), len(Magic))]):
		return nil, errors.New("this is not a .rpd file, or its start is damaged")
	case len(content) >= alignment && order.Uint32(content[len(Magic):]) > latest:
		return nil, fmt.Errorf("the file has format version %d, but this release reads up to %d: upgrade Reprise", order.Uint32(content[len(Magic):]), latest)
	case len(content) < alignment+trailerSize || !bytes.HasSuffix(content, []byte(Magic)):
		return nil, damagedf("its end is missing, so it may be cut short")
	}
	before := len(content) - trailerSize
	length, sum := order.Uint64(content[before:]), order.Uint32(content[before+8:])
	if length > uint64(before-alignment) || crc32.Checksum(content[before-int(length):before], castagnoli) != sum {
		return nil, damagedf("its footer does not match its checksum")
	}
	f := &File{content: content}
	if err := json.Unmarshal(content[before-int(length):before], &f.Footer); err != nil {
		return nil, damagedf("%v", err)
	}
	if f.Rows < 1 || min(f.Columns, f.Entries) < 0 || max(f.Rows, f.Entries) > before || f.Columns > sparse.MaxColumns || !f.Sides[rows.Response] ||
		!f.Sparse && (f.Columns == 0 || f.Entries%f.Rows != 0 || f.Entries/f.Rows != f.Columns) {
		return nil, damagedf("it cannot have %d entries in %d rows and %d columns", f.Entries, f.Rows, f.Columns)
	}
	f.spans, f.end = f.layout()
	if f.end != before-int(length) || len(f.Checksums) != (f.end+chunk-1)/chunk {
		return nil, damagedf("its length is not the one that its footer gives")
	}
	if err := f.Input.Check(f.Columns); err != nil {
		return nil, damagedf("%v", err)
	}
	return f, nil
}
