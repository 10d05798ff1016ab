package table

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// followModel finds the model's columns by name or, if it has no names, by their order.
func (t *Table) followModel() error {
	in, columns, features := t.Model.Input, t.modelColumns, t.features()
	locate := t.named
	if columns == nil && len(features) == t.Model.Columns+1 && t.sideColumn[rows.Response] < 0 {
		_, features = t.setSide(rows.Response, features[len(features)-1]), features[:len(features)-1]
	}
	switch {
	case columns == nil && len(features) != t.Model.Columns && in.Format != "csv" && in.Format != "tsv":
		return fmt.Errorf("there are %d columns of features, but the model has %d, and no names to match them by", len(features), t.Model.Columns)
	case columns == nil:
		columns = make([]modelfile.Column, t.Model.Columns)
		if len(features) < len(columns) {
			return fmt.Errorf("there are %d columns of features, but the model has %d", len(features), len(columns))
		}
	case t.matchesByPosition():
		var err error
		if features, locate, err = t.findByPosition(features); err != nil {
			return err
		}
	case t.headed || !arePositions(columns) || len(features) != len(columns):
		var err error
		if features, err = t.findModelColumns(columns); err != nil {
			return err
		}
	default:
		locate = noColumn
	}
	for k, r := range t.roles {
		if r.kind == number {
			t.roles[k].kind = ignored
		}
	}
	for n, c := range columns {
		k, s := features[n], source{column: features[n], Coder: coding.ForModel(t.Model.Input, c, t.width, &t.notation)}
		if t.width += c.Features(); k < 0 {
			continue
		}
		t.roles[k] = role{index: int32(len(t.sources)), doubtsPlain: s.ExpectsPercent()}
		if s.Known != nil {
			t.roles[k].kind = category
			t.addModelLexicon(k, c.Name, s.Known)
		} else if s.DateOrder != "" {
			t.roles[k].kind, t.hasDates = date, true
			t.followDates(&s)
		}
		t.sources = append(t.sources, s)
	}
	for _, name := range t.Keep {
		k, err := t.find(name)
		if err != nil {
			return err
		}
		t.kept = append(t.kept, k)
	}
	return t.findModelSides(in, locate)
}

func noColumn(string) int { return -1 }

// addModelLexicon gives a column the levels that the model has under a name.
func (t *Table) addModelLexicon(column int, name string, known *coding.Spellings) {
	t.addLexicon(column, known)
	t.lexiconOf(column).exact = slices.Contains(t.remembered.ExactLevels, name)
}

// matchesByPosition reports whether the model's table had no header, and this one has no header that
// uses the same positions for names. The names 0, 1, 2, … from pandas are not those.
func (t *Table) matchesByPosition() bool {
	if t.remembered.UnnamedColumns == 0 || len(t.modelColumns) == 0 {
		return false
	}
	lacksName := func(c modelfile.Column) bool { return t.named(c.Name) < 0 }
	return !t.headed || t.named("0") >= 0 || slices.ContainsFunc(t.modelColumns, lacksName)
}

// findByPosition finds the columns of a model whose table had no header. It is given the columns
// that have no other role so far, and also returns a function that finds any of the model's names.
func (t *Table) findByPosition(features []int) (found []int, locate func(name string) int, err error) {
	if t.headed {
		t.warnf("the first row is read as names, but the model's table had none, so the columns are matched by their positions")
	}
	if len(features) == len(t.modelColumns) {
		return features, noColumn, nil
	}
	trained, shift := t.remembered.UnnamedColumns, 0
	hadRowNames := t.remembered.RowNames == "yes"
	switch hasRowNames := t.headed && t.roles[0].kind == ignored && isNameless(t.names[0]); {
	case hasRowNames && !hadRowNames:
		shift = 1
	case hadRowNames && !hasRowNames && t.writtenColumns() < trained && !t.startsWithRowNames(t.body):
		shift = -1
	}
	locate = func(name string) int {
		position, err := strconv.Atoi(name)
		if err != nil || position > trained {
			return t.named(name) // of a constant column
		}
		if k := position - 1 + shift; k < t.writtenColumns() {
			return max(k, -1)
		}
		return -1
	}
	for _, c := range t.modelColumns {
		k := locate(c.Name)
		if k < 0 || t.roles[k].kind != number {
			return nil, nil, fmt.Errorf("there is no column %s, which the model needs: its table had %d columns and no header, and this one has %d", c.Name, trained, t.writtenColumns())
		}
		found = append(found, k)
	}
	lacksOnlyTheResponse := t.writtenColumns()-shift == trained-1 && t.Model.Input.Target == strconv.Itoa(trained)
	if shift < 0 || t.writtenColumns()-shift != trained && !lacksOnlyTheResponse {
		t.warnf("there are %d columns, but the model's table had %d and no header, so check that its first feature is column %d here", t.writtenColumns(), trained, found[0]+1)
	}
	return found, locate, nil
}

func (t *Table) findModelColumns(columns []modelfile.Column) (found []int, err error) {
	place := map[string]int{}
	for k, name := range t.names {
		if _, twice := place[name]; twice && t.roles[k].kind == number {
			k = -1
		}
		place[name] = k
	}
	var lacking []string
	for _, c := range columns {
		k, exact := place[c.Name]
		if !exact {
			k = t.named(c.Name)
		}
		switch {
		case c.Name == "": // which the model does not use
			found = append(found, -1)
		case exact && k < 0:
			return nil, fmt.Errorf("two columns are named %s", text.Quote(c.Name))
		case k < 0 || t.roles[k].kind != number:
			lacking = append(lacking, c.Name)
		default:
			found, t.roles[k].kind = append(found, k), category // so that no other name takes it
		}
		if len(lacking) > 12 {
			break
		}
	}
	if lacking != nil {
		return nil, fmt.Errorf("there is no column %s, which the model needs; the columns are %s", text.List(lacking), text.List(t.names))
	}
	return found, nil
}

// findModelSides is given a function that returns the position of the column with a name in the model, or −1.
func (t *Table) findModelSides(in modelfile.Input, locate func(name string) int) error {
	names := append([]string{
		rows.Response: in.Target, rows.Weight: in.Weights, rows.Offset: in.Offset, rows.Trials: in.Trials, rows.Event: in.Event, rows.Entry: in.Entry, rows.Stratum: in.Strata, rows.FoldTime: "",
	}, in.OtherTargets...)
	t.sideColumn = append(t.sideColumn, slices.Repeat([]int{-1}, max(0, len(names)-len(t.sideColumn)))...)
	for which, name := range names {
		if k := locate(name); k >= 0 && t.sideColumn[which] < 0 && t.roles[k].kind == ignored && (which != rows.Response || t.Response == nil) {
			t.roles[k], t.sideColumn[which] = role{kind: side, index: int32(which)}, k
		}
	}
	t.sideCoders = make([]coding.Coder, len(t.sideColumn))
	for which, name := range names {
		if k := t.sideColumn[which]; k >= 0 && name != "" {
			t.sideCoders[which] = coding.ForModel(in, modelfile.Column{Name: name}, 0, &t.notation)
			t.roles[k].doubtsPlain = t.sideCoders[which].ExpectsPercent()
		}
	}
	if k := t.sideColumn[rows.Stratum]; k >= 0 {
		t.addModelLexicon(k, in.Strata, coding.NewSpellings(in.StratumNames))
	}
	t.addEventLexicon()
	if t.Model.HasOffset && t.sideColumn[rows.Offset] < 0 {
		return fmt.Errorf("there is no column %s, which the model needs as its offset (--offset names another)", text.Quote(t.Model.Input.Offset))
	}
	if k, labels := t.sideColumn[rows.Response], t.Model.Labels; k >= 0 && labels != nil && !AreTruths(labels) {
		t.anyClasses = true
		t.addModelLexicon(k, in.Target, coding.NewSpellings(labels))
	}
	return nil
}
