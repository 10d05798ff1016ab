package table

import (
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
)

// Tally returns what the scan has summed up, in a form that adds up over the parts of a data set. See rows.Source.
func (t *Table) Tally() rows.Tally {
	var columns []string
	for k, r := range t.roles {
		name := fmt.Sprintf("%q", t.names[k])
		switch {
		case r.isLeftOut():
			continue
		case r.kind == date:
			name += " of dates as " + t.sources[r.index].DateOrder
		case r.dictionary > 0:
			name += " of text"
		case r.is(rows.Response) && t.booleanLabels != nil:
			name += " of TRUE and FALSE"
		}
		if r.kind == metadata {
			name += " as " + t.nameOfMetadata(int(r.index)).phrase
		}
		columns = append(columns, name)
	}
	tally := rows.Tally{
		Layout: "a table with the columns " + strings.Join(columns, ", "),
		Rows:   t.rowsSeen, Kept: t.rowsKept, Filled: t.missingCells, Sums: []float64{t.weight}, Styles: t.styles,
	}
	for _, s := range t.sources {
		tally.Sums = append(tally.Sums, s.sum, s.missingWeight)
	}
	for _, d := range t.dictionaries {
		tally.Words = append(tally.Words, d.tally())
	}
	return tally
}

// Adopt replaces the table's own sums by the total of all the parts, so that every part learns the same terms.
func (t *Table) Adopt(total rows.Tally) {
	t.rowsSeen, t.rowsKept, t.missingCells = total.Rows, total.Kept, total.Filled
	t.weight, t.styles = total.Sums[0], total.Styles
	for k := range t.sources {
		t.sources[k].sum, t.sources[k].missingWeight = total.Sums[1+2*k], total.Sums[2+2*k]
	}
	for k, words := range total.Words {
		t.dictionaries[k].adopt(words)
	}
}
