// Package libsvm reads and writes the text format of LIBSVM and SVMlight. Each
// line is a label and then index:value pairs.
package libsvm

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/text"
	"github.com/reprise-opt/reprise/sparse"
)

// File is the content of a LIBSVM file.
type File struct {
	rows.Joined
	// Base is the index of the first column: 0 if that index occurs, else 1.
	Base int
}

// parsed is the rows of a block, and the range of their indices.
type parsed struct {
	rows.Batch
	lowest, highest int32
}

// Read reads a whole file.
func Read(r io.Reader) (File, error) {
	blocks, err := text.ParseAll(text.NewBlocks(r, false), func() func(text.Block) (parsed, error) {
		return (&parsed{lowest: 1, highest: -1}).parseBlock
	})
	if err != nil {
		return File{}, err
	}
	batches, base, highest := make([]rows.Batch, len(blocks)), int32(1), int32(-1)
	for k, b := range blocks {
		batches[k], base, highest = b.Batch, min(base, b.lowest), max(highest, b.highest)
	}
	all, err := rows.Join(batches, max(0, int(highest-base)+1), base)
	return File{all, int(base)}, err
}

func (p *parsed) parseBlock(block text.Block) (parsed, error) {
	for line := range bytes.Lines(block.Text) {
		if err := p.parseLine(line); err != nil {
			return parsed{}, text.AtLine(block.Line, err)
		}
		block.Line++
	}
	return parsed{p.Take(), p.lowest, p.highest}, nil
}

func (p *parsed) parseLine(line []byte) error {
	if comment := bytes.IndexByte(line, '#'); comment >= 0 {
		line = line[:comment]
	}
	field, line := nextField(line)
	if len(field) == 0 {
		return nil
	}
	label, err := text.Number(field)
	if err != nil {
		return fmt.Errorf("the label %w", err)
	}
	first := len(p.Index)
	for {
		if field, line = nextField(p.parsePlainPairs(line)); len(field) == 0 {
			break
		}
		if bytes.HasPrefix(field, []byte("qid:")) {
			continue
		}
		index, value, err := parsePair(field)
		if err != nil {
			return err
		}
		p.Index, p.Value = append(p.Index, index), append(p.Value, value)
	}
	err = p.noteIndices(p.Index[first:])
	p.dropZeros(first)
	p.Response, p.End = append(p.Response, label), append(p.End, len(p.Index))
	return err
}

// parsePlainPairs takes pairs in one scan while they have the usual form, and
// returns the rest of the line.
func (p *parsed) parsePlainPairs(line []byte) []byte {
	indices, values := p.Index, p.Value
	for len(line) > 3 && line[0] == ' ' {
		index, colon := int32(0), 1
		for ; colon < len(line) && line[colon]-'0' <= 9; colon++ {
			index = index*10 + int32(line[colon]-'0')
		}
		if colon == 1 || colon > 10 || colon+2 >= len(line) || line[colon] != ':' {
			break
		}
		rest := line[colon+1:]
		value, n := float64(rest[0]-'0'), 1
		if rest[0]-'0' > 9 || rest[1] != ' ' {
			if value, n = text.Decimal(rest); n == 0 || n < len(rest) && !isSpace(rest[n]) {
				break
			}
		}
		indices, values, line = append(indices, index), append(values, value), rest[n:]
	}
	p.Index, p.Value = indices, values
	return line
}

// dropZeros removes them from the entries from first on.
func (p *parsed) dropZeros(first int) {
	if !slices.Contains(p.Value[first:], 0) {
		return
	}
	kept := first
	for k, v := range p.Value[first:] {
		if v != 0 {
			p.Index[kept], p.Value[kept] = p.Index[first+k], v
			kept++
		}
	}
	p.Index, p.Value = p.Index[:kept], p.Value[:kept]
}

// noteIndices checks those of a row, and widens the range.
func (p *parsed) noteIndices(indices []int32) error {
	for k := 1; k < len(indices); k++ {
		if indices[k] < indices[k-1] {
			return p.noteIndices(slices.Sorted(slices.Values(indices)))
		}
		if indices[k] == indices[k-1] {
			return fmt.Errorf("the index %d occurs twice", indices[k])
		}
	}
	if len(indices) > 0 {
		p.lowest, p.highest = min(p.lowest, indices[0]), max(p.highest, indices[len(indices)-1])
	}
	return nil
}

func nextField(line []byte) (field, rest []byte) {
	from := 0
	for from < len(line) && isSpace(line[from]) {
		from++
	}
	to := from
	for to < len(line) && !isSpace(line[to]) {
		to++
	}
	return line[from:to], line[to:]
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func parsePair(field []byte) (int32, float64, error) {
	var index int64
	digits := 0
	for ; digits < len(field) && field[digits]-'0' <= 9; digits++ {
		index = min(index*10+int64(field[digits]-'0'), sparse.MaxColumns)
	}
	if digits == 0 || digits == len(field) || field[digits] != ':' {
		return 0, 0, fmt.Errorf("%s is not index:value, with a whole index of 0 or more, as LIBSVM data needs (a table needs commas, tabs or semicolons)", text.Quote(string(field)))
	}
	if index >= sparse.MaxColumns {
		return 0, 0, fmt.Errorf("the index %s is above the limit of %d", text.Quote(string(field[:digits])), sparse.MaxColumns-1)
	}
	value, err := text.Number(field[digits+1:])
	if err != nil {
		return 0, 0, fmt.Errorf("the value at index %d %w", index, err)
	}
	return int32(index), value, nil
}

// AppendRow appends one line, with indices from 1 and numbers that read back
// exactly.
func AppendRow(line []byte, label float64, columns []int32, values []float64) []byte {
	line = strconv.AppendFloat(line, label, 'g', -1, 64)
	for k, j := range columns {
		line = strconv.AppendInt(append(line, ' '), int64(j)+1, 10)
		line = strconv.AppendFloat(append(line, ':'), values[k], 'g', -1, 64)
	}
	return append(line, '\n')
}
