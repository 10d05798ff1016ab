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

// decodeJPEG decodes a JPEG image, and works round a fault in the standard library. In a progressive scan of one component, a
// restart interval counts blocks (ITU T.81, A.2.2), but the library counts groups of blocks if the colours are subsampled. So
// the restarts are first removed from such scans.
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

// withoutRestarts returns a JPEG file in which the scans that the standard library would misread have no restarts. Any
// other file is returned as it is. The file's frame header must have been checked.
func withoutRestarts(file []byte) ([]byte, error) {
	all := slices.Collect(segments(file))
	frame := slices.IndexFunc(all, func(s segment) bool { return s.marker >= 0xc0 && s.marker <= progressiveFrame })
	if frame < 0 || !slices.ContainsFunc(all, func(s segment) bool { return s.marker == restartInterval }) {
		return file, nil
	}
	header := all[frame].body
	isSubsampled := len(header) > 9 && header[7] != 0x11 // it has several components, and the first has several blocks in a group
	if all[frame].marker != progressiveFrame || !isSubsampled {
		return file, nil
	}
	blocks := func(pixels []byte) int { return (int(binary.BigEndian.Uint16(pixels)) + 7) / 8 }
	firstComponent := header[6] // which alone has several blocks in a group
	r := scanRewriter{tables: map[byte][]byte{}, interval: noRestarts, nonzero: make([]uint64, blocks(header[1:])*blocks(header[3:]))}
	out := slices.Clone(file[:2])
	for _, s := range all {
		replacements := []segment{s}
		switch {
		case s.marker == restartInterval && len(s.body) == 2:
			r.interval = s
		case s.marker == huffmanTables:
			r.addTables(s.body)
		case s.marker == startOfScan && len(s.body) == 6 && s.body[1] == firstComponent:
			var err error
			if replacements, err = r.rewrite(s); err != nil {
				return nil, err
			}
		}
		for _, replacement := range replacements {
			out = replacement.appendTo(out)
		}
	}
	return out, nil
}

// noRestarts is the segment that turns restarts off.
var noRestarts = segment{marker: restartInterval, body: []byte{0, 0}}

// scanRewriter removes the restarts from the scans of one component, which it must be given in order.
type scanRewriter struct {
	tables   map[byte][]byte // the Huffman tables in force, by their class and number
	interval segment         // the restart interval in force
	nonzero  []uint64        // for each block, a bit for each coefficient that is not 0 so far
}

// addTables records the Huffman tables in the body of a segment. A table is its class and number in one byte, the
// number of codes of each length from 1 to 16, and then their symbols.
func (r *scanRewriter) addTables(body []byte) {
	for len(body) > 16 {
		end := 17
		for _, count := range body[1:17] {
			end += int(count)
		}
		end = min(end, len(body))
		r.tables[body[0]] = body[:end]
		body = body[end:]
	}
}

// rewrite returns a scan without its restarts, between segments that change the settings for it and then restore them.
func (r *scanRewriter) rewrite(scan segment) ([]segment, error) {
	dcTable, acTable := scan.body[2]>>4, 0x10|scan.body[2]&15
	c := &recoder{first: int(scan.body[3]), last: int(scan.body[4]), refines: scan.body[5]>>4 > 0, table: r.tables[acTable]}
	before, after := []segment{noRestarts}, []segment{r.interval}
	if c.first == 0 && !c.refines { // the new differences of its DC coefficients may need codes that its own table lacks
		c.table = r.tables[dcTable]
		before = append(before, segment{marker: huffmanTables, body: append([]byte{dcTable}, fourBitCodes...)})
		after = append(after, segment{marker: huffmanTables, body: c.table})
	}
	scan.coded = c.join(scan.coded, r.nonzero, int(binary.BigEndian.Uint16(r.interval.body)))
	if c.failed {
		return nil, errors.New("a scan's data ends early, or has a code that is not in its table")
	}
	return slices.Concat(before, []segment{scan}, after), nil
}

// fourBitCodes is a Huffman table in which each size from 0 to 14 is its own code.
const fourBitCodes = "\x00\x00\x00\x0f\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00" + "\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e"

// recoder copies a scan's bits without the padding at each restart, which only decoding can tell from data.
type recoder struct {
	first, last int    // the scan's band of coefficients, of which 0 is the DC coefficient
	refines     bool   // whether the scan adds a bit to coefficients that earlier scans began
	table       []byte // the scan's Huffman table

	in, out       []byte // the data up to the next restart, and the result, both without stuffed zeros
	read, written int    // the numbers of bits taken from in, and put in out
	copying       bool   // whether each bit that is taken is also put
	failed        bool   // whether the data has ended early, or had an unknown code
}

// join returns the coded data of a scan without its restarts, which come after every interval blocks. It updates
// nonzero, which has an element for each block.
func (c *recoder) join(coded []byte, nonzero []uint64, interval int) []byte {
	var run int // see band
	// A DC coefficient is coded as its difference from the one before, which a restart takes to be 0.
	var predicted, previous int // the coefficient before, for the input and for the output
	c.copying = c.first > 0 || c.refines
	for block := 0; block < len(nonzero) && !c.failed; block++ {
		if block == 0 || interval > 0 && block%interval == 0 {
			coded = c.load(coded)
			run, predicted = 0, 0
		}
		switch {
		case c.first > 0:
			run = c.band(&nonzero[block], run)
		case c.refines:
			c.take(1)
		default:
			predicted += c.takeDifference()
			c.putDifference(predicted - previous)
			previous = predicted
		}
	}
	c.put(-1, -c.written&7) // which fills the last byte with ones
	return bytes.ReplaceAll(c.out, []byte{0xff}, []byte{0xff, 0})
}

// takeDifference reads a difference of DC coefficients: its size in bits as a symbol, and then that many bits (T.81, F.2.2.1).
func (c *recoder) takeDifference() int {
	size := c.symbol() & 15
	difference := c.take(size)
	if isNegative := size > 0 && difference < 1<<(size-1); isNegative {
		difference -= 1<<size - 1
	}
	return difference
}

// putDifference writes a difference of DC coefficients, with its size in the code of fourBitCodes.
func (c *recoder) putDifference(difference int) {
	size := bits.Len(uint(max(difference, -difference)))
	if difference < 0 {
		difference--
	}
	c.put(size, 4)
	c.put(difference, size)
}

// load makes the coded data up to the next restart marker the input, and returns the data after that marker.
func (c *recoder) load(coded []byte) []byte {
	c.in, c.read = c.in[:0], 0
	for ; len(coded) > 0; coded = coded[1:] {
		if coded[0] != 0xff {
			c.in = append(c.in, coded[0])
		} else if len(coded) > 1 && coded[1] == 0 {
			c.in = append(c.in, 0xff)
			coded = coded[1:] // the stuffed zero
		} else if len(coded) > 1 && coded[1] != 0xff {
			return coded[2:]
		}
	}
	return nil
}

// band copies one block's AC coefficients (T.81, G.1.2), and marks in nonzero those that it begins. run counts the blocks, from
// this one on, that begin no coefficients, and band returns that count for the next block.
func (c *recoder) band(nonzero *uint64, run int) int {
	for k := c.first; k <= min(c.last, 63); k++ {
		zeros, size := 64, 0
		if run == 0 {
			symbol := c.symbol()
			zeros, size = symbol>>4, symbol&15
			if endsBand := size == 0 && zeros < 15; endsBand {
				run = 1<<zeros + c.take(zeros)
				zeros = 64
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

// symbol reads a Huffman code, and returns its symbol.
func (c *recoder) symbol() int {
	code := 0   // the bits so far, less the first code of their length
	index := 17 // where the symbols of that length start in the table
	for length := 1; length <= 16 && index < len(c.table); length++ {
		count := int(c.table[length])
		code = 2*code + c.take(1)
		if code < count && index+code < len(c.table) {
			return int(c.table[index+code])
		}
		code -= count
		index += count
	}
	c.failed = true
	return 0
}

// take reads count bits, and returns them as a number.
func (c *recoder) take(count int) (value int) {
	if c.read+count > 8*len(c.in) {
		c.failed = true
		return 0
	}
	for range count {
		bit := c.in[c.read/8] >> (7 - c.read%8) & 1
		value = value<<1 | int(bit)
		c.read++
	}
	if c.copying {
		c.put(value, count)
	}
	return value
}

// put writes the low count bits of the value, with the most significant first.
func (c *recoder) put(value, count int) {
	for place := count - 1; place >= 0; place-- {
		if c.written%8 == 0 {
			c.out = append(c.out, 0)
		}
		c.out[len(c.out)-1] |= byte(value>>place&1) << (7 - c.written%8)
		c.written++
	}
}
