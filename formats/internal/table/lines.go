package table

import (
	"cmp"
	"errors"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file scans the rows of a table of text, in blocks of lines that are parsed on all cores.

// scanText gives use the raw rows of each block. After a cell that an option could settle, it
// surveys the rest of the text in place of parsing it, so that one error can list all such columns.
func (t *Table) scanText(use func(parsed) error) error {
	const mostSurveyed = 256 << 20 // bytes
	var (
		first error
		s     Survey
		y     responses
	)
	err := text.Each(t.blocks, t.newBlockParser, func(p parsed) error {
		if first == nil && p.fault == nil {
			y.add(p.Common[rows.Response])
			return use(p)
		}
		if first == nil {
			first = p.fault
			if !p.hasRemedy || t.Model != nil || t.OnlyResponse {
				return first
			}
			s, t.diagnosing = t.surveyAbove(p.block.Line), true
		}
		s.bytes += float64(len(p.block.Text))
		if s.bytes > mostSurveyed {
			return first
		}
		_, err := t.surveyBlock(&s, p.block)
		return err
	})
	if t.diagnosing && !t.footer.Load().holds(text.LineOf(first)) {
		return t.diagnose(&s, first)
	}
	return t.reportFooter(cmp.Or(first, err), y)
}

// lineParser is a parser of text.
type lineParser struct {
	*parser
	splitter
	firstLine int // of the data
}

// newBlockParser returns a function that parses blocks, for one goroutine.
func (t *Table) newBlockParser() func(text.Block) (parsed, error) {
	p := &lineParser{parser: t.newParser(), splitter: splitter{dialect: t.dialect}, firstLine: t.body[0].line}
	return p.parseBlock
}

// parseBlock returns the raw rows of a block. It leaves any error in the result's fault, so that errors are met in the order of the rows.
func (p *lineParser) parseBlock(block text.Block) (parsed, error) {
	p.block = block
	quick := p.t.suitsQuickRows()
	for len(block.Text) > 0 && p.fault == nil {
		length, lines := 0, 1
		if quick {
			length = p.quickRow(block.Text)
		}
		if length == 0 {
			p.position = block.Line
			length, lines = p.parseRecord(block.Text)
		}
		block.Text, block.Line = block.Text[length:], block.Line+lines
	}
	return p.take(), nil
}

// parseRecord adds the first record of some text, unless it is blank. It returns the record's length and its number of lines.
func (p *lineParser) parseRecord(content []byte) (length, lines int) {
	t := p.t
	length, lines, err := p.split(content)
	// In a table of one column, writers quote an empty cell to tell it from a blank line.
	isRow := width(p.cells) > 0 || t.writtenColumns() == 1 && content[0] == '"'
	if err == nil && isRow {
		var row cell.Row
		if row.Texts, err = t.completeRow(p.cells); err == nil {
			err = p.addRow(&row)
		}
	} else if len(p.cells) > 1 && t.separator != Blanks && p.blankLine == 0 {
		p.blankLine = p.position
	}
	if err == nil {
		return length, lines
	}
	if errors.Is(err, cell.ErrNotNumber) && p.position == p.firstLine && t.Model == nil && t.mayBeHeader(asStrings(p.cells)) {
		err = message.Wrap("%w; if the header is on this line, %v leaves out those above", err, message.Setting("Skip", strconv.Itoa(p.position-1)))
	}
	p.fault = text.AtLine(p.position, err)
	return length, lines
}

// widthFault is the error for a row with the wrong number of cells.
func widthFault(want, got int) error {
	return message.New(diagnostic.Malformed, "the first row has %d cells, but this one has %d (%v, %v and %v say how a table is written)",
		want, got, message.Option("Separator"), message.Option("Skip"), message.Option("RowNames"))
}

// suitsQuickRows reports whether every cell should be a plain number with a decimal point, with nothing more to check.
func (t *Table) suitsQuickRows() bool {
	hasOnlyNumbers := !slices.ContainsFunc(t.roles, func(r role) bool { return !r.takesPlain() }) && t.booleanLabels == nil
	hasExtras := t.constantCells != nil || t.kept != nil || slices.Max(t.metadataColumn[rows.CommonColumns:]) >= 0
	isUsual := t.notation.Marks == nil && t.notation.Decimal == '.' && slices.Contains([]byte(",;|\t "), t.separator)
	return hasOnlyNumbers && !hasExtras && isUsual
}

// quickRow adds the first row of some text if it is plain numbers and nothing else. It finds the end of each cell by
// parsing its number. It returns the row's length, or 0 to leave the row to parseRecord.
func (p *parser) quickRow(line []byte) (length int) {
	roles, count := p.t.roles, len(p.Index)
	index := slices.Grow(p.Index, len(roles))[:count+len(roles)]
	value := slices.Grow(p.Value, len(roles))[:count+len(roles)]
	var rowMetadata [rows.CommonColumns]float64
	for k, role := range roles {
		v, n := text.Decimal(line[length:])
		if at := length + n; n > 0 && at < len(line) && line[at]|0x20 == 'e' {
			v, n = withExponent(line[length:], n)
		}
		length += n
		end := p.t.separator
		if k == len(roles)-1 {
			end = '\n'
		}
		if n == 0 || length == len(line) || line[length] != end {
			return 0
		}
		length++
		if role.kind == metadata {
			rowMetadata[role.index] = v
			continue
		}
		index[count], value[count] = role.index, v // a zero is overwritten by the next entry
		if v != 0 {
			count++
		}
	}
	if rowMetadata[rows.Weight] < 0 || p.t.checkResponse(rowMetadata[rows.Response]) != nil {
		return 0
	}
	p.Index, p.Value = index[:count], value[:count]
	for position, column := range p.t.metadataColumn[:rows.CommonColumns] {
		if column >= 0 {
			p.Common[position] = append(p.Common[position], rowMetadata[position])
		}
	}
	p.EndRow()
	return length
}

// withExponent parses a number whose e comes after n bytes. It returns the length 0 if that is not a number.
func withExponent(s []byte, n int) (v float64, length int) {
	n++
	for n < len(s) && (s[n]-'0' <= 9 || s[n] == '-' || s[n] == '+') {
		n++
	}
	v, err := text.Number(s[:n])
	if err != nil {
		return 0, 0
	}
	return v, n
}
