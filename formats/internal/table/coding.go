package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// coder turns raw rows into features. It learns the levels and the means as the rows go by,
// unless a model dictates them.
type coder struct {
	sideColumn []int // −1 for none
	sideCoders []coding.Coder
	styles     coding.Styles // by styleKey
	hasDates   bool
	anyClasses bool // whether the response's classes are taken as they come
	sources    []source
	lexicons   []lexicon
	currencies map[int]string // by column

	width              int // the number of features
	rowsSeen, rowsKept int
	weight             float64 // of the kept rows
	filled             int     // missing cells
}

// source is a column that gives features.
type source struct {
	coding.Coder
	column       int
	sum, lacking float64 // over the kept rows, by weight
	// mayHaveYearFirst says that no date can settle the order, since each can also be read with the year first.
	mayHaveYearFirst bool
}

// isPlain reports whether raw rows are the features as they stand.
func (t *Table) isPlain() bool {
	return len(t.lexicons) == 0 && t.Missing == "" && (t.Model == nil || t.width == len(t.sources)) && !t.hasDates
}

// Scan is described on rows.Source, as Describe and Code are.
func (t *Table) Scan(use func(rows.Batch) error) error {
	warned := false
	err := t.scan(func(p parsed) error {
		if p.notUTF8 {
			t.warnEncoding()
		}
		if p.blankLine > 0 && t.Model != nil && !warned {
			t.warnf("line %d has no values, so it and any like it get no prediction", p.blankLine)
			warned = true
		}
		if err := t.checkCurrencies(p.amounts); err != nil {
			return err
		}
		t.styles.Add(p.styles)
		from := t.rowsSeen
		t.rowsSeen += len(p.End)
		if t.Response != nil {
			if t.rowsSeen > len(t.Response.Values) {
				return nil // and go on counting
			}
			p.Side[rows.Response] = t.Response.Values[from:t.rowsSeen:t.rowsSeen]
		}
		if t.Model != nil && t.sideColumn[rows.Stratum] >= 0 && slices.ContainsFunc(*p.SideAt(rows.Stratum), math.IsNaN) {
			t.warnOncef("some rows have no stratum in column %s, so their survival is not known", text.Quote(t.names[t.sideColumn[rows.Stratum]]))
		}
		if !t.isPlain() {
			t.merge(p)
			t.observe(&p.Batch)
		}
		return use(p.Batch)
	})
	t.noteBareNumbers()
	for k := range t.lexicons {
		t.lexicons[k].decideExact(&t.notation)
	}
	t.scan, t.blocks, t.body = nil, nil, nil
	if err == nil && t.Response != nil {
		err = rows.CheckResponses(len(t.Response.Values), t.rowsSeen)
	}
	return err
}

func (t *Table) checkCurrencies(amounts []amount) error {
	for _, a := range amounts {
		if t.currencies == nil {
			t.currencies = map[int]string{}
		}
		if t.currencies[a.column] = cmp.Or(t.currencies[a.column], a.currency); t.currencies[a.column] != a.currency {
			return text.AtLine(a.line, fmt.Errorf("%s is in %s, but the rows above are in %s: convert them all to one currency", t.describe(a.column), a.currency, t.currencies[a.column]))
		}
	}
	return nil
}

// merge makes a batch's words positions in the table's lexicons.
func (t *Table) merge(p parsed) {
	renumber := make([][]float64, len(p.words))
	for k, words := range p.words {
		for _, word := range words {
			renumber[k] = append(renumber[k], float64(t.lexicons[k].add(word)+1))
		}
	}
	change := func(v *float64, column int) {
		if lexicon := t.roles[column].lexicon; lexicon > 0 && !math.IsNaN(*v) {
			*v = renumber[lexicon-1][int(*v)-1]
		}
	}
	for n := 0; n < len(p.Index) && len(p.words) > 0; n++ {
		change(&p.Value[n], t.sources[p.Index[n]].column)
	}
	for which, column := range t.sideColumn {
		for i := 0; column >= 0 && i < len(p.End); i++ {
			change(&(*p.SideAt(which))[i], column)
		}
	}
}

// drops reports whether a row is left out for a missing cell.
func (t *Table) drops(b *rows.Batch, i int) bool {
	if t.Model != nil || t.OnlyResponse {
		return false
	}
	_, values := b.Row(i)
	lacks := func(side []float64) bool { return len(side) > 0 && math.IsNaN(side[i]) }
	return t.Missing == "drop" && slices.ContainsFunc(values, math.IsNaN) || slices.ContainsFunc(b.Side[:], lacks) || slices.ContainsFunc(b.Extra, lacks)
}

func (t *Table) observe(b *rows.Batch) {
	for i := range b.End {
		if t.drops(b, i) {
			continue
		}
		weight := 1.0
		if len(b.Side[rows.Weight]) > 0 && t.Model == nil {
			weight = b.Side[rows.Weight][i]
		}
		note := func(l *lexicon, v float64) { l.words[int(v)-1].count(weight) }
		t.rowsKept, t.weight = t.rowsKept+1, t.weight+weight
		indices, values := b.Row(i)
		for n, v := range values {
			if s := &t.sources[indices[n]]; math.IsNaN(v) {
				s.lacking, t.filled = s.lacking+weight, t.filled+1
			} else if l := t.lexiconOf(s.column); l != nil {
				note(l, v)
			} else {
				s.sum += weight * v
			}
		}
		for which, column := range t.sideColumn {
			if l := t.lexiconOf(column); l != nil && !math.IsNaN((*b.SideAt(which))[i]) {
				note(l, (*b.SideAt(which))[i])
			}
		}
	}
}

func (t *Table) Code(b rows.Batch) (coded rows.Batch) {
	if t.isPlain() {
		return b
	}
	coded.Index, coded.Value = make([]int32, 0, len(b.Index)+len(b.Index)/8), make([]float64, 0, len(b.Index)+len(b.Index)/8)
	for i := range b.End {
		if t.drops(&b, i) {
			continue
		}
		indices, values := b.Row(i)
		for n, v := range values {
			t.codeCell(&coded, &t.sources[indices[n]], v)
		}
		coded.EndRow()
		for which := range rows.Sides + len(b.Extra) {
			if side := *b.SideAt(which); len(side) > 0 {
				to := coded.SideAt(which)
				*to = append(*to, t.codeSide(which, side[i]))
			}
		}
	}
	return coded
}

func (t *Table) codeCell(to *rows.Batch, s *source, v float64) {
	l, missing := t.lexiconOf(s.column), math.IsNaN(v)
	if missing && t.Missing != "mean" || !missing && t.roles[s.column].kind == number {
		to.Add(int32(s.First), v)
		return
	}
	if l != nil && !missing {
		v = l.words[int(v)-1].code
	}
	s.Code(v, func(feature int, value float64) {
		if value != 0 || missing && s.Indicator { // whose place each fold fills anew
			to.Index, to.Value = append(to.Index, int32(feature)), append(to.Value, value)
		}
	})
}

// codeSide gives +Inf for a class that the model does not have.
func (t *Table) codeSide(which int, v float64) float64 {
	switch l := t.lexiconOf(t.sideColumn[which]); {
	case l == nil || math.IsNaN(v):
		return v
	case t.Model == nil || which != rows.Response:
		return l.words[int(v)-1].code
	case l.words[int(v)-1].code < 0:
		return math.Inf(1)
	default:
		return t.Model.Classes[int(l.words[int(v)-1].code)]
	}
}
