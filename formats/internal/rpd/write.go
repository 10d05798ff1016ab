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

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Storage says how a file holds its features. Int8 needs Sparse, and excludes Float32.
type Storage struct{ Sparse, Float32, Int8 bool }

// Writer writes a file from start to end, in bounded memory. Floating-point values go straight to the output, and
// the other arrays wait in spools until Finish. So do values of one byte, which are left out if they all prove to be 1.
type Writer struct {
	footer
	// Flushed counts the values that float32 turned to 0, and Rounded the whole numbers that it changed.
	Flushed, Rounded int

	out      checksumWriter
	metadata []rows.NamedColumn
	spools   []rows.Spool // one for each array
	sorter   kernel.RowSorter
	denseRow []float64
	singles  []float32 // a row's values in single precision
	bytes    []int8    // a row's values as whole numbers
	rounding roundingErrors
}

// NewWriter starts a file for the data that d describes. The spools are temporary files in the folder.
func NewWriter(w io.Writer, d rows.Description, form Storage, folder string) (*Writer, error) {
	if err := checkMachine(); err != nil {
		return nil, err
	}
	writer := &Writer{
		footer:   footer{Columns: d.Columns, Sparse: form.Sparse, Float32: form.Float32, Input: d.Input, Labels: d.Labels},
		out:      checksumWriter{buffered: bufio.NewWriterSize(w, chunk)},
		metadata: d.Metadata(),
	}
	if form.Int8 {
		writer.Values = noValues // until another value is met
	}
	version := writer.listMetadata(writer.metadata, d.OffsetPositions)
	writer.spools = make([]rows.Spool, firstMetadataArray+len(writer.metadata))
	for k := range writer.spools {
		writer.spools[k].Folder = folder
	}
	if form.Float32 {
		writer.rounding = make(roundingErrors, min(d.Columns, mostWatchedColumns))
	}
	if form.Sparse {
		writer.spools[startsArray].Put(make([]byte, 8)) // the first row starts at entry 0
	} else {
		writer.denseRow = make([]float64, d.Columns)
	}
	_, err := writer.out.Write(binary.LittleEndian.AppendUint32([]byte(Magic), version))
	return writer, cmp.Or(err, writer.out.align())
}

// Add writes the rows of a coded batch. It overwrites the batch.
func (w *Writer) Add(b rows.Batch) error {
	for i := range b.End {
		if err := w.addRow(b.Row(i)); err != nil {
			return err
		}
	}
	if w.Sparse {
		entriesBefore := w.Entries - len(b.Index)
		for i := range b.End {
			b.End[i] += entriesBefore
		}
		w.spools[indicesArray].Put(pages.Bytes(b.Index))
		w.spools[startsArray].Put(pages.Bytes(b.End))
	}
	for k, column := range w.metadata {
		values := *b.MetadataAt(column.Position)
		if len(values) != len(b.End) {
			return fmt.Errorf("the column %q has %d values for %d rows", column.Name, len(values), len(b.End))
		}
		w.spools[firstMetadataArray+k].Put(pages.Bytes(values))
	}
	for k := range w.spools {
		if err := w.spools[k].Err; err != nil {
			return err
		}
	}
	return nil
}

// addRow writes the values of a row. For a sparse file, it first sorts the row's entries by their columns, in place.
func (w *Writer) addRow(columns []int32, values []float64) error {
	if w.Sparse {
		w.sorter.Sort(columns, values)
	} else {
		clear(w.denseRow)
		for n, j := range columns {
			w.denseRow[j] = values[n]
		}
		columns, values = nil, w.denseRow
	}
	if w.Values != "" {
		return w.addWholeNumbers(columns, values)
	}
	content := pages.Bytes(values)
	if w.Float32 {
		w.rounding.add(columns, values)
		if err := w.roundToSingles(values); err != nil {
			return err
		}
		content = pages.Bytes(w.singles)
	}
	w.Rows++
	w.Entries += len(values)
	_, err := w.out.Write(content)
	return err
}

// addWholeNumbers spools the values of a sparse row, a byte each.
func (w *Writer) addWholeNumbers(columns []int32, values []float64) error {
	w.bytes = pages.Resize(w.bytes, len(values))
	for k, v := range values {
		if !storage.FitsInt8(v) {
			return NotInt8(w.Rows, int(columns[k]), v)
		}
		if v != 1 {
			w.Values = int8Values
		}
		w.bytes[k] = int8(v)
	}
	w.Rows++
	w.Entries += len(values)
	w.spools[valuesArray].Put(pages.Bytes(w.bytes))
	return nil
}

// NotInt8 returns the error for a value of feature j in row i, both counted from 0, that a byte cannot hold.
func NotInt8(i, j int, v float64) error {
	const rule = "row %d has the value %v in feature %d (counting both from 1), but %s takes only whole numbers from -128 to 127"
	return message.At(message.New(diagnostic.InvalidValue, rule, i+1, v, j+1, message.Option("Int8")), message.Row(i), message.Index(j))
}

// roundToSingles sets singles to the values of the next row, and counts the values that rounding harms.
func (w *Writer) roundToSingles(values []float64) error {
	const largestExactInteger = 1 << 24
	w.singles = pages.Resize(w.singles, len(values))
	for k, v := range values {
		w.singles[k] = float32(v)
		switch {
		case math.Abs(v) > math.MaxFloat32:
			return message.At(message.New(diagnostic.InvalidValue, "row %d has the value %v, which is too large for float32", w.Rows+1, v), message.Row(w.Rows))
		case w.singles[k] == 0 && v != 0:
			w.Flushed++
		case math.Abs(v) > largestExactInteger && v == math.Floor(v) && float64(w.singles[k]) != v:
			w.Rounded++
		}
	}
	return nil
}

// Finish writes the spooled arrays, the footer and the trailer, and returns the length of the file.
func (w *Writer) Finish() (int64, error) {
	for k := range w.spools {
		if k == valuesArray && w.Values == noValues {
			continue
		}
		spool := &w.spools[k]
		_, err := io.Copy(&w.out, spool.Reader())
		if err := cmp.Or(err, spool.Err, w.out.align()); err != nil {
			return 0, err
		}
		spool.Close()
	}
	w.Checksums = w.out.checksums
	encoded, err := json.Marshal(w.footer)
	if err != nil {
		return 0, err
	}
	tail := binary.LittleEndian.AppendUint64(encoded, uint64(len(encoded)))
	tail = binary.LittleEndian.AppendUint32(tail, crc32.Checksum(encoded, castagnoli))
	_, err = w.out.Write(append(tail, Magic...))
	return int64(w.out.length), cmp.Or(err, w.out.buffered.Flush())
}

// Close frees the spools.
func (w *Writer) Close() {
	for k := range w.spools {
		w.spools[k].Close()
	}
}

// checksumWriter is a writer that keeps the checksum of each chunk of its output.
type checksumWriter struct {
	buffered  *bufio.Writer
	length    int
	checksums []uint32
}

func (c *checksumWriter) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if c.length%chunk == 0 {
			c.checksums = append(c.checksums, 0)
		}
		n := min(len(rest), chunk-c.length%chunk)
		last := &c.checksums[len(c.checksums)-1]
		*last = crc32.Update(*last, castagnoli, rest[:n])
		c.length += n
		rest = rest[n:]
	}
	return c.buffered.Write(p)
}

// align pads the output with zeros to a multiple of the alignment.
func (c *checksumWriter) align() error {
	_, err := c.Write(make([]byte, (alignment-c.length%alignment)%alignment))
	return err
}
