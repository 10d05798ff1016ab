package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Survey is what is known of the columns of one table, or of several tables that have the same columns.
type Survey struct {
	profiles []*survey.Profile
	rows     int
	bytes    float64           // of the text that has been kept, or surveyed to explain an error
	chosen   []survey.Decision // for each column, after Follow
}

// Rows returns the number of rows of data that have been surveyed.
func (s *Survey) Rows() int { return s.rows }

// NeedsSurvey reports whether Survey and Follow must come before Scan.
func (t *Table) NeedsSurvey() bool {
	return t.Model == nil && t.surveyRows != nil && (t.Auto || t.findsCategories)
}

func (t *Table) newSurvey() (s Survey) {
	for k, name := range t.names {
		expected := t.wished[k]
		if t.roles[k].kind == metadata {
			expected = survey.Category
		} else if expected == "" && t.Auto && survey.NamedLikeDate(name) {
			expected = survey.Date
		}
		s.profiles = append(s.profiles, t.newProfile(k, expected))
	}
	return s
}

// Survey adds the table's rows to s. A table of text can be scanned afterwards only if keep is set, which keeps its text in memory.
func (t *Table) Survey(s *Survey, keep bool) error {
	const bytesPerProfile = 2000
	if err := t.Limits.CheckMemory(0, bytesPerProfile*float64(len(t.names))); err != nil {
		return err
	}
	if s.profiles == nil {
		*s = t.newSurvey()
	}
	if !slices.EqualFunc(s.profiles, t.names, func(p *survey.Profile, name string) bool { return p.Name == name }) {
		return message.New(diagnostic.Mismatch, "its columns are %s, but every part needs those of the first, and its own header if any has one", text.List(t.names))
	}
	return t.surveyRows(s, keep)
}

// surveyRow adds a row's cells to the profiles of their columns.
func (t *Table) surveyRow(s *Survey, row *cell.Row) {
	for k, p := range s.profiles {
		if row.Typed == nil {
			p.AddText(row.Texts[k], t.notationOf(k))
		} else {
			p.AddTyped(row.Typed, k, t.notationOf(k))
		}
	}
	s.rows++
}

// surveyText is Survey for a table of text.
func (t *Table) surveyText(s *Survey, keep bool) error {
	var (
		kept      []io.Reader
		block     text.Block
		firstLine int
		err       error
	)
	for {
		block, err = t.blocks.Next(block.Text)
		if errors.Is(err, io.EOF) {
			break
		}
		firstLine = cmp.Or(firstLine, block.Line)
		if err == nil {
			block.Text, err = t.surveyBlock(s, block)
		}
		if err == nil && keep {
			kept = append(kept, bytes.NewReader(bytes.Clone(block.Text)))
			s.bytes += float64(len(block.Text))
			err = t.Limits.CheckMemory(float64(s.rows), s.bytes)
		}
		if err != nil {
			return t.reportFooter(err, responses{})
		}
	}
	t.readFrom(io.MultiReader(kept...), firstLine)
	if !t.Auto {
		return nil
	}
	defer t.footer.Store(nil) // since the text that is kept has no footer
	t.warnOfSubtotals(diagnostic.RowsDropped, t.subtotals, message.Wrap("left out (%v keeps them)", message.Setting("Footer", "0")))
	return t.reportFooter(nil, responses{})
}

// surveyBlock adds the rows of a block to a survey, and returns the block's text without any footer. With Auto, it blanks out any subtotals.
func (t *Table) surveyBlock(s *Survey, block text.Block) ([]byte, error) {
	cut, end := splitter{dialect: t.dialect}, cmp.Or(t.footer.Load(), &footer{})
	dropsTotals := t.Auto && !t.diagnosing
	for at, line := 0, block.Line; at < len(block.Text); {
		if end.rows > 0 && line == end.line && (t.Auto || t.diagnosing) {
			return block.Text[:at], nil
		}
		length, lines, err := cut.split(block.Text[at:])
		if err == nil && width(cut.cells) > 0 {
			cut.cells, err = t.completeRow(cut.cells)
		}
		if err != nil {
			return nil, text.AtLine(line, err)
		}
		if width(cut.cells) > 0 {
			switch {
			case dropsTotals && mayBeTotals(cut.cells) && t.isSubtotal(record{cells: asStrings(cut.cells), line: line}):
				t.subtotals = append(t.subtotals, line)
				blankOut(block.Text[at:][:length])
			case dropsTotals && t.Footer == nil && line == end.lastData && t.sumsUp(s, cut.cells):
				end.rows++
				end.line, end.start = line, joinCells(asStrings(cut.cells))
				return block.Text[:at], nil
			default:
				t.surveyRow(s, &cell.Row{Texts: cut.cells})
			}
		}
		at, line = at+length, line+lines
	}
	return block.Text, nil
}

// blankOut overwrites some text with spaces. It keeps the line breaks, so that later lines keep their numbers.
func blankOut(content []byte) {
	for k, c := range content {
		if c != '\n' {
			content[k] = ' '
		}
	}
}

// surveyAbove returns a survey of the sample's rows above a line.
func (t *Table) surveyAbove(line int) Survey {
	s := t.newSurvey()
	for _, r := range t.body {
		if r.line >= line {
			break
		}
		for k, content := range r.cells[:min(len(r.cells), len(s.profiles))] {
			s.profiles[k].AddText([]byte(content), t.notationOf(k))
		}
	}
	return s
}

// Column describes a surveyed column. formats.Column has the same fields, and documents them.
type Column struct {
	Name, Role, Reason string
	RoleReason, Coding string
	Imputed            bool
	Notes              []*diagnostic.Diagnostic
	survey.Summary
}

// Columns describes each column of a table that has followed a survey. After Describe, a reason also says how the column was coded.
func (t *Table) Columns(s *Survey) (columns []Column) {
	for k, p := range s.profiles {
		d, r := s.chosen[k], t.roles[k]
		c := Column{Name: cmp.Or(p.Name, strconv.Itoa(k+1)), Role: string(d.Role), Reason: d.Reason, Summary: p.Summarise(d)}
		notef := func(code diagnostic.Code, format string, args ...any) {
			c.Notes = append(c.Notes, t.withColumn(k, message.New(code, format, args...)))
		}
		for _, doubt := range d.Doubts {
			notef(doubt.Code, "it %v", doubt)
		}
		if pair := p.SimilarPair(); pair != nil && d.Role != survey.Ignored {
			notef(diagnostic.SimilarLevels, "it has values that differ only in letter case or the like: %s", text.List(pair))
		}
		if len(p.Currencies()) > 1 {
			notef(diagnostic.SuspectColumn, "it has amounts in several currencies: %s", text.List(p.Currencies()))
		}
		if 2*c.Missing > s.rows && d.Role != survey.Ignored {
			notef(diagnostic.SuspectColumn, "most of it is missing")
		}
		switch {
		case r.kind == metadata:
			c.Role, c.Reason = t.nameOfMetadata(int(r.index)).role, "as asked"
		case r.isFeature() && t.terms != nil:
			c.Coding, c.Imputed = t.sources[r.index].describeCoding(), t.sources[r.index].Indicator
		}
		c.RoleReason = c.Reason
		if c.Coding != "" {
			c.Reason += ": " + c.Coding
		}
		if c.Imputed {
			c.Reason += fmt.Sprintf("; %d missing, filled with the mean and flagged", c.Missing)
		}
		columns = append(columns, c)
	}
	return columns
}

// describeCoding says in words which features a column of levels or of dates gives. It returns "" for a column of numbers.
func (s *source) describeCoding() (words string) {
	if s.DateOrder != "" {
		return strings.Join(append([]string{"a trend"}, s.Cycles...), ", ")
	}
	if s.Levels != nil {
		words = text.Count(len(s.Levels)+len(s.Baseline)+len(s.Rare), "level")
	}
	if len(s.Rare) > 1 {
		words += fmt.Sprintf(", %d rare ones pooled", len(s.Rare))
	}
	return words
}
