package rpd

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"math"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Writer writes a file from start to end, in bounded memory. All but the first array wait in spools.
type Writer struct {
	Footer
	// Flushed counts the values that float32 turned to 0, and Rounded the whole numbers that it changed.
	Flushed, Rounded int

	out      summer
	spools   [arrays]*rows.Spool
	sorter   kernel.RowSorter
	row      []float64
	narrow   []float32
	rounding rounding
}

// NewWriter starts a file whose footer lacks only its counts and checksums. The spools go in the folder.
func NewWriter(w io.Writer, footer Footer, folder string) (*Writer, error) {
	if err := checkMachine(); err != nil {
		return nil, err
	}
	writer := &Writer{Footer: footer, out: summer{Writer: bufio.NewWriterSize(w, chunk)}}
	for k := range writer.spools {
		writer.spools[k] = &rows.Spool{Folder: folder}
	}
	if footer.Float32 {
		writer.rounding = make(rounding, min(footer.Columns, watched))
	}
	if footer.Sparse {
		writer.spools[starts].Put(make([]byte, 8))
	} else {
		writer.row = make([]float64, footer.Columns)
	}
	_, err := writer.out.Write(binary.LittleEndian.AppendUint32([]byte(Magic), latest))
	return writer, cmp.Or(err, writer.out.align())
}

// Add writes a coded batch, and spoils it.
func (w *Writer) Add(b rows.Batch) (err error) {
	for i := 0; i < len(b.End) && err == nil; i++ {
		columns, values := b.Row(i)
		w.Rows++
		if w.Sparse {
			w.sorter.Sort(columns, values)
		} else {
			clear(w.row)
			for n, j := range columns {
				w.row[j] = values[n]
			}
			columns, values = nil, w.row
		}
		w.rounding.add(columns, values)
		err = w.addValues(values)
	}
	if w.Sparse {
		for i := range b.End {
			b.End[i] += w.Entries - len(b.Index)
		}
		w.spools[indices].Put(pages.Bytes(b.Index))
		w.spools[starts].Put(pages.Bytes(b.End))
	}
	for which, side := range b.Side {
		w.spools[sides+which].Put(pages.Bytes(side))
	}
	for _, spool := range w.spools {
		err = cmp.Or(err, spool.Err)
	}
	return err
}

func (w *Writer) addValues(values []float64) error {
	w.Entries += len(values)
	content := pages.Bytes(values)
	if w.Float32 {
		w.narrow = pages.Resize(w.narrow, len(values))
		for k, v := range values {
			w.narrow[k] = float32(v)
			switch {
			case math.Abs(v) > math.MaxFloat32:
				return fmt.Errorf("row %d has the value %v, which is too large for float32", w.Rows, v)
			case w.narrow[k] == 0 && v != 0:
				w.Flushed++
			case math.Abs(v) > 1<<24 && v == math.Floor(v) && float64(w.narrow[k]) != v:
				w.Rounded++
			}
		}
		content = pages.Bytes(w.narrow)
	}
	_, err := w.out.Write(content)
	return err
}

// Finish writes the rest, and returns the length of the file.
func (w *Writer) Finish() (int64, error) {
	for _, spool := range w.spools {
		_, err := io.Copy(&w.out, spool.Reader())
		if err = cmp.Or(err, spool.Err, w.out.align()); err != nil {
			return 0, err
		}
		spool.Close()
	}
	w.Checksums = w.out.sums
	footer, err := json.Marshal(w.Footer)
	if err != nil {
		return 0, err
	}
	order := binary.LittleEndian
	footer = order.AppendUint32(order.AppendUint64(footer, uint64(len(footer))), crc32.Checksum(footer, castagnoli))
	_, err = w.out.Write(append(footer, Magic...))
	return int64(w.out.length), cmp.Or(err, w.out.Writer.Flush())
}

// Close frees the spools.
func (w *Writer) Close() {
	for _, spool := range w.spools {
		spool.Close()
	}
}

// summer keeps the checksum of each chunk that passes through it.
type summer struct {
	Writer *bufio.Writer
	length int
	sums   []uint32
}

func (s *summer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if s.length%chunk == 0 {
			s.sums = append(s.sums, 0)
		}
		n, last := min(len(rest), chunk-s.length%chunk), &s.sums[len(s.sums)-1]
		*last, s.length, rest = crc32.Update(*last, castagnoli, rest[:n]), s.length+n, rest[n:]
	}
	return s.Writer.Write(p)
}

func (s *summer) align() error {
	_, err := s.Write(make([]byte, -s.length&(alignment-1)))
	return err
}
