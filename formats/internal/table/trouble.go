package table

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// scanText parses the blocks. After a cell that an option could settle, it surveys the rest, so that one message can list them all.
func (t *Table) scanText(use func(parsed) error) error {
	const mostSurveyed = 256 << 20
	var (
		first error
		s     Survey
		y     responses
	)
	err := text.Each(t.blocks, func() func(text.Block) (parsed, error) { return t.newParser(t.body[0].line).parse }, func(p parsed) error {
		if first == nil && p.fault == nil {
			y.add(p.Side[rows.Response])
			return use(p)
		}
		if first == nil {
			if first = p.fault; !p.optional || t.Model != nil || t.OnlyResponse {
				return first
			}
			s, t.diagnosing = t.surveyAbove(p.block.Line), true
		}
		if s.bytes += float64(len(p.block.Text)); s.bytes > mostSurveyed {
			return first
		}
		_, err := t.surveyBlock(&s, p.block)
		return err
	})
	if fault, placed := errors.AsType[*text.LineError](first); placed && t.diagnosing {
		if f := t.footer.Load(); f == nil || f.rows == 0 || fault.Line < f.line {
			return t.diagnose(&s, first)
		}
	}
	return t.reportFooter(cmp.Or(first, err), y)
}

// surveyAbove returns a survey of the sample's rows above a line.
func (t *Table) surveyAbove(line int) Survey {
	s := t.newSurvey()
	for _, r := range t.body {
		for k := 0; r.line < line && k < min(len(r.cells), len(s.profiles)); k++ {
			s.profiles[k].Add([]byte(r.cells[k]), t.notationOf(k))
		}
	}
	return s
}

// findings sorts the troublesome columns by what they need.
type findings struct {
	text, codes, useless, dates, marked, missing, missingLevels []string
	marks                                                       []string
	columns                                                     int
	noted                                                       bool // whether the last one was
}

func (t *Table) sortColumn(f *findings, p *survey.Profile, k int) {
	d, r := t.decide(p, k), t.roles[k]
	note := func(list *[]string, applies bool) {
		if applies {
			*list, f.noted = append(*list, p.Name), true
		}
	}
	empty := p.Summarise(d).Type == "empty"
	switch {
	case r.kind > side:
	case r.kind == side:
		note(&f.missing, t.Missing == "" && (p.HasMissing() || p.HasVoids() && r.lexicon == 0))
	case r.kind == category || d.Role == survey.Category:
		note(&f.text, r.kind != category && !d.NoQuantity)
		note(&f.codes, r.kind != category && d.NoQuantity)
		note(&f.missingLevels, p.HasMissing() && !t.MissingLevels && t.Missing == "")
	case d.Role == survey.Ignored && (p.HasText() || d.NoQuantity || empty), len(d.MissingMarks) > 20:
		note(&f.useless, true)
	default:
		note(&f.dates, d.Role == survey.Date && r.kind != date)
		note(&f.marked, d.MissingMarks != nil)
		note(&f.missing, t.Missing == "" && (p.HasMissing() || p.HasVoids() || d.MissingMarks != nil))
		f.marks = append(f.marks, d.MissingMarks...)
	}
}

// diagnose never advises levels for a column of amounts, nor a quantity for an identifier.
func (t *Table) diagnose(s *Survey, first error) error {
	var f findings
	for k, p := range s.profiles {
		f.noted = false
		if t.sortColumn(&f, cmp.Or(t.constantProfile(k), p), k); f.noted {
			f.columns++
		}
	}
	trouble, categories := &survey.Trouble{First: first, Columns: f.columns}, slices.Concat(f.text, f.codes)
	if k := t.sideColumn[rows.Response]; k >= 0 {
		trouble.Target = t.names[k]
	}
	if len(categories) > 4 && !slices.Contains(t.names, "auto") {
		categories = []string{"auto"}
	}
	slices.Sort(f.marks)
	for _, kind := range []struct {
		what    string
		columns []string
		flags   []string
	}{
		{"text with values that repeat is in", f.text, []string{"--categorical", asList(categories)}},
		{"codes are in", f.codes, []string{"--categorical", asList(categories)}},
		{"identifiers, free text or nothing at all are in", f.useless, []string{"--ignore", asList(f.useless)}},
		{"dates are in", f.dates, []string{"--date", asList(f.dates)}},
		{"words among numbers or dates, which can count as missing, are in", f.marked, []string{"--also-na=" + asList(slices.Compact(f.marks))}},
		{"missing cells, for --missing drop or mean, are in", f.missing, []string{"--missing", "mean"}},
		{"missing cells that can be a level are in", f.missingLevels, []string{"--na-level"}},
	} {
		if kind.columns == nil {
			continue
		}
		trouble.Findings = append(trouble.Findings, kind.what+" "+listAll(kind.columns))
		if !slices.Contains(trouble.Flags, kind.flags[0]) {
			trouble.Flags = append(trouble.Flags, kind.flags...)
		}
	}
	if trouble.Flags == nil {
		return first
	}
	if end := t.footer.Load(); end != nil && end.rows > 0 && t.Footer == nil && !t.Auto {
		trouble.Findings = append(trouble.Findings, fmt.Sprintf("totals or notes start on line %d", end.line))
		trouble.Flags = append(trouble.Flags, "--footer", strconv.Itoa(end.rows))
	}
	return trouble
}

// listAll quotes every name, unless there are more than anyone would read.
func listAll(names []string) string {
	const most = 200
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, text.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// asList writes the value of a flag that takes several, which is a row of CSV.
func asList(values []string) string {
	var row strings.Builder
	_ = csv.NewWriter(&row).WriteAll([][]string{values}) // to memory
	return strings.TrimSuffix(row.String(), "\n")
}
