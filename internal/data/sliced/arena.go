package sliced

import (
	"unsafe"

	"github.com/reprise-opt/reprise/internal/system/pages"
)

// arena hands out the arrays of many tiles from a few large chunks, which can then have huge pages or live in a scratch file.
type arena struct {
	bytes  pages.Arrays[byte]
	chunks [][]byte
	free   []byte // the end of the last chunk

	// These count the entries of the columns that are being appended: all of them, and those in the tiles so far, which took
	// packedBytes. They give the size of the next chunk.
	entries, packedEntries, packedBytes int
}

// expect announces the number of entries in the next tiles.
func (a *arena) expect(entries int) { a.entries, a.packedEntries, a.packedBytes = entries, 0, 0 }

// reserve makes room for a tile of this many bytes and entries. A new chunk is meant to hold all the expected entries, if the later
// tiles are like the earlier ones.
func (a *arena) reserve(bytes, entries int) {
	a.packedEntries += entries
	a.packedBytes += bytes
	if bytes <= len(a.free) {
		return
	}
	rest := float64(max(a.entries-a.packedEntries, 0)) * float64(a.packedBytes) / float64(a.packedEntries)
	if a.packedEntries == entries { // one tile says little about the others
		rest = min(rest, 1<<20)
	}
	a.free = a.bytes.Make(bytes + int(rest))
	a.chunks = append(a.chunks, a.free)
}

// take returns n zeros from the room that was reserved. Their size must be a multiple of 8 bytes, which keeps the rest aligned.
func take[T pages.Plain](a *arena, n int) []T {
	var element T
	size := n * int(unsafe.Sizeof(element))
	span := a.free[:size]
	a.free = a.free[size:]
	return pages.View[T](span)
}

func (a *arena) release() {
	for _, chunk := range a.chunks {
		a.bytes.Release(chunk)
	}
	a.chunks, a.free = nil, nil
}
