package table

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file explains a table that the options cannot read. It lists every column that needs a decision, and not only the first.

// findings has the names of the troublesome columns, sorted by what they need.
type findings struct {
	text, codes   []string // which can be categories
	useless       []string // which can be ignored
	dates         []string
	marked        []string // which have words among their numbers or dates
	missing       []string
	missingLevels []string // categories with missing cells
	marks         []string // the words in the marked columns
}

// sortColumn adds column k, whose profile is p, to each of the findings that applies. It reports whether any did.
func (t *Table) sortColumn(f *findings, p *survey.Profile, k int) (isTroublesome bool) {
	const mostMarks = 20
	d, r := t.decide(p, k), t.roles[k]
	note := func(list *[]string, applies bool) {
		if applies {
			*list = append(*list, p.Name)
			isTroublesome = true
		}
	}
	refusesMissing := t.Missing == ""
	switch {
	case r.isLeftOut():
		return false
	case r.kind == metadata:
		note(&f.missing, refusesMissing && (p.HasMissing() || p.HasPlaceholders() && r.dictionary == 0))
	case r.kind == category || d.Role == survey.Category:
		note(&f.text, r.kind != category && !d.NoQuantity)
		note(&f.codes, r.kind != category && d.NoQuantity)
		note(&f.missingLevels, refusesMissing && p.HasMissing() && !t.MissingLevels)
	case d.Role == survey.Ignored && (p.HasText() || d.NoQuantity || p.IsEmpty()), len(d.MissingMarks) > mostMarks:
		note(&f.useless, true)
	default:
		note(&f.dates, d.Role == survey.Date && r.kind != date)
		note(&f.marked, d.MissingMarks != nil)
		note(&f.missing, refusesMissing && (p.HasMissing() || p.HasPlaceholders() || d.MissingMarks != nil))
		f.marks = append(f.marks, d.MissingMarks...)
	}
	return isTroublesome
}

// diagnose is given a survey of the table and the first error in it. It returns a *survey.Trouble, or the first error alone if
// the survey shows no remedy. It never advises levels for a column of amounts, nor a quantity for an identifier.
func (t *Table) diagnose(s *Survey, first error) error {
	var f findings
	trouble := &survey.Trouble{First: first}
	for k, p := range s.profiles {
		trouble.Columns += btoi(t.sortColumn(&f, cmp.Or(t.constantProfile(k), p), k))
	}
	if trouble.Columns == 0 {
		return first
	}
	if k := t.metadataColumn[rows.Response]; k >= 0 {
		trouble.Target = t.names[k]
	}
	add := func(finding *diagnostic.Diagnostic, remedy diagnostic.Option) {
		trouble.Findings = append(trouble.Findings, finding)
		if !slices.Contains(trouble.Options, remedy) {
			trouble.Options = append(trouble.Options, remedy)
		}
	}
	categories := slices.Concat(f.text, f.codes)
	if len(categories) > 4 && !slices.Contains(t.names, "auto") {
		categories = []string{"auto"}
	}
	slices.Sort(f.marks)
	for _, need := range []struct {
		what    *diagnostic.Diagnostic
		columns []string
		remedy  diagnostic.Option
	}{
		{message.Wrap("text with values that repeat is in"), f.text, listSetting("Categorical", categories)},
		{message.Wrap("codes are in"), f.codes, listSetting("Categorical", categories)},
		{message.Wrap("identifiers, free text or nothing at all are in"), f.useless, listSetting("Ignore", f.useless)},
		{message.Wrap("dates are in"), f.dates, listSetting("Dates", f.dates)},
		{message.Wrap("words among numbers or dates, which can count as missing, are in"), f.marked, listSetting("MissingMarks", slices.Compact(f.marks))},
		{message.Wrap("missing cells, for %v or mean, are in", message.Setting("Missing", "drop")), f.missing, message.Setting("Missing", "mean")},
		{message.Wrap("missing cells that can be a level are in"), f.missingLevels, message.Option("MissingLevels")},
	} {
		if need.columns != nil {
			add(message.Wrap("%v %s", need.what, listAll(need.columns)), need.remedy)
		}
	}
	if end := t.footer.Load(); end != nil && end.rows > 0 && t.Footer == nil && !t.Auto {
		add(message.Wrap("totals or notes start on line %d", end.line), message.Setting("Footer", strconv.Itoa(end.rows)))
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

// listSetting suggests values for an option that takes a list. It writes them as a row of CSV.
func listSetting(option string, values []string) diagnostic.Option {
	var row strings.Builder
	_ = csv.NewWriter(&row).WriteAll([][]string{values}) // writing to memory cannot fail
	return message.Setting(option, strings.TrimSuffix(row.String(), "\n"))
}
