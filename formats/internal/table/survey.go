package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// Survey is what is known of the columns of some tables that have the same ones.
type Survey struct {
	profiles []*survey.Profile
	rows     int
	bytes    float64 // that are kept
	chosen   []survey.Decision
}

// Rows counts those of data.
func (s *Survey) Rows() int { return s.rows }

// NeedsSurvey reports whether Survey and Follow must come before Scan.
func (t *Table) NeedsSurvey() bool {
	return t.Model == nil && t.blocks != nil && (t.Auto || t.findsCategories)
}

func (t *Table) newSurvey() (s Survey) {
	for k, name := range t.names {
		expected := t.wished[k]
		if t.roles[k].kind == side {
			expected = survey.Category
		} else if expected == "" && t.Auto && survey.NamedLikeDate(name) {
			expected = survey.Date
		}
		s.profiles = append(s.profiles, t.newProfile(k, expected))
	}
	return s
}

// Survey adds the rows to s. Unless it keeps their text, the table cannot be scanned.
func (t *Table) Survey(s *Survey, keep bool) error {
	if err := t.Limits.CheckMemory(0, 2000*float64(len(t.names))); err != nil {
		return err
	}
	if s.profiles == nil {
		*s = t.newSurvey()
	}
	if !slices.EqualFunc(s.profiles, t.names, func(p *survey.Profile, name string) bool { return p.Name == name }) {
		return fmt.Errorf("its columns are %s, but every part needs those of the first, and its own header if any has one", text.List(t.names))
	}
	var kept []io.Reader
	var block text.Block
	for first := 0; ; {
		var err error
		if block, err = t.blocks.Next(block.Text); errors.Is(err, io.EOF) {
			t.readFrom(io.MultiReader(kept...), first)
			if t.Auto { // which has cut it off
				defer t.footer.Store(nil)
				t.warnOfSubtotals(t.subtotals, "left out (--footer 0 keeps them)")
				return t.reportFooter(nil, responses{})
			}
			return nil
		}
		if first = cmp.Or(first, block.Line); err == nil {
			block.Text, err = t.surveyBlock(s, block)
		}
		if keep && err == nil {
			kept, s.bytes = append(kept, bytes.NewReader(bytes.Clone(block.Text))), s.bytes+float64(len(block.Text))
			err = t.Limits.CheckMemory(float64(s.rows), s.bytes)
		}
		if err != nil {
			return t.reportFooter(err, responses{})
		}
	}
}

// surveyBlock returns the text of the rows that are data.
func (t *Table) surveyBlock(s *Survey, block text.Block) ([]byte, error) {
	cut, f := splitter{dialect: t.dialect}, cmp.Or(t.footer.Load(), &footer{})
	for at := 0; at < len(block.Text); {
		length, lines, err := cut.split(block.Text[at:])
		if block.Line == f.line && f.rows > 0 && (t.Auto || t.diagnosing) {
			return block.Text[:at], nil
		}
		if err == nil && width(cut.cells) > 0 {
			cut.cells, err = t.completeRow(cut.cells)
		}
		switch {
		case err != nil:
			return nil, text.AtLine(block.Line, err)
		case width(cut.cells) == 0:
		case t.Auto && !t.diagnosing && mayBeTotals(cut.cells) && t.isSubtotal(record{cells: asStrings(cut.cells), line: block.Line}):
			t.subtotals = append(t.subtotals, strconv.Itoa(block.Line))
			for k, c := range block.Text[at:][:length] {
				if c != '\n' {
					block.Text[at+k] = ' '
				}
			}
		case t.Auto && t.Footer == nil && block.Line == f.lastData && !t.diagnosing && t.sumsUp(s, cut.cells):
			f.rows, f.line, f.start = f.rows+1, block.Line, cell.Decode(strings.Join(filled(asStrings(cut.cells)), " "))
			return block.Text[:at], nil
		default:
			for k, p := range s.profiles {
				p.Add(cut.cells[k], t.notationOf(k))
			}
			s.rows++
		}
		at, block.Line = at+length, block.Line+lines
	}
	return block.Text, nil
}

func mayBeTotals(cells [][]byte) bool {
	first := cells[slices.IndexFunc(cells, func(content []byte) bool { return len(content) > 0 })]
	return bytes.Contains(first, []byte("otal")) || bytes.Contains(first, []byte("OTAL"))
}

// sumsUp reports whether at least half of a row's numbers are the totals of their columns.
func (t *Table) sumsUp(s *Survey, cells [][]byte) bool {
	numbers, totals := 0, 0
	for k, p := range s.profiles {
		sum, largest := p.Sum()
		if v, _, ok := t.notationOf(k).Read(string(cells[k])); ok {
			numbers, totals = numbers+1, totals+btoi(addsUp(v, sum, s.rows) && math.Abs(v) > 2*largest)
		}
	}
	return totals > 0 && 2*totals >= numbers
}

// Columns describes each of a surveyed table's. After Describe, the reasons also say how it was coded.
func (t *Table) Columns(s *Survey) (columns []rows.Column) {
	for k, p := range s.profiles {
		d, r := s.chosen[k], t.roles[k]
		c := rows.Column{Name: cmp.Or(p.Name, strconv.Itoa(k+1)), Role: string(d.Role), Reason: d.Reason, Summary: p.Summarise(d)}
		for _, doubt := range d.Doubts {
			c.Notes = append(c.Notes, "it "+doubt)
		}
		if twins := p.Twins(); twins != nil && d.Role != survey.Ignored {
			c.Notes = append(c.Notes, fmt.Sprintf("it has values that differ only in letter case or the like: %s", text.List(twins)))
		}
		if len(p.Currencies()) > 1 {
			c.Notes = append(c.Notes, "it has amounts in several currencies: "+text.List(p.Currencies()))
		}
		if 2*c.Missing > s.rows && d.Role != survey.Ignored {
			c.Notes = append(c.Notes, "most of it is missing")
		}
		switch {
		case r.kind == side:
			_, c.Role = sideName(r.index)
			c.Reason = "as asked"
		case r.kind < side && t.width > 0:
			c.Reason += t.sources[r.index].treatment(c.Missing)
		}
		columns = append(columns, c)
	}
	return columns
}

// treatment words a column's coding, to follow the reason for its role.
func (s *source) treatment(missing int) (words string) {
	if s.Levels != nil {
		words = ": " + text.Count(len(s.Levels)+len(s.Baseline)+len(s.Rare), "level")
	}
	if len(s.Rare) > 1 {
		words += fmt.Sprintf(", %d rare ones pooled", len(s.Rare))
	}
	if s.DateOrder != "" {
		words = ": " + strings.Join(append([]string{"a trend"}, s.Cycles...), ", ")
	}
	if s.Indicator {
		words += fmt.Sprintf("; %d missing, filled with the mean and flagged", missing)
	}
	return words
}
