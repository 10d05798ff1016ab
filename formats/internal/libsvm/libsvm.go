// Package libsvm reads and writes the text format of LIBSVM and SVMlight. Each
// line is a label and then index:value pairs.
package libsvm

import (
	"bytes"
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

// File is LIBSVM text as a rows.Source. The index of its first column is 0 if that index occurs, and otherwise 1.
type File struct {
	blocks          *text.Blocks
	model           *modelfile.Model
	lowest, highest int32 // the range of the indices; lowest is never above 1
}

// Open returns the source of the rows in r, whose lines may have at most longestLine bytes. If the model is not nil, the rows
// get the model's columns, and need no labels.
func Open(r io.Reader, longestLine int64, model *modelfile.Model) *File {
	return &File{blocks: text.NewBlocks(r, 1, longestLine), model: model, lowest: 1, highest: -1}
}

// parsed is the rows of a block of text, and the range of their indices.
type parsed struct {
	rows.Batch
	lowest, highest int32
	allowsNoLabel   bool // whether a row may lack its label, which is then NaN
}

// Scan parses the text on all cores, and passes its rows to use in order, with their indices as they are written.
func (f *File) Scan(use func(rows.Batch) error) error {
	defer func() { f.blocks = nil }() // which frees its buffers, since a data set may have many parts
	newParser := func() func(text.Block) (parsed, error) {
		p := &parsed{lowest: 1, highest: -1, allowsNoLabel: f.model != nil}
		return p.parseBlock
	}
	return text.Each(f.blocks, newParser, func(p parsed) error {
		f.lowest, f.highest = min(f.lowest, p.lowest), max(f.highest, p.highest)
		return use(p.Batch)
	})
}

// Tally returns the range of the indices that the scan met.
func (f *File) Tally() rows.Tally {
	return rows.Tally{Layout: rows.LIBSVM, Lowest: int(f.lowest), Highest: int(f.highest)}
}

// Adopt widens the range of the indices to cover all the parts.
func (f *File) Adopt(total rows.Tally) {
	f.lowest, f.highest = int32(total.Lowest), int32(total.Highest)
}

// Describe returns the index base and the number of columns. With a model, it warns of indices that the model lacks.
func (f *File) Describe() (d rows.Description, _ error) {
	if f.model == nil {
		d.IndexBase, d.Columns = int(f.lowest), max(0, int(f.highest-f.lowest)+1)
		return d, nil
	}
	d.IndexBase, d.Columns = f.model.Input.IndexBase, f.model.Columns
	switch {
	case int(f.lowest) < d.IndexBase:
		d.Warnings = []*diagnostic.Diagnostic{message.Wrap("%v: the model's indices start at 1", rows.IgnoredColumnsWarning("index 0"))}
	case int(f.highest) >= d.IndexBase+d.Columns:
		d.Warnings = []*diagnostic.Diagnostic{rows.IgnoredColumnsWarning("index " + strconv.Itoa(int(f.highest)))}
	}
	return d, nil
}

// Code makes the indices count from 0. With a model, it leaves out the columns that the model lacks.
func (f *File) Code(b rows.Batch) rows.Batch {
	if f.model == nil {
		for n := range b.Index {
			b.Index[n] -= f.lowest
		}
		return b
	}
	coded := rows.Batch{Common: b.Common}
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

// parseBlock returns the rows of a block of whole lines. It keeps p's storage for the next block.
func (p *parsed) parseBlock(block text.Block) (parsed, error) {
	for line := range bytes.Lines(block.Text) {
		if err := p.parseLine(line); err != nil {
			return parsed{}, text.AtLine(block.Line, err)
		}
		block.Line++
	}
	return parsed{Batch: p.Take(), lowest: p.lowest, highest: p.highest}, nil
}

// parseLine appends the row on a line, unless the line is blank or only a comment.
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
	case p.allowsNoLabel && bytes.IndexByte(field, ':') > 0:
		label = math.NaN()
	default:
		return message.New(diagnostic.InvalidValue, "the label %w", err)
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
	p.Common[rows.Response] = append(p.Common[rows.Response], label)
	p.EndRow()
	return err
}

// parsePlainPairs is the fast path of parseLine. It appends pairs for as long as they have the usual form (one space, at most
// nine digits, a colon and a plain decimal number), and returns the rest of the line.
func (p *parsed) parsePlainPairs(line []byte) []byte {
	indices, values := p.Index, p.Value
	for len(line) > 3 && line[0] == ' ' {
		index, colon := int32(0), 1
		for ; colon < len(line) && line[colon]-'0' <= 9; colon++ {
			index = index*10 + int32(line[colon]-'0')
		}
		if digits := colon - 1; digits == 0 || digits > 9 {
			break
		}
		if colon+2 >= len(line) || line[colon] != ':' {
			break
		}
		rest := line[colon+1:]
		value, n := float64(rest[0]-'0'), 1 // right for a single digit, which is the commonest value
		if rest[0]-'0' > 9 || rest[1] != ' ' {
			value, n = text.Decimal(rest)
			if n == 0 || n < len(rest) && !isSpace(rest[n]) {
				break
			}
		}
		indices, values = append(indices, index), append(values, value)
		line = rest[n:]
	}
	p.Index, p.Value = indices, values
	return line
}

// dropZeros removes the zeros among the entries from position first on.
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

// noteIndices checks that no index occurs twice in a row, and widens the range of indices to include the row's indices.
func (p *parsed) noteIndices(indices []int32) error {
	for k := 1; k < len(indices); k++ {
		if indices[k] < indices[k-1] {
			return p.noteIndices(slices.Sorted(slices.Values(indices)))
		}
		if indices[k] == indices[k-1] {
			return message.New(diagnostic.Malformed, "the index %d occurs twice", indices[k])
		}
	}
	if len(indices) > 0 {
		p.lowest, p.highest = min(p.lowest, indices[0]), max(p.highest, indices[len(indices)-1])
	}
	return nil
}

// nextField returns the first run of characters that are not spaces, and the rest of the line.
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

// parsePair parses a field of the form index:value.
func parsePair(field []byte) (int32, float64, error) {
	var index int64
	digits := 0
	for ; digits < len(field) && field[digits]-'0' <= 9; digits++ {
		index = min(index*10+int64(field[digits]-'0'), sparse.MaxColumns)
	}
	if digits == 0 || digits == len(field) || field[digits] != ':' {
		return 0, 0, message.New(diagnostic.Malformed, "%s is not index:value, with a whole index of 0 or more, as LIBSVM data needs (%s reads a table)",
			text.Quote(string(field)), message.Setting("Format", "csv"))
	}
	if index >= sparse.MaxColumns {
		return 0, 0, message.New(diagnostic.TooLarge, "the index %s is above the limit of %d", text.Quote(string(field[:digits])), sparse.MaxColumns-1)
	}
	value, err := text.Number(field[digits+1:])
	if err != nil {
		return 0, 0, message.New(diagnostic.InvalidValue, "the value at index %d %w", index, err)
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
