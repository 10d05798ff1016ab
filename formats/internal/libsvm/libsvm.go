// Package libsvm reads and writes the text format of LIBSVM and SVMlight. Each
// line is a label and then index:value pairs.
package libsvm

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/sparse"
)

// File is a rows.Source. The index of its first column is 0 if that index occurs, and otherwise 1.
type File struct {
	blocks          *text.Blocks
	model           *modelfile.Model
	lowest, highest int32
}

// Open returns the rows of r. Given a model, they get its columns, and need no labels.
func Open(r io.Reader, longestLine int64, model *modelfile.Model) *File {
	return &File{blocks: text.NewBlocks(r, 1, longestLine), model: model, lowest: 1, highest: -1}
}

// parsed is the rows of a block, and the range of their indices.
type parsed struct {
	rows.Batch
	lowest, highest int32
	unlabelled      bool // whether a row may be
}

// Scan is described on rows.Source, as the next four are.
func (f *File) Scan(use func(rows.Batch) error) error {
	defer func() { f.blocks = nil }() // and its buffers, since there may be many parts
	return text.Each(f.blocks, func() func(text.Block) (parsed, error) {
		return (&parsed{lowest: 1, highest: -1, unlabelled: f.model != nil}).parseBlock
	}, func(p parsed) error {
		f.lowest, f.highest = min(f.lowest, p.lowest), max(f.highest, p.highest)
		return use(p.Batch)
	})
}

func (f *File) Tally() rows.Tally {
	return rows.Tally{Layout: rows.LIBSVM, Lowest: int(f.lowest), Highest: int(f.highest)}
}

func (f *File) Adopt(total rows.Tally) {
	f.lowest, f.highest = int32(total.Lowest), int32(total.Highest)
}

func (f *File) Describe() (d rows.Description, _ error) {
	if f.model == nil {
		d.IndexBase, d.Columns = int(f.lowest), max(0, int(f.highest-f.lowest)+1)
		return d, nil
	}
	d.IndexBase, d.Columns = f.model.Input.IndexBase, f.model.Columns
	switch {
	case int(f.lowest) < d.IndexBase:
		d.Warnings = []*diagnostic.Diagnostic{message.Wrap("%v: the model's indices start at 1", rows.Ignored("index 0"))}
	case int(f.highest) >= d.IndexBase+d.Columns:
		d.Warnings = []*diagnostic.Diagnostic{rows.Ignored("index " + strconv.Itoa(int(f.highest)))}
	}
	return d, nil
}

func (f *File) Code(b rows.Batch) rows.Batch {
	if f.model == nil {
		for n := range b.Index {
			b.Index[n] -= f.lowest
		}
		return b
	}
	coded := rows.Batch{Side: b.Side}
	for i := range b.End {
		indices, values := b.Row(i)
		for n, index := range indices {
			if j := int(index) - f.model.Input.IndexBase; j >= 0 && j < f.model.Columns {
				coded.Add(int32(j), values[n])
			}
		}
		coded.EndRow()
	}
	return coded
}

func (p *parsed) parseBlock(block text.Block) (parsed, error) {
	for line := range bytes.Lines(block.Text) {
		if err := p.parseLine(line); err != nil {
			return parsed{}, text.AtLine(block.Line, err)
		}
		block.Line++
	}
	return parsed{Batch: p.Take(), lowest: p.lowest, highest: p.highest}, nil
}

func (p *parsed) parseLine(line []byte) error {
	if comment := bytes.IndexByte(line, '#'); comment >= 0 {
		line = line[:comment]
	}
	field, rest := nextField(line)
	if len(field) == 0 {
		return nil
	}
	label, err := text.Number(field)
	switch {
	case err == nil:
		line = rest
	case p.unlabelled && bytes.IndexByte(field, ':') > 0:
		label = math.NaN()
	default:
		return fmt.Errorf("the label %w", err)
	}
	first := len(p.Index)
	for {
		field, line = nextField(p.parsePlainPairs(line))
		if len(field) == 0 {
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
	p.Side[rows.Response], p.End = append(p.Side[rows.Response], label), append(p.End, len(p.Index))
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
			value, n = text.Decimal(rest)
			if n == 0 || n < len(rest) && !isSpace(rest[n]) {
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
		return 0, 0, fmt.Errorf("%s is not index:value, with a whole index of 0 or more, as LIBSVM data needs (--format csv reads a table)", text.Quote(string(field)))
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
