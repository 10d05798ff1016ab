package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// totals is what a scan has summed up, beside the sums in the sources and the dictionaries.
type totals struct {
	rowsSeen, rowsKept int
	weight             float64        // of the kept rows
	missingCells       int            // in the features of the kept rows
	styles             coding.Styles  // by styleKey
	currencies         map[int]string // by column
}

// Scan gives use each batch of raw rows, and sums up what the terms are learnt from. See rows.Source.
func (t *Table) Scan(use func(rows.Batch) error) error {
	hasBlankLine := false
	err := t.scanRows(func(p parsed) error {
		if p.notUTF8 {
			t.warnEncoding()
		}
		if p.blankLine > 0 && t.Model != nil && !hasBlankLine {
			t.warnf(diagnostic.RowsDropped, "line %d has no values, so it and any like it get no prediction", message.Line(p.blankLine))
			hasBlankLine = true
		}
		if err := t.checkCurrencies(p.amounts); err != nil {
			return err
		}
		t.styles.Add(p.styles)
		from := t.rowsSeen
		t.rowsSeen += len(p.End)
		if t.Response != nil {
			if t.rowsSeen > len(t.Response.Values) {
				return nil // and go on counting the rows, for the error
			}
			p.Common[rows.Response] = t.Response.Values[from:t.rowsSeen:t.rowsSeen]
		}
		t.warnOfMissingStrata(&p.Batch)
		if !t.isPlain() {
			t.mergeWords(p)
			t.sumUp(&p.Batch)
		}
		return use(p.Batch)
	})
	t.noteBareNumbers()
	for k := range t.dictionaries {
		t.dictionaries[k].decideExact(&t.notation)
	}
	t.scanRows, t.surveyRows, t.blocks, t.body = nil, nil, nil, nil // so that their memory can be freed
	if err == nil && t.Response != nil {
		err = rows.CheckResponses(len(t.Response.Values), t.rowsSeen)
	}
	return err
}

func (t *Table) warnOfMissingStrata(b *rows.Batch) {
	if t.Model == nil || !t.has(rows.Stratum) || !slices.ContainsFunc(*b.MetadataAt(rows.Stratum), math.IsNaN) {
		return
	}
	k := t.metadataColumn[rows.Stratum]
	t.warnOnce(t.withColumn(k, message.New(diagnostic.UnseenLevel, "some rows have no stratum in column %s, so their survival is not known", text.Quote(t.names[k]))))
}

// checkCurrencies returns an error for an amount in another currency than the earlier amounts in its column.
func (t *Table) checkCurrencies(amounts []amount) error {
	for _, a := range amounts {
		if t.currencies == nil {
			t.currencies = map[int]string{}
		}
		earlier := cmp.Or(t.currencies[a.column], a.currency)
		if earlier != a.currency {
			return t.at(a.position, t.cellError(a.column, fmt.Errorf("is in %s, but the rows above are in %s: convert them all to one currency", a.currency, earlier)))
		}
		t.currencies[a.column] = earlier
	}
	return nil
}

// mergeWords adds a batch's words to the table's dictionaries. It changes the raw value of
// each word from its position in the batch's words to its position in the dictionary.
func (t *Table) mergeWords(p parsed) {
	if len(p.words) == 0 {
		return
	}
	renumbered := make([][]float64, len(p.words))
	for k, words := range p.words {
		for _, word := range words {
			renumbered[k] = append(renumbered[k], float64(t.dictionaries[k].add(word)+1))
		}
	}
	renumber := func(v *float64, column int) {
		if dictionary := t.roles[column].dictionary; dictionary > 0 && !math.IsNaN(*v) {
			*v = renumbered[dictionary-1][int(*v)-1]
		}
	}
	for n, index := range p.Index {
		renumber(&p.Value[n], t.sources[index].column)
	}
	for position, column := range t.metadataColumn {
		if t.dictionaryOf(column) == nil {
			continue
		}
		values := *p.MetadataAt(position)
		for i := range values {
			renumber(&values[i], column)
		}
	}
}

// drops reports whether row i of a raw batch is left out for a missing cell.
func (t *Table) drops(b *rows.Batch, i int) bool {
	if t.Model != nil || t.OnlyResponse {
		return false
	}
	if _, values := b.Row(i); t.Missing == "drop" && slices.ContainsFunc(values, math.IsNaN) {
		return true
	}
	isMissing := func(column []float64) bool { return len(column) > 0 && math.IsNaN(column[i]) }
	return slices.ContainsFunc(b.Common[:], isMissing) || slices.ContainsFunc(b.Extra, isMissing)
}

// sumUp adds a batch of parsed rows, whose values are not yet features, to the statistics that the terms are learnt from. Those are the
// number and weight of the rows, each numeric column's weighted sum, each column's weight of missing cells, and each level's count. It skips
// the rows that are dropped for a missing cell.
func (t *Table) sumUp(b *rows.Batch) {
	for i := range b.End {
		if t.drops(b, i) {
			continue
		}
		weight := 1.0
		if len(b.Common[rows.Weight]) > 0 && t.Model == nil {
			weight = b.Common[rows.Weight][i]
		}
		t.rowsKept++
		t.weight += weight
		indices, values := b.Row(i)
		for n, v := range values {
			s := &t.sources[indices[n]]
			if math.IsNaN(v) {
				s.missingWeight += weight
				t.missingCells++
			} else if d := t.dictionaryOf(s.column); d != nil {
				d.wordOf(v).count(weight)
			} else {
				s.sum += weight * v
			}
		}
		for position, column := range t.metadataColumn {
			if d := t.dictionaryOf(column); d != nil {
				if v := (*b.MetadataAt(position))[i]; !math.IsNaN(v) {
					d.wordOf(v).count(weight)
				}
			}
		}
	}
}
