package table

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// The sample that guesses are made from has up to sampleRows records. It stops
// earlier, once it has sampleBytes bytes of text and at least leastSampleRows rows.
const (
	sampleRows      = 2000
	sampleBytes     = 1 << 17
	leastSampleRows = 8
)

// Open reads the start of a table of text, and works out how it is written.
func Open(r io.Reader, options Options) (*Table, error) {
	t := newTable(fromText, options)
	top, rest, err := t.readHead(r)
	if err != nil {
		return nil, err
	}
	top = t.chooseDialect(top)
	records := t.sampleHead(top, rest.more)
	if len(records) == 0 {
		return nil, ErrEmpty
	}
	if err = t.readHeader(records); err != nil {
		return nil, text.AtLine(records[0].line, err)
	}
	if len(t.body) == 0 {
		return nil, ErrEmpty
	}
	// The rows are read from the end of the header, and not from the first row of data, so that a blank row between them is seen.
	above := records[max(0, len(records)-len(t.body)-1)]
	data, line := top.text[above.offset:], above.line
	if t.headed {
		length, lines, _ := (&splitter{dialect: t.dialect}).split(data)
		data, line = data[length:], line+lines
	}
	t.readFrom(io.MultiReader(bytes.NewReader(data), rest), line)
	t.blocks.Finish = t.cutFooter
	t.scanRows, t.surveyRows = t.scanText, t.surveyText
	return t, t.start()
}

// sampleHead returns the records at the top of the text, from the header on. hasMore says that the text goes on after the top.
func (t *Table) sampleHead(top excerpt, hasMore bool) []record {
	whole := top.text
	if hasMore {
		whole = whole[:cmp.Or(t.lastEnd(whole), len(whole))]
	}
	records := sample(whole, top.line, t.dialect, sampleRows)
	if len(records) == 0 {
		return nil
	}
	if reachesFooter := !hasMore && len(records) < sampleRows; reachesFooter && t.Footer != nil {
		records = records[:max(1, len(records)-*t.Footer)]
	}
	if t.Skip == nil {
		records = t.skipTitles(records)
	}
	return records
}

// chooseDialect sets the separator and the rule for quotes. It returns the text without any lines that prove to be above the table.
func (t *Table) chooseDialect(head excerpt) excerpt {
	if said := separatorLine.FindSubmatch(head.text); said != nil { // as Excel takes it
		t.Separator = cmp.Or(t.Separator, said[1][0])
		head = head.from(head.line + 1)
	}
	head, separator := t.recallStart(head)
	if separator == 0 {
		separator = t.guessSeparator(head.text)
	}
	t.dialect = guessQuoting(head.text, separator)
	if t.quoting == bareQuotes {
		if _, broken := (dialect{separator, doubledQuotes}).countRows(head.text); broken == 0 {
			t.warnf(diagnostic.Guessed, "quotes are read as plain text, since the cells that they enclose would hold whole rows")
		}
	}
	if skipped := sample(t.lastSkipped, 1, dialect{separator, bareQuotes}, 1); skipped != nil {
		t.rowAboveData = skipped[0].cells
	}
	return head
}

// readFrom makes r the text of the rows of data. Its first line has the given number.
func (t *Table) readFrom(r io.Reader, line int) {
	t.blocks = text.NewBlocks(r, line, t.Limits.Line)
	t.blocks.LastEnd = t.lastEnd
}

// excerpt is the text of a table from some line on, with the number of that line.
type excerpt struct {
	text []byte
	line int
}

// from returns the text from a later line on.
func (e excerpt) from(line int) excerpt {
	skipped := firstLines(e.text, max(0, line-e.line))
	return excerpt{e.text[len(skipped):], max(line, e.line)}
}

// tail reads the text after the head.
type tail struct {
	blocks *text.Blocks
	unread []byte
	more   bool // whether there may be any such text
}

func (t *tail) Read(p []byte) (int, error) {
	if len(t.unread) == 0 {
		block, err := t.blocks.Next(nil)
		if err != nil {
			return 0, err
		}
		t.unread = block.Text
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}

// readHead returns enough whole lines to guess from, and a reader of the rest. The
// head starts after the lines that Skip leaves out, and after any blank lines.
func (t *Table) readHead(r io.Reader) (head excerpt, rest *tail, err error) {
	const mostBytes = 1 << 24 // after which blank lines count too
	head.line = 1
	rest = &tail{blocks: text.NewBlocks(r, 1, t.Limits.Line), more: true}
	leastLines := leastSampleRows + min(t.remembered.Skip, 1<<16)
	for lines := 0; rest.more && (len(head.text) < sampleBytes || lines < leastLines); {
		block, err := rest.blocks.Next(nil)
		rest.more = err == nil
		if err != nil && !errors.Is(err, io.EOF) {
			return head, nil, err
		}
		for line := range bytes.Lines(block.Text) {
			isBlank := len(bytes.Trim(line, " \t\n,;")) == 0
			isSkipped := t.Skip != nil && head.line <= *t.Skip
			if len(head.text) == 0 && (isBlank || isSkipped) {
				head.line++
				if !isBlank {
					t.lastSkipped = line
				}
				continue
			}
			head.text = append(head.text, line...)
			if !isBlank || len(head.text) > mostBytes {
				lines++
			}
		}
	}
	return head, rest, nil
}

// IsTabbed reports whether tabs separate the cells.
func (t *Table) IsTabbed() bool { return t.separator == '\t' }
