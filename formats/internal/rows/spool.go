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

// Spool holds bytes on disk, to be read back once.
type Spool struct {
	Folder string
	// Err is its first fault.
	Err error

	file *os.File
	out  *bufio.Writer
}

// Put adds some bytes.
func (s *Spool) Put(content []byte) {
	if s.Err == nil && s.file == nil && len(content) > 0 {
		s.file, s.Err = pages.Nameless(s.Folder)
		s.out = bufio.NewWriterSize(s.file, 1<<18)
	}
	if s.Err == nil && s.file != nil {
		_, s.Err = s.out.Write(content)
	}
}

// Reader returns all that was put.
func (s *Spool) Reader() io.Reader {
	if s.file == nil {
		return strings.NewReader("")
	}
	s.Err = cmp.Or(s.Err, s.out.Flush())
	return io.NewSectionReader(s.file, 0, 1<<62)
}

// Close frees the disk. It may be called twice.
func (s *Spool) Close() {
	if s.file != nil {
		_, s.file = s.file.Close(), nil // nothing in it is wanted
	}
}

// arrays returns those of a batch as bytes, once they have the given lengths.
func (b *Batch) arrays(lengths []int) [][]byte {
	b.End, b.Index, b.Value = pages.Resize(b.End, lengths[0]), pages.Resize(b.Index, lengths[1]), pages.Resize(b.Value, lengths[1])
	all := [][]byte{pages.Bytes(b.End), pages.Bytes(b.Index), pages.Bytes(b.Value)}
	for k := range b.Side {
		b.Side[k] = pages.Resize(b.Side[k], lengths[2+k])
		all = append(all, pages.Bytes(b.Side[k]))
	}
	return all
}

// PutBatch adds a batch of one of several sources.
func (s *Spool) PutBatch(b Batch) {
	lengths := []int{len(b.End), len(b.Index)}
	for _, side := range b.Side {
		lengths = append(lengths, len(side))
	}
	s.Put(pages.Bytes(append(lengths, b.Source)))
	for _, array := range b.arrays(lengths) {
		s.Put(array)
	}
}

// Batches gives back those that were put. Each lasts only for its use.
func (s *Spool) Batches(use func(Batch) error) error {
	var b Batch
	r, lengths := s.Reader(), make([]int, 2+Sides+1)
	for s.Err == nil {
		_, s.Err = io.ReadFull(r, pages.Bytes(lengths))
		if errors.Is(s.Err, io.EOF) {
			return nil
		}
		for _, array := range b.arrays(lengths) {
			_, err := io.ReadFull(r, array)
			s.Err = cmp.Or(s.Err, err)
		}
		b.Source = lengths[2+Sides]
		if s.Err == nil {
			s.Err = use(b)
		}
	}
	return s.Err
}
