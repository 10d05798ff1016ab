package table

import (
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
)

// Tally is described on rows.Source, as Adopt is.
func (t *Table) Tally() rows.Tally {
	var columns []string
	for k, r := range t.roles {
		name := fmt.Sprintf("%q", t.names[k])
		switch {
		case r.kind >= ignored:
			continue
		case r.kind == date:
			name += " of dates as " + t.sources[r.index].DateOrder
		case r.lexicon > 0:
			name += " of text"
		case k == t.sideColumn[rows.Response] && t.truths != nil:
			name += " of TRUE and FALSE"
		}
		if r.kind == side {
			name += " as " + sentenceName(r.index)
		}
		columns = append(columns, name)
	}
	tally := rows.Tally{
		Layout: "a table with the columns " + strings.Join(columns, ", "),
		Rows:   t.rowsSeen, Kept: t.rowsKept, Filled: t.filled, Sums: []float64{t.weight}, Styles: t.styles,
	}
	for _, s := range t.sources {
		tally.Sums = append(tally.Sums, s.sum, s.lacking)
	}
	for _, l := range t.lexicons {
		tally.Words = append(tally.Words, l.tally())
	}
	return tally
}

func (t *Table) Adopt(total rows.Tally) {
	t.rowsSeen, t.rowsKept, t.filled, t.weight = total.Rows, total.Kept, total.Filled, total.Sums[0]
	t.styles = total.Styles
	for k := range t.sources {
		t.sources[k].sum, t.sources[k].lacking = total.Sums[1+2*k], total.Sums[2+2*k]
	}
	for k, words := range total.Words {
		t.lexicons[k].adopt(words)
	}
}
