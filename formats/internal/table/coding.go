package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/text"
	"github.com/reprise-opt/reprise/formats/modelfile"
)

// coder turns raw rows into features. It learns the levels and the means as the rows go by,
// unless a model dictates them.
type coder struct {
	sideColumn [rows.Sides]int // −1 for none
	anyClasses bool            // whether the response's classes are taken as they come
	sources    []source
	lexicons   []lexicon

	width              int // the number of features
	rowsSeen, rowsKept int
	weight             float64 // of the kept rows
	filled             int     // missing cells
}

// source is a column that gives features.
type source struct {
	modelfile.Column
	column       int
	first        int32   // its first feature
	sum, lacking float64 // over the kept rows, by weight
}

// lexicon is the words of one column, in the order first seen.
type lexicon struct {
	position map[string]int
	words    []string
	weights  []float64 // of the kept rows; negative if there is none
	code     []float64 // what each becomes; negative for nothing
}

func (l *lexicon) add(word string) int {
	if _, seen := l.position[word]; !seen {
		l.position[word], l.words, l.weights, l.code = len(l.words), append(l.words, word), append(l.weights, -1), append(l.code, -1)
	}
	return l.position[word]
}

// arrange codes the words of the kept rows in their order, and returns them.
func (l *lexicon) arrange() []string {
	words := slices.DeleteFunc(slices.Clone(l.words), func(word string) bool { return l.weights[l.position[word]] < 0 })
	slices.SortFunc(words, compareLevels)
	for n, word := range words {
		l.code[l.position[word]] = float64(n)
	}
	return words
}

// twins returns two words that may be one, spelt in two ways, or nil.
func twins(words []string) []string {
	seen := map[string]string{}
	for _, word := range words {
		key := strings.TrimRight(strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(word))), " "), ".")
		if other, twice := seen[key]; twice {
			return []string{other, word}
		}
		seen[key] = word
	}
	return nil
}

func (t *Table) addLexicon(column int, known []string) {
	l := lexicon{position: map[string]int{}}
	for n, word := range known {
		at := l.add(word)
		l.code[at] = float64(n)
	}
	t.lexicons = append(t.lexicons, l)
	t.roles[column].lexicon = int32(len(t.lexicons))
}

// lexiconOf returns that of a column, or nil.
func (t *Table) lexiconOf(column int) *lexicon {
	if column < 0 || t.roles[column].lexicon == 0 {
		return nil
	}
	return &t.lexicons[t.roles[column].lexicon-1]
}

// missing returns what is done about missing cells, or "" if they are errors.
func (t *Table) missing() string {
	if t.Model != nil && t.Model.Input.Missing == "mean" {
		return cmp.Or(t.Missing, "mean")
	}
	return t.Missing
}

// isPlain reports whether raw rows are the features as they stand.
func (t *Table) isPlain() bool { return len(t.lexicons) == 0 && t.missing() == "" }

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
		from := t.rowsSeen
		t.rowsSeen += len(p.End)
		if t.Response != nil {
			if t.rowsSeen > len(t.Response.Values) {
				return nil // and go on counting
			}
			p.Side[rows.Response] = t.Response.Values[from:t.rowsSeen:t.rowsSeen]
		}
		if !t.isPlain() {
			t.merge(p)
			t.observe(&p.Batch)
		}
		return use(p.Batch)
	})
	t.scan = nil
	if err == nil && t.Response != nil {
		err = rows.CheckResponses(len(t.Response.Values), t.rowsSeen)
	}
	return err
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
			change(&p.Side[which][i], column)
		}
	}
}

// drops reports whether a row is left out for a missing cell.
func (t *Table) drops(b *rows.Batch, i int) bool {
	if t.Model != nil || t.OnlyResponse {
		return false
	}
	_, values := b.Row(i)
	return t.Missing == "drop" && slices.ContainsFunc(values, math.IsNaN) ||
		slices.ContainsFunc(b.Side[:], func(side []float64) bool { return len(side) > 0 && math.IsNaN(side[i]) })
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
		note := func(l *lexicon, v float64) { l.weights[int(v)-1] = max(l.weights[int(v)-1], 0) + weight }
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
			if l := t.lexiconOf(column); l != nil && !math.IsNaN(b.Side[which][i]) {
				note(l, b.Side[which][i])
			}
		}
	}
}

func (t *Table) prepareCoding() {
	t.width = 0
	for k := range t.sources {
		t.sources[k].first, t.width = int32(t.width), t.width+t.sources[k].Features()
	}
}

func (t *Table) Describe() (d rows.Description, err error) {
	d.Warnings = slices.Clone(t.warnings)
	for which, name := range [...]*string{rows.Response: &d.Target, rows.Weight: &d.Weights, rows.Offset: &d.Offset, rows.Fold: &d.Folds} {
		if k := t.sideColumn[which]; k >= 0 {
			*name = t.names[k]
		}
	}
	if t.Model != nil {
		d.Columns, d.Warnings = t.Model.Columns, append(d.Warnings, t.unknownWords()...)
		return d, nil
	}
	if !t.isPlain() && t.rowsKept == 0 {
		return d, fmt.Errorf("each of the %d rows has a missing cell: --ignore leaves out a column that is mostly empty", t.rowsSeen)
	}
	if t.Missing != "" && t.weight == 0 {
		return d, fmt.Errorf("the weights of all %d rows are 0", t.rowsKept)
	}
	if err := cmp.Or(t.describeFeatures(&d), t.describeClasses(&d)); err != nil {
		return d, err
	}
	if l := t.lexiconOf(t.sideColumn[rows.Fold]); l != nil {
		l.numberFolds()
	}
	d.Missing, d.MissingMarks = t.Missing, t.MissingMarks
	if t.Missing != "" && t.rowsKept < t.rowsSeen {
		d.Warnings = append(d.Warnings, fmt.Sprintf("%d of %d rows are left out for a missing cell", t.rowsSeen-t.rowsKept, t.rowsSeen))
	}
	if t.filled > 0 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("missing cells are filled in with their column's mean: %d of them", t.filled))
	}
	return d, t.Limits.CheckColumns(int64(d.Columns))
}

// numberFolds keeps the user's numbers if they are whole, and otherwise counts from 1.
func (l *lexicon) numberFolds() {
	words := l.arrange()
	own := !slices.ContainsFunc(words, func(word string) bool {
		n, err := strconv.Atoi(word)
		return err != nil || strconv.Itoa(n) != word || len(word) > 15
	})
	for _, word := range words {
		code := &l.code[l.position[word]]
		*code++
		if own {
			*code, _ = text.Number(word)
		}
	}
}

func (t *Table) describeFeatures(d *rows.Description) error {
	coded := t.Missing != ""
	for k := range t.sources {
		s := &t.sources[k]
		s.Name, s.Means = t.names[s.column], nil
		present, l := t.weight-s.lacking, t.lexiconOf(s.column)
		if t.Missing != "" && !(present > 1e-12*t.weight) {
			return fmt.Errorf("column %s has no values to take a mean of: leave it out with --ignore", text.Quote(s.Name))
		}
		if l == nil {
			d.Names, s.Means = append(d.Names, s.Name), []float64{s.sum / present}
		} else {
			s.Levels, coded = l.arrange(), true
		}
		if l != nil && twins(s.Levels) != nil {
			d.Warnings = append(d.Warnings, fmt.Sprintf("column %s has levels that differ only in letter case or the like, and are kept apart: %s", text.Quote(s.Name), list(twins(s.Levels))))
		}
		for _, level := range s.Levels {
			d.Names, s.Means = append(d.Names, s.Name+"="+level), append(s.Means, l.weights[l.position[level]]/present)
		}
		if t.Missing == "" {
			s.Means = nil
		} else if mean := s.Means[0]; mean-mean != 0 {
			return fmt.Errorf("column %s has values too large to take a mean of", text.Quote(s.Name))
		}
	}
	for k := 0; coded && k < len(t.sources); k++ {
		d.Coding = append(d.Coding, t.sources[k].Column)
	}
	t.prepareCoding()
	d.Columns = t.width
	return nil
}

func (t *Table) describeClasses(d *rows.Description) error {
	l := t.lexiconOf(t.sideColumn[rows.Response])
	d.Labels = t.truths
	if t.Response != nil {
		d.Labels = t.Response.Labels
	}
	if l == nil {
		return nil
	}
	const remedy = "--categorical with the column's name takes them as they are"
	d.Labels = l.arrange()
	switch {
	case t.anyClasses:
	case twins(d.Labels) != nil:
		return fmt.Errorf("the classes %s in column %s differ only in letter case or the like: spell them alike (%s)", list(twins(d.Labels)), text.Quote(d.Target), remedy)
	case len(d.Labels) > 4 && 2*len(d.Labels) > t.rowsKept:
		return fmt.Errorf("the response, column %s, has %d different texts in %d rows, which do not look like classes: choose it with --target (%s)",
			text.Quote(d.Target), len(d.Labels), t.rowsKept, remedy)
	}
	return nil
}

// unknownWords lists the levels and the classes that the model does not have.
func (t *Table) unknownWords() (warnings []string) {
	for k := range t.roles {
		l := t.lexiconOf(k)
		if l == nil || !slices.Contains(l.code, -1) {
			continue
		}
		unknown := list(l.words[slices.Index(l.code, -1):])
		if k == t.sideColumn[rows.Response] {
			warnings = append(warnings, fmt.Sprintf("the model does not have the classes %s of column %s", unknown, text.Quote(t.names[k])))
		} else {
			warnings = append(warnings, fmt.Sprintf("the model does not have the levels %s of column %s, so they count as none of its own", unknown, text.Quote(t.names[k])))
		}
	}
	return warnings
}

func (t *Table) Code(b rows.Batch) (coded rows.Batch) {
	if t.isPlain() {
		return b
	}
	for i := range b.End {
		if t.drops(&b, i) {
			continue
		}
		indices, values := b.Row(i)
		for n, v := range values {
			t.codeCell(&coded, &t.sources[indices[n]], v)
		}
		coded.EndRow()
		for which, side := range b.Side {
			if len(side) > 0 {
				coded.Side[which] = append(coded.Side[which], t.codeSide(which, side[i]))
			}
		}
	}
	return coded
}

func (t *Table) codeCell(to *rows.Batch, s *source, v float64) {
	switch l := t.lexiconOf(s.column); {
	case math.IsNaN(v) && t.missing() == "mean":
		for n, mean := range s.Means {
			to.Add(s.first+int32(n), mean)
		}
	case l == nil || math.IsNaN(v):
		to.Add(s.first, v)
	case l.code[int(v)-1] >= 0:
		to.Add(s.first+int32(l.code[int(v)-1]), 1)
	}
}

// codeSide gives +Inf for a class that the model does not have.
func (t *Table) codeSide(which int, v float64) float64 {
	switch l := t.lexiconOf(t.sideColumn[which]); {
	case l == nil || math.IsNaN(v):
		return v
	case t.Model == nil:
		return l.code[int(v)-1]
	case l.code[int(v)-1] < 0:
		return math.Inf(1)
	default:
		return t.Model.Classes[int(l.code[int(v)-1])]
	}
}
