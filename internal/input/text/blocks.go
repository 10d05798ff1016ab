package text

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Block is some whole lines.
type Block struct {
	Text []byte
	// Line is the number of the first line, counted from 1.
	Line int
}

// Ending is the number of bytes at the end of a stream that are kept for its last block, so that any notes under a table are in one block.
const Ending = 1 << 13

// Blocks cuts a stream at the ends of lines.
type Blocks struct {
	// LastEnd returns the length of the whole lines at the start of some text.
	LastEnd func(text []byte) int
	// Finish, unless it is nil, may shorten the last block, which then holds at least the last Ending bytes.
	Finish func(Block) Block

	reader  io.Reader
	longest int64  // the most bytes that a line may have
	rest    []byte // what was read after the end of the latest block
	size    int    // the bytes to read for the next block
	line    int    // the number of the next block's first line
	err     error  // what ended the reading, or nil
}

// NewBlocks returns the blocks of r, whose first line has the given number, and none of
// whose lines may be longer than longest.
func NewBlocks(r io.Reader, line int, longest int64) *Blocks {
	lastEnd := func(text []byte) int { return bytes.LastIndexByte(text, '\n') + 1 }
	return &Blocks{LastEnd: lastEnd, reader: r, longest: longest, size: 1 << 15, line: line}
}

// Next returns the next block, or io.EOF after the last one. It reuses the buffer if that has the room.
// Blocks start small, so that a small file has some for every core.
func (b *Blocks) Next(buffer []byte) (Block, error) {
	const largest = 2 << 20
	buffer = append(buffer[:0], b.rest...)
	b.size = min(b.size+b.size/4, largest)
	end := 0
	for end == 0 && b.err == nil {
		from := len(buffer)
		more := int(min(int64(max(b.size, from)), b.longest+1-int64(from)))
		if more <= 0 {
			b.err = AtLine(b.line, limit.Past("Line", b.longest, "the line is too long, or a quote in it is never closed"))
			break
		}
		for buffer = slices.Grow(buffer, more); b.err == nil && len(buffer) < from+more; {
			var n int
			n, b.err = b.reader.Read(buffer[len(buffer) : from+more])
			buffer = buffer[:len(buffer)+n]
		}
		if b.Finish != nil && int64(len(buffer)) <= b.longest && b.err == nil {
			end = b.LastEnd(buffer[:max(0, len(buffer)-Ending)])
		} else {
			end = b.LastEnd(buffer)
		}
	}
	if errors.Is(b.err, io.EOF) {
		end = len(buffer)
	}
	if end == 0 {
		return Block{}, b.err
	}
	block := Block{buffer[:end], b.line}
	b.rest = append(b.rest[:0], buffer[end:]...)
	b.line += bytes.Count(block.Text, []byte{'\n'})
	if b.Finish != nil && errors.Is(b.err, io.EOF) {
		block = b.Finish(block)
	}
	return block, nil
}

// Each parses the remaining blocks on all cores, each of which gets a parser of its own. It
// gives the results to use in order and one at a time, and returns the error that is earliest in the input. A panic counts as an error.
func Each[T any](b *Blocks, newParser func() func(Block) (T, error), use func(T) error) error {
	var (
		reading sync.Mutex
		group   workers.Group
		stopped atomic.Bool
		// Each block waits for the outcome of the one before, and passes on its own.
		last = make(chan error, 1)
	)
	last <- nil
	const mostWorkers = 16 // one reader cannot feed more
	for range min(runtime.GOMAXPROCS(0), mostWorkers) {
		parse := newParser()
		group.Go(func() {
			var (
				block  Block
				result T
				err    error
			)
			for !stopped.Load() {
				reading.Lock()
				before, own := last, make(chan error, 1)
				last = own
				block, err = workers.Guard(func() (Block, error) { return b.Next(block.Text) })
				reading.Unlock()
				if err == nil {
					result, err = workers.Guard(func() (T, error) { return parse(block) })
				}
				if err = cmp.Or(<-before, err); err == nil {
					_, err = workers.Guard(func() (struct{}, error) { return struct{}{}, use(result) })
				}
				own <- err
				if err != nil {
					stopped.Store(true)
				}
			}
		})
	}
	group.Wait()
	if err := <-last; !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}
