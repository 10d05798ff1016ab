package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

func arePositions(columns []modelfile.Column) bool {
	return !slices.ContainsFunc(columns, func(c modelfile.Column) bool { return strings.Trim(c.Name, "0123456789") != "" })
}

func (t *Table) namesTheModelsColumns(cells []string) bool {
	if t.Model == nil || arePositions(coding.Columns(t.Model.Input)) {
		return false
	}
	present := map[string]bool{}
	for _, content := range cells {
		present[cell.Decode(content)] = true
	}
	return !slices.ContainsFunc(coding.Columns(t.Model.Input), func(c modelfile.Column) bool { return c.Name != "" && !present[c.Name] })
}

// followModel finds the model's columns by name or, if it has no names, by their order.
func (t *Table) followModel() error {
	in, columns, features := t.Model.Input, coding.Columns(t.Model.Input), t.features()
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
	case t.headed || !arePositions(columns) || len(features) != len(columns):
		var err error
		if features, err = t.findModelColumns(columns); err != nil {
			return err
		}
	default:
		in = modelfile.Input{} // there are no other columns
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
			t.addLexicon(k, s.Known)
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
	return t.findModelSides(in)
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

func (t *Table) findModelSides(in modelfile.Input) error {
	names := append([]string{
		rows.Response: in.Target, rows.Weight: in.Weights, rows.Offset: in.Offset, rows.Trials: in.Trials, rows.Event: in.Event, rows.Entry: in.Entry, rows.Stratum: in.Strata, rows.FoldTime: "",
	}, in.OtherTargets...)
	t.sideColumn = append(t.sideColumn, slices.Repeat([]int{-1}, max(0, len(names)-len(t.sideColumn)))...)
	for which, name := range names {
		if k := t.named(name); k >= 0 && t.sideColumn[which] < 0 && t.roles[k].kind == ignored && (which != rows.Response || t.Response == nil) {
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
		t.addLexicon(k, coding.NewSpellings(t.Model.Input.StratumNames))
	}
	t.addEventLexicon()
	if t.Model.HasOffset && t.sideColumn[rows.Offset] < 0 {
		return fmt.Errorf("there is no column %s, which the model needs as its offset (--offset names another)", text.Quote(t.Model.Input.Offset))
	}
	if k, labels := t.sideColumn[rows.Response], t.Model.Labels; k >= 0 && labels != nil && !AreTruths(labels) {
		t.anyClasses = true
		t.addLexicon(k, coding.NewSpellings(labels))
	}
	return nil
}
