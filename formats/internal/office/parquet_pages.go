package office

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/bitpacked"
	"github.com/parquet-go/parquet-go/format"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// The pages of a column are walked here, and not by the Parquet library's reader, which decodes a page up to its
// last byte. fastparquet pads its pages, so only a decoder that stops at the header's count of values reads them.

// chunkReader reads the values of one column in one row group.
type chunkReader struct {
	ctx    context.Context
	column leaf
	codec  format.CompressionCodec
	unread []byte // the pages that are yet to be decoded

	dictionary values
	// These describe the current page. Only a cell that is not null has a value or an index.
	cellsLeft int
	levels    []uint32 // the definition levels of the cells that are left, or nil if the column has no nulls
	values    values
	indices   []uint32 // into the dictionary, or nil if the page has its own values
	taken     int      // how many values or indices have been read
}

// openChunk returns the reader of a column in a row group. The content is the whole file.
func openChunk(ctx context.Context, content []byte, group format.RowGroup, column leaf) (chunkReader, error) {
	chunk := group.Columns[column.position]
	if chunk.FilePath != "" {
		return chunkReader{}, message.New(diagnostic.Unsupported, "its values are in another file, which is not supported: read the folder that holds the parts")
	}
	start, length := chunk.MetaData.DataPageOffset, chunk.MetaData.TotalCompressedSize
	if offset := chunk.MetaData.DictionaryPageOffset; offset > 0 && offset < start {
		start = offset
	}
	if start < 0 || length < 0 || length > int64(len(content))-start {
		return chunkReader{}, errLength
	}
	return chunkReader{ctx: ctx, column: column, codec: chunk.MetaData.Codec, unread: content[start:][:length]}, nil
}

// page is a page as it is stored.
type page struct {
	format.PageHeader
	body []byte
}

// cells counts the cells of a data page, nulls included. It is 0 for other pages.
func (p *page) cells() int {
	switch p.Type {
	case format.DataPage:
		return int(p.DataPageHeader.V.NumValues)
	case format.DataPageV2:
		return int(p.DataPageHeaderV2.V.NumValues)
	}
	return 0
}

// nextPage returns the next page as it is stored, without decoding its body.
func (c *chunkReader) nextPage() (p page, err error) {
	if err := c.ctx.Err(); err != nil {
		return p, err
	}
	rest, err := decodeThrift(c.unread, &p.PageHeader)
	if err != nil {
		return p, fmt.Errorf("a page's header: %w", err)
	}
	if p.UncompressedPageSize < 0 || p.cells() < 0 || p.DictionaryPageHeader.V.NumValues < 0 {
		return p, errors.New("a page's header has a negative size")
	}
	p.body, c.unread, err = cutBytes(rest, int(p.CompressedPageSize))
	return p, err
}

// measure uses up the pages without decoding them, and checks that they have a cell for each row.
func (c *chunkReader) measure(rows int64) (sizes pageSizes, err error) {
	const bytesPerValue = 16 // for its level, its index or offset, and a delta's decoded value
	var cells int64
	var dictionary, largest float64
	for cells < rows && len(c.unread) > 0 {
		p, err := c.nextPage()
		if err != nil {
			return sizes, err
		}
		size := float64(p.UncompressedPageSize)
		cells += int64(p.cells())
		sizes.unpacked += size
		if p.Type == format.DictionaryPage {
			dictionary = max(dictionary, size+bytesPerValue*float64(p.DictionaryPageHeader.V.NumValues))
		} else {
			largest = max(largest, size+bytesPerValue*float64(p.cells()))
		}
	}
	if cells != rows {
		return sizes, fmt.Errorf("it has %d values in a row group of %d rows", cells, rows)
	}
	sizes.heldAtOnce = dictionary + largest
	return sizes, nil
}

// next returns the next cell's value in the plain encoding.
func (c *chunkReader) next() (value []byte, isNull bool, err error) {
	for c.cellsLeft == 0 {
		if err := c.decodePage(); err != nil {
			return nil, false, err
		}
	}
	c.cellsLeft--
	if c.levels != nil {
		level := c.levels[0]
		c.levels = c.levels[1:]
		if level != c.column.presentLevel {
			return nil, true, nil
		}
	}
	k := c.taken
	c.taken++
	if c.indices == nil {
		return c.values.at(k), false, nil
	}
	return c.dictionary.at(int(c.indices[k])), false, nil
}

// decodePage decodes the next page, which may be the dictionary, or have no cells.
func (c *chunkReader) decodePage() error {
	p, err := c.nextPage()
	if err != nil {
		return err
	}
	if p.CRC != 0 && uint32(p.CRC) != crc32.ChecksumIEEE(p.body) {
		return errors.New("a page does not match its checksum")
	}
	switch {
	case p.Type == format.DictionaryPage:
		content, err := decompressPage(c.ctx, c.codec, p.body, int(p.UncompressedPageSize))
		if err == nil {
			c.dictionary, err = decodeValues(format.Plain, content, c.column, int(p.DictionaryPageHeader.V.NumValues))
		}
		return err
	case p.cells() == 0:
		return nil
	case p.Type == format.DataPage:
		return c.decodePageV1(&p)
	}
	return c.decodePageV2(&p)
}

// decodePageV1 reads a page whose levels and values are compressed together.
func (c *chunkReader) decodePageV1(p *page) error {
	header := p.DataPageHeader.V
	content, err := decompressPage(c.ctx, c.codec, p.body, int(p.UncompressedPageSize))
	if err != nil {
		return err
	}
	if c.column.presentLevel > 0 {
		if header.DefinitionLevelEncoding == format.BitPacked {
			c.levels, content, err = decodeBitPackedLevels(content, c.levelBits(), p.cells())
		} else {
			c.levels, content, err = decodePrefixedLevels(content, c.levelBits(), p.cells())
		}
	}
	if err != nil {
		return err
	}
	return c.setValues(header.Encoding, content, p.cells())
}

// decodePrefixedLevels reads count levels of the given width in bits from runs that start with their length in bytes, and returns what follows them.
func decodePrefixedLevels(content []byte, width, count int) (levels []uint32, rest []byte, err error) {
	runs, rest, err := cutPrefixed(content)
	if err != nil {
		return nil, nil, err
	}
	levels, err = decodeRuns(runs, width, count)
	return levels, rest, err
}

// decodePageV2 reads a page whose levels are not compressed.
func (c *chunkReader) decodePageV2(p *page) error {
	header := p.DataPageHeaderV2.V
	_, content, err := cutBytes(p.body, int(header.RepetitionLevelsByteLength))
	if err != nil {
		return err
	}
	levels, content, err := cutBytes(content, int(header.DefinitionLevelsByteLength))
	if err == nil && c.column.presentLevel > 0 {
		c.levels, err = decodeRuns(levels, c.levelBits(), p.cells())
	}
	if isCompressed := header.IsCompressed.V || !header.IsCompressed.Valid; err == nil && isCompressed {
		levelBytes := len(p.body) - len(content)
		content, err = decompressPage(c.ctx, c.codec, content, int(p.UncompressedPageSize)-levelBytes)
	}
	if err != nil {
		return err
	}
	return c.setValues(header.Encoding, content, p.cells())
}

// levelBits returns the width in bits of the column's definition levels.
func (c *chunkReader) levelBits() int { return bits.Len32(c.column.presentLevel) }

// decodeBitPackedLevels reads levels in the encoding of the earliest writers, and returns what follows them.
func decodeBitPackedLevels(content []byte, width, count int) (levels []uint32, rest []byte, err error) {
	packed, rest, err := cutBytes(content, (count*width+7)/8)
	if err != nil {
		return nil, nil, err
	}
	unpacked, err := (&bitpacked.Encoding{BitWidth: width}).DecodeLevels(nil, packed)
	for _, level := range unpacked {
		levels = append(levels, uint32(level))
	}
	return levels[:count], rest, err
}

// setValues decodes the values of a page with the given number of cells. The page's levels must have been decoded.
func (c *chunkReader) setValues(encoding format.Encoding, content []byte, cells int) (err error) {
	present := cells
	for _, level := range c.levels {
		if level != c.column.presentLevel {
			present--
		}
	}
	c.cellsLeft, c.taken = cells, 0
	c.values, c.indices = values{}, nil
	if present == 0 {
		return nil
	}
	usesDictionary := encoding == format.PlainDictionary || encoding == format.RLEDictionary //nolint:staticcheck // older writers use the deprecated name
	if !usesDictionary {
		c.values, err = decodeValues(encoding, content, c.column, present)
		return err
	}
	if len(content) == 0 {
		return errLength
	}
	indexBits := int(content[0])
	c.indices, err = decodeRuns(content[1:], indexBits, present)
	if err != nil {
		return err
	}
	return c.lookUpIndices()
}

// lookUpIndices checks a page's indices, and replaces them by the values if those are numbers.
// One loop over a large dictionary waits far less for memory than a look-up in each row does.
func (c *chunkReader) lookUpIndices() error {
	if int64(slices.Max(c.indices)) >= int64(c.dictionary.count) {
		return errors.New("a value is not in its dictionary")
	}
	width := c.dictionary.width
	if c.dictionary.offsets != nil || width > 8 {
		return nil
	}
	data := make([]byte, 0, len(c.indices)*width)
	for _, index := range c.indices {
		data = append(data, c.dictionary.at(int(index))...)
	}
	c.values, c.indices = values{count: len(c.indices), data: data, width: width}, nil
	return nil
}
