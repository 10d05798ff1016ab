package rpd

import (
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// All but the last row is a hole in the file, which takes no disk and is never read.
func TestEntriesBeyondThirtyTwoBits(t *testing.T) {
	const before = 1<<32 + 5
	footer := footer{Rows: 4, Columns: 1<<31 - 1, Entries: before + 2, Sparse: true, Metadata: []metadataColumn{{Kind: kinds[0]}}}
	spans, end := footer.layout()
	file := testkit.Must(os.Create(filepath.Join(t.TempDir(), "huge.rpd")))
	defer file.Close()
	testkit.Must(0, file.Truncate(int64(end)))
	footer.Checksums = make([]uint32, (end+chunk-1)/chunk)
	for at, content := range map[int][]byte{
		0: []byte(Magic + "\x02"), spans[startsArray].from: pages.Bytes([]int{0, 1 << 30, 3 << 30, before, before + 2}),
		spans[valuesArray].at(before): pages.Bytes([]float64{2, 3}), spans[indicesArray].at(before): pages.Bytes([]int32{0, 2}),
	} {
		testkit.Must(file.WriteAt(content, int64(at)))
		k := at / chunk
		footer.Checksums[k] = crc32.Checksum(testkit.Must(io.ReadAll(io.NewSectionReader(file, int64(k*chunk), chunk))), castagnoli)
	}
	tail := testkit.Must(json.Marshal(footer))
	tail = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(tail, uint64(len(tail))), crc32.Checksum(tail, castagnoli))
	content := testkit.Must(pages.Map(file, end+testkit.Must(file.WriteAt(append(tail, Magic...), int64(end)))))
	defer pages.Unmap(content)

	last := testkit.Must(testkit.Must(Open(content)).Verify(t.Context(), 3, 4, func(float64) {}))
	narrow := *last.Matrix.(*storage.CSR)
	narrow.Cols = 3
	last = last.With(&narrow)
	last.File = &shard.File{}
	for _, backend := range testkit.Backends(1) {
		z := make([]float64, 1)
		last.Products(backend).Mul(z, []float64{1, 10, 100})
		testkit.Near(t, "product", z[0], 302, 0)
	}
}
