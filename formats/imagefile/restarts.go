package imagefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"image/jpeg"
	"io"
	"math/bits"
	"slices"
)

// decodeJPEG works round a fault in the standard library. In a progressive scan of one component, a restart interval counts
// blocks (ITU T.81, A.2.2), but the library counts groups of them if the colours are subsampled. So such scans lose their restarts first.
func decodeJPEG(r io.Reader) (image.Image, error) {
	file, err := io.ReadAll(r)
	if err == nil {
		file, err = withoutRestarts(file)
	}
	if err != nil {
		return nil, err
	}
	return jpeg.Decode(bytes.NewReader(file))
}

// withoutRestarts takes a file whose frame header has been checked.
func withoutRestarts(file []byte) ([]byte, error) {
	all := slices.Collect(segments(file))
	frame := slices.IndexFunc(all, func(s segment) bool { return s.marker >= 0xc0 && s.marker <= progressiveFrame })
	if frame < 0 || !slices.ContainsFunc(all, func(s segment) bool { return s.marker == restartInterval }) {
		return file, nil
	}
	header := all[frame].body
	if all[frame].marker != progressiveFrame || len(header) <= 9 || header[7] == 0x11 {
		return file, nil
	}
	blocks := func(pixels []byte) int { return (int(binary.BigEndian.Uint16(pixels)) + 7) / 8 }
	// The first component alone has several blocks in a group. For each, nonzero has the coefficients that are not 0 so far.
	component, nonzero := header[6], make([]uint64, blocks(header[1:])*blocks(header[3:]))
	out, tables, interval := slices.Clone(file[:2]), map[byte][]byte{}, segment{marker: restartInterval, body: []byte{0, 0}}
	for _, s := range all {
		switch body := s.body; {
		case s.marker == restartInterval && len(body) == 2:
			interval = s
		case s.marker == huffmanTables:
			for len(body) > 16 {
				end := 17
				for _, count := range body[1:17] {
					end += int(count)
				}
				end = min(end, len(body))
				tables[body[0]], body = body[:end], body[end:]
			}
		case s.marker == startOfScan && len(body) == 6 && body[1] == component:
			c := &recoder{first: int(body[3]), last: int(body[4]), refines: body[5]>>4 > 0, table: tables[0x10|body[2]&15]}
			before, after := []segment{{marker: restartInterval, body: []byte{0, 0}}}, []segment{interval}
			if c.first == 0 && !c.refines { // its new differences may need codes that its table lacks
				c.table = tables[body[2]>>4]
				before = append(before, segment{marker: huffmanTables, body: append([]byte{body[2] >> 4}, fourBitCodes...)})
				after = append(after, segment{marker: huffmanTables, body: c.table})
			}
			if s.coded = c.join(s.coded, nonzero, int(binary.BigEndian.Uint16(interval.body))); c.failed {
				return nil, errors.New("a scan's data ends early, or has a code that is not in its table")
			}
			for _, part := range slices.Concat(before, []segment{s}, after) {
				out = part.appendTo(out)
			}
			continue
		}
		out = s.appendTo(out)
	}
	return out, nil
}

// fourBitCodes is a Huffman table in which each size from 0 to 14 is its own code.
const fourBitCodes = "\x00\x00\x00\x0f\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00" + "\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e"

// recoder copies a scan's bits without the padding at each restart, which only decoding can tell from data.
type recoder struct {
	first, last int // the scan's band of coefficients
	refines     bool
	table       []byte

	in, out       []byte
	read, written int // bits
	copying       bool
	failed        bool
}

func (c *recoder) join(coded []byte, nonzero []uint64, interval int) []byte {
	var run, predicted, previous int
	c.copying = c.first > 0 || c.refines
	for block := 0; block < len(nonzero) && !c.failed; block++ {
		if block == 0 || interval > 0 && block%interval == 0 {
			coded, run, predicted = c.load(coded), 0, 0
		}
		switch {
		case c.first > 0:
			run = c.band(&nonzero[block], run)
		case c.refines:
			c.take(1)
		default:
			size := c.symbol() & 15
			difference := c.take(size)
			if size > 0 && difference < 1<<(size-1) {
				difference -= 1<<size - 1
			}
			predicted += difference
			difference, previous = predicted-previous, predicted
			size = bits.Len(uint(max(difference, -difference)))
			c.put(size, 4)
			c.put(difference+min(0, max(difference, -1)), size)
		}
	}
	c.put(-1, -c.written&7)
	return bytes.ReplaceAll(c.out, []byte{0xff}, []byte{0xff, 0})
}

// load takes the data up to the next restart, and returns the rest.
func (c *recoder) load(coded []byte) []byte {
	c.in, c.read = c.in[:0], 0
	for ; len(coded) > 0; coded = coded[1:] {
		if coded[0] != 0xff {
			c.in = append(c.in, coded[0])
		} else if len(coded) > 1 && coded[1] == 0 {
			c.in, coded = append(c.in, 0xff), coded[1:]
		} else if len(coded) > 1 && coded[1] != 0xff {
			return coded[2:]
		}
	}
	return nil
}

// band passes one block's AC coefficients (T.81, G.1.2). run counts the blocks, from this one on, that have no new ones.
func (c *recoder) band(nonzero *uint64, run int) int {
	for k := c.first; k <= min(c.last, 63); k++ {
		zeros, size := 64, 0
		if run == 0 {
			symbol := c.symbol()
			if zeros, size = symbol>>4, symbol&15; size == 0 && zeros < 15 {
				run, zeros = 1<<zeros+c.take(zeros), 64
			}
			c.take(size)
		}
		for ; k <= min(c.last, 63) && (zeros > 0 || *nonzero>>k&1 == 1); k++ {
			if *nonzero>>k&1 == 1 {
				c.take(1)
			} else {
				zeros--
			}
		}
		if size > 0 {
			*nonzero |= 1 << k
		}
	}
	return max(run-1, 0)
}

func (c *recoder) symbol() int {
	for length, code, index := 1, 0, 17; length <= 16 && index < len(c.table); length++ {
		count := int(c.table[length])
		if code = 2*code + c.take(1); code < count && index+code < len(c.table) {
			return int(c.table[index+code])
		}
		code, index = code-count, index+count
	}
	c.failed = true
	return 0
}

func (c *recoder) take(count int) (value int) {
	if c.read+count > 8*len(c.in) {
		c.failed = true
		return 0
	}
	for range count {
		value, c.read = value<<1|int(c.in[c.read/8]>>(7-c.read%8)&1), c.read+1
	}
	if c.copying {
		c.put(value, count)
	}
	return value
}

func (c *recoder) put(value, count int) {
	for count--; count >= 0; count, c.written = count-1, c.written+1 {
		if c.written%8 == 0 {
			c.out = append(c.out, 0)
		}
		c.out[len(c.out)-1] |= byte(value>>count&1) << (7 - c.written%8)
	}
}
