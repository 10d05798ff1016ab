// Package table reads and writes delimited tables of numbers: CSV and TSV.
package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/text"
)

// Options say how to read a table.
type Options struct {
	Separator rune
	// Header says whether the first row holds names. If nil, that is guessed.
	Header *bool
	// Target and Weights name columns. An empty Target means the last column
	// that is not Weights.
	Target, Weights string
}

// Table is a table split into features, response and weights.
type Table struct {
	// Names are those of the features. Without a header, columns are named
	// by position, from "1".
	Names    []string
	Target   string
	Warnings []string
	rows.Joined
}

// Read reads a whole table.
func Read(r io.Reader, options Options) (*Table, error) {
	t, blocks := &Table{}, text.NewBlocks(r, true)
	first := parser{separator: options.Separator}
	first.begin = func(cells []string) (header bool, err error) {
		first.columns, header, err = t.readFirstRow(cells, options)
		return header, err
	}
	for first.columns == nil {
		block, err := blocks.Next(nil)
		if errors.Is(err, io.EOF) {
			return t, nil
		}
		if err == nil {
			err = first.parseQuoted(block)
		}
		if err != nil {
			return nil, err
		}
	}
	batches, err := text.ParseAll(blocks, func() func(text.Block) (rows.Batch, error) {
		return (&parser{separator: options.Separator, columns: first.columns}).parse
	})
	if err == nil {
		t.Joined, err = rows.Join(slices.Insert(batches, 0, first.Batch), len(t.Names), 0)
	}
	return t, err
}

type parser struct {
	rows.Batch
	separator rune
	columns   *layout
	begin     func(cells []string) (header bool, err error) // sets columns
}

func (p *parser) parse(block text.Block) (rows.Batch, error) {
	if bytes.IndexByte(block.Text, '"') >= 0 {
		err := p.parseQuoted(block)
		return p.Take(), err
	}
	var cells [][]byte
	separator := []byte(string(p.separator))
	for line := range bytes.Lines(block.Text) {
		cells = cells[:0]
		for cell := range bytes.SplitSeq(line, separator) {
			cells = append(cells, bytes.TrimSpace(cell))
		}
		if !blank(cells) {
			if err := readRow(p, cells); err != nil {
				return rows.Batch{}, text.AtLine(block.Line, err)
			}
		}
		block.Line++
	}
	return p.Take(), nil
}

func (p *parser) parseQuoted(block text.Block) error {
	reader := csv.NewReader(bytes.NewReader(block.Text))
	reader.Comma, reader.ReuseRecord, reader.FieldsPerRecord = p.separator, true, -1
	reader.TrimLeadingSpace = p.separator != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			return text.AtLine(block.Line+fault.StartLine-1, fmt.Errorf(`%w (put a cell that has a quote in quotes, and double it: "5"" disk")`, fault.Err))
		}
		if err != nil {
			return err
		}
		for k, cell := range cells {
			cells[k] = strings.TrimSpace(cell)
		}
		skip := blank(cells)
		if !skip && p.columns == nil {
			skip, err = p.begin(cells)
		}
		if !skip && err == nil {
			err = readRow(p, cells)
		}
		if err != nil {
			line, _ := reader.FieldPos(0)
			return text.AtLine(block.Line+line-1, err)
		}
	}
}

func blank[T string | []byte](cells []T) bool {
	return !slices.ContainsFunc(cells, func(cell T) bool { return len(cell) > 0 })
}

func readRow[T string | []byte](p *parser, cells []T) error {
	columns := p.columns
	for len(cells) > len(columns.names) && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	if len(cells) != len(columns.names) {
		return fmt.Errorf("the first row has %d cells, but this one has %d", len(columns.names), len(cells))
	}
	for k, feature := columns.first, int32(0); k < len(cells); k++ {
		v, err := text.Number(cells[k])
		if err != nil {
			return fmt.Errorf("column %s %w", text.Quote(columns.names[k]), err)
		}
		switch k {
		case columns.target:
			p.Response = append(p.Response, v)
		case columns.weights:
			if v < 0 {
				return fmt.Errorf("the weight in column %s is %v, but must not be negative", text.Quote(columns.names[k]), v)
			}
			p.Weights = append(p.Weights, v)
		default:
			if v != 0 {
				p.Index, p.Value = append(p.Index, feature), append(p.Value, v)
			}
			feature++
		}
	}
	p.End = append(p.End, len(p.Index))
	return nil
}

// AppendRow appends one line of numbers that read back exactly.
func AppendRow(line []byte, separator byte, values []float64) []byte {
	for k, v := range values {
		if k > 0 {
			line = append(line, separator)
		}
		line = strconv.AppendFloat(line, v, 'g', -1, 64)
	}
	return append(line, '\n')
}
