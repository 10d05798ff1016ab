package rows

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Spool holds bytes in a nameless temporary file, to be read back once. The file is made by the first Put.
type Spool struct {
	// Folder is where the file is made.
	Folder string
	// Err is the first error in writing or reading the file. After an error, Put does nothing.
	Err error

	file *os.File
	out  *bufio.Writer
}

// Put appends the content to the spool.
func (s *Spool) Put(content []byte) {
	if s.Err == nil && s.file == nil && len(content) > 0 {
		s.file, s.Err = pages.Nameless(s.Folder)
		s.out = bufio.NewWriterSize(s.file, 1<<18)
	}
	if s.Err == nil && s.file != nil {
		_, s.Err = s.out.Write(content)
	}
}

// Reader returns a reader of all the bytes that were put.
func (s *Spool) Reader() io.Reader {
	if s.file == nil {
		return strings.NewReader("")
	}
	s.Err = cmp.Or(s.Err, s.out.Flush())
	return io.NewSectionReader(s.file, 0, 1<<62)
}

// Close frees the disk space. It may be called more than once.
func (s *Spool) Close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in the file is wanted any more
		s.file = nil
	}
}

// A spooled batch is a header of these integers, then the length of each column of row metadata, and then its arrays.
const (
	headerSource = iota
	headerRows
	headerEntries
	headerMetadataColumns
	headerLength
)

// PutBatch appends a batch to the spool, without its Matrix and its Kept cells.
func (s *Spool) PutBatch(b Batch) {
	columns := CommonColumns + len(b.Extra)
	header := []int{headerSource: b.Source, headerRows: len(b.End), headerEntries: len(b.Index), headerMetadataColumns: columns}
	for position := range columns {
		header = append(header, len(*b.MetadataAt(position)))
	}
	s.Put(pages.Bytes(header))
	for _, array := range b.arrays() {
		s.Put(array)
	}
}

// Batches passes to use each batch that PutBatch was given, in order. A batch's storage is reused after use returns.
func (s *Spool) Batches(use func(Batch) error) error {
	var b Batch
	r := s.Reader()
	header := make([]int, headerLength)
	for s.Err == nil {
		_, s.Err = io.ReadFull(r, pages.Bytes(header))
		if errors.Is(s.Err, io.EOF) {
			return nil
		}
		if s.Err == nil {
			s.Err = b.read(r, header)
		}
		if s.Err == nil {
			s.Err = use(b)
		}
	}
	return s.Err
}

// read replaces the batch by the spooled batch whose header has just been read from r.
func (b *Batch) read(r io.Reader, header []int) error {
	lengths := make([]int, header[headerMetadataColumns])
	if _, err := io.ReadFull(r, pages.Bytes(lengths)); err != nil {
		return err
	}
	b.Source = header[headerSource]
	b.End = pages.Resize(b.End, header[headerRows])
	b.Index = pages.Resize(b.Index, header[headerEntries])
	b.Value = pages.Resize(b.Value, header[headerEntries])
	b.Extra = b.Extra[:min(len(b.Extra), len(lengths)-CommonColumns)]
	for position, length := range lengths {
		column := b.MetadataAt(position)
		*column = pages.Resize(*column, length)
	}
	for _, array := range b.arrays() {
		if _, err := io.ReadFull(r, array); err != nil {
			return err
		}
	}
	return nil
}

// arrays returns the memory of the batch's arrays, in the order in which they are spooled.
func (b *Batch) arrays() [][]byte {
	all := [][]byte{pages.Bytes(b.End), pages.Bytes(b.Index), pages.Bytes(b.Value)}
	for position := range CommonColumns + len(b.Extra) {
		all = append(all, pages.Bytes(*b.MetadataAt(position)))
	}
	return all
}
