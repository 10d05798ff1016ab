// Package rpd reads and writes Reprise's binary format for data, which docs/scaling.md describes. A file holds
// the very arrays that the kernels take, so a mapped file is used without a copy.
//
// A file is a header, its arrays, a footer in JSON that describes the arrays, and a trailer that locates the footer.
// Version 2 changed how the footer lists the row metadata, and version 3 added values of one byte and of none.
package rpd

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"math/bits"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/sparse"
)

// Magic starts and ends a file. Like PNG's signature, it is spoilt if the file is transferred as text.
const Magic = "\x89RPD\r\n\x1a\n"

const (
	latestVersion = 3
	// alignment is the length of the header, and each array starts at a multiple of it.
	alignment = 64
	// chunk is the number of bytes that one checksum covers.
	chunk = 1 << 20
	// trailerSize counts the footer's length (8 bytes), the footer's checksum (4 bytes) and the Magic.
	trailerSize = 12 + len(Magic)
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// footer describes a file.
type footer struct {
	Rows    int `json:"rows"`
	Columns int `json:"columns"`
	// Entries is the number of stored values, which includes the zeros of a dense matrix.
	Entries int  `json:"entries"`
	Sparse  bool `json:"sparse"`
	Float32 bool `json:"float32"`
	// Values is int8Values or noValues for a sparse file of small whole numbers, and is otherwise empty.
	Values string `json:"values,omitempty"`
	// Metadata lists the columns of row metadata, in the order of their arrays. Version 1 has Sides and Folds in its place.
	Metadata []metadataColumn `json:"metadata,omitempty"`
	// Sides says, in version 1, which of the response, the weights, the offset and the folds are stored.
	Sides [4]bool         `json:"sides,omitzero"`
	Input modelfile.Input `json:"input"`
	// Folds is, in version 1, the name of the column of folds.
	Folds string `json:"folds,omitempty"`
	// Labels names the classes of a response that was text.
	Labels []string `json:"labels,omitempty"`
	// Checksums has a CRC-32C for each chunk of the bytes before the footer.
	Checksums []uint32 `json:"checksums"`
}

// The choices for footer.Values. With noValues, every stored entry is 1.
const (
	int8Values = "int8"
	noValues   = "ones"
)

// The arrays, in the order of the file. Column k of the row metadata is the array firstMetadataArray + k.
const (
	valuesArray = iota
	indicesArray
	startsArray
	firstMetadataArray
)

// span locates an array: the byte at which it starts, its number of elements, and the bytes in each element.
type span struct{ from, count, width int }

// at returns the byte at which element k starts.
func (s span) at(k int) int { return s.from + k*s.width }

// layout returns the span of each array, and the byte at which the footer starts. The Metadata must be set.
func (f *footer) layout() (spans []span, end int) {
	spans = make([]span, firstMetadataArray)
	spans[valuesArray] = span{count: f.Entries, width: 8}
	switch {
	case f.Float32:
		spans[valuesArray].width = 4
	case f.Values == int8Values:
		spans[valuesArray].width = 1
	case f.Values == noValues:
		spans[valuesArray] = span{}
	}
	if f.Sparse {
		spans[indicesArray] = span{count: f.Entries, width: 4}
		spans[startsArray] = span{count: f.Rows + 1, width: 8}
	}
	for range f.Metadata {
		spans = append(spans, span{count: f.Rows, width: 8})
	}
	end = alignment
	for k := range spans {
		spans[k].from = end
		end = (spans[k].at(spans[k].count) + alignment - 1) / alignment * alignment
	}
	return spans, end
}

// hasPossibleShape reports whether the counts agree with each other, and are small enough for the given number of bytes.
// If they are, layout cannot overflow.
func (f *footer) hasPossibleShape(bytes int) bool {
	if f.Rows < 1 || f.Columns < 0 || f.Entries < 0 {
		return false
	}
	if f.Entries > bytes || f.Columns > sparse.MaxColumns || max(1, len(f.Metadata)) > bytes/f.Rows {
		return false
	}
	return f.Sparse || f.Columns > 0 && f.Entries%f.Rows == 0 && f.Entries/f.Rows == f.Columns
}

// checkMachine returns an error unless this processor holds numbers as the files do.
func checkMachine() error {
	if bits.UintSize != 64 || binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		return message.New(diagnostic.Unsupported, "the .rpd format needs a 64-bit, little-endian processor")
	}
	return nil
}

// damagedf returns the error for a file that breaks the format in the way that the arguments describe.
func damagedf(format string, args ...any) *diagnostic.Diagnostic {
	return message.New(diagnostic.Malformed, "the file is damaged: "+format+"; convert the data again", args...)
}

// File is the content of a file whose footer has been checked. Its arrays must not be trusted until Verify has passed them.
type File struct {
	footer
	content []byte
	spans   []span
	// footerStart is the byte at which the footer starts, and at which the checksummed chunks end.
	footerStart int
	// stored has the columns of row metadata whose kinds this release knows, in the order of their positions.
	stored []storedColumn
	// offsets holds the positions of the offsets, if there are several.
	offsets rows.Range
}

// Seal identifies the file's content. It is the trailer, which holds the checksum of the footer, which holds all the other checksums.
func (f *File) Seal() [trailerSize]byte {
	return [trailerSize]byte(f.content[len(f.content)-trailerSize:])
}

// Open reads and checks the footer of a whole file. The content must be aligned for float64, and must outlive the File.
func Open(content []byte) (*File, error) {
	version, err := readVersion(content)
	if err != nil {
		return nil, err
	}
	f := &File{content: content}
	if err := f.readFooter(); err != nil {
		return nil, err
	}
	if version < 2 {
		f.Metadata = f.metadataOfVersion1()
	}
	if isNarrow := f.Values == int8Values || f.Values == noValues; f.Values != "" && (!isNarrow || !f.Sparse || f.Float32) {
		return nil, damagedf("it cannot have values of the kind %q", f.Values)
	}
	if !f.hasPossibleShape(f.footerStart) {
		return nil, damagedf("it cannot have %d entries in %d rows and %d columns", f.Entries, f.Rows, f.Columns)
	}
	var end int
	f.spans, end = f.layout()
	if end != f.footerStart || len(f.Checksums) != (end+chunk-1)/chunk {
		return nil, damagedf("its length is not the one that its footer gives")
	}
	if err := f.placeMetadata(); err != nil {
		return nil, err
	}
	if err := f.Describe().Check(f.Columns); err != nil {
		return nil, damagedf("%v", err)
	}
	return f, nil
}

// readVersion returns the version in the header, once it has checked that the content starts and ends as a file does.
func readVersion(content []byte) (version uint32, err error) {
	if err := checkMachine(); err != nil {
		return 0, err
	}
	if !bytes.HasPrefix([]byte(Magic), content[:min(len(content), len(Magic))]) {
		return 0, message.New(diagnostic.Malformed, "this is not a .rpd file, or its start is damaged")
	}
	if len(content) >= alignment {
		version = binary.LittleEndian.Uint32(content[len(Magic):])
	}
	if version > latestVersion {
		return 0, message.New(diagnostic.Unsupported, "the file has format version %d, but this release reads up to %d: upgrade Reprise", version, latestVersion)
	}
	if len(content) < alignment+trailerSize || !bytes.HasSuffix(content, []byte(Magic)) {
		return 0, damagedf("its end is missing, so it may be cut short")
	}
	return version, nil
}

// readFooter finds the footer from the trailer, tests its checksum and decodes it.
func (f *File) readFooter() error {
	trailerStart := len(f.content) - trailerSize
	length := binary.LittleEndian.Uint64(f.content[trailerStart:])
	checksum := binary.LittleEndian.Uint32(f.content[trailerStart+8:])
	fits := length <= uint64(trailerStart-alignment)
	f.footerStart = trailerStart - int(length)
	if !fits || crc32.Checksum(f.content[f.footerStart:trailerStart], castagnoli) != checksum {
		return damagedf("its footer does not match its checksum")
	}
	if err := json.Unmarshal(f.content[f.footerStart:trailerStart], &f.footer); err != nil {
		return damagedf("%v", err)
	}
	return nil
}
