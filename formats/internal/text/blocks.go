package text

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
)

// Block is some whole lines.
type Block struct {
	Text []byte
	// Line is the number of the first.
	Line int
}

// Blocks cuts a stream at the ends of lines.
type Blocks struct {
	reader io.Reader
	quoted bool
	rest   []byte
	size   int
	line   int
	err    error
}

// NewBlocks returns the blocks of r. If quoted is set, a line does not end between
// double quotes.
func NewBlocks(r io.Reader, quoted bool) *Blocks {
	return &Blocks{reader: r, quoted: quoted, size: 1 << 15, line: 1}
}

// Next returns a block, in buffer if that has the room, or io.EOF after the last.
// Blocks start small, so that a small file has some for every core.
func (b *Blocks) Next(buffer []byte) (Block, error) {
	const largest = 2 << 20
	buffer, b.size = append(buffer[:0], b.rest...), min(b.size+b.size/4, largest)
	end := 0
	for end == 0 && b.err == nil {
		from, more := len(buffer), max(b.size, len(buffer))
		for buffer = slices.Grow(buffer, more); b.err == nil && len(buffer) < from+more; {
			var n int
			n, b.err = b.reader.Read(buffer[len(buffer) : from+more])
			buffer = buffer[:len(buffer)+n]
		}
		end = b.lastEnd(buffer)
	}
	if errors.Is(b.err, io.EOF) {
		end = len(buffer)
	}
	if end == 0 {
		return Block{}, b.err
	}
	block := Block{buffer[:end], b.line}
	b.rest, b.line = append(b.rest[:0], buffer[end:]...), b.line+bytes.Count(block.Text, []byte{'\n'})
	return block, nil
}

func (b *Blocks) lastEnd(text []byte) int {
	quotes := 0
	if b.quoted {
		quotes = bytes.Count(text, []byte{'"'})
	}
	for {
		end := bytes.LastIndexByte(text, '\n') + 1
		if b.quoted {
			quotes -= bytes.Count(text[end:], []byte{'"'})
		}
		if end == 0 || quotes%2 == 0 {
			return end
		}
		text = text[:end-1]
	}
}

// ParseAll parses the remaining blocks on all cores, each of which gets a parser of
// its own. The results are in order, and the error is the earliest in the input.
func ParseAll[T any](b *Blocks, newParser func() func(Block) (T, error)) ([]T, error) {
	var (
		lock    sync.Mutex
		workers sync.WaitGroup
		results []T
		fault   error
		faultAt int
	)
	fail := func(at int, err error) {
		if err != nil && (fault == nil || at < faultAt) {
			fault, faultAt = err, at
		}
	}
	const mostWorkers = 16 // one reader cannot feed more
	for range min(runtime.GOMAXPROCS(0), mostWorkers) {
		workers.Go(func() {
			parse, block := newParser(), Block{}
			lock.Lock()
			defer lock.Unlock()
			for fault == nil {
				var err error
				var result T
				at := len(results)
				if block, err = b.Next(block.Text); err != nil {
					fail(at, err)
					return
				}
				results = append(results, result)
				lock.Unlock()
				result, err = parse(block)
				lock.Lock()
				results[at] = result
				fail(at, err)
			}
		})
	}
	if workers.Wait(); !errors.Is(fault, io.EOF) {
		return nil, fault
	}
	return results, nil
}
