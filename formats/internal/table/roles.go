package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/text"
	"github.com/reprise-opt/reprise/formats/modelfile"
)

// kind is what becomes of a column.
type kind uint8

const (
	number kind = iota
	category
	side
	ignored
	unnamed // which must be empty
)

type role struct {
	kind kind
	// index is a position among the columns that give features, or one of the rows.Sides.
	index int32
	// lexicon is 1 more than the position of the column's words, or 0 if it holds numbers.
	lexicon int32
}

func (r role) numeric() bool { return r.lexicon == 0 && (r.kind == number || r.kind == side) }

var sideNames = [rows.Sides]string{"the response", "the weights", "the offset", "the folds"}

// assign gives each column its role.
func (t *Table) assign(body []record) error {
	t.roles, t.sideColumn = make([]role, len(t.names)), [rows.Sides]int{-1, -1, -1, -1}
	if len(t.names) == 0 {
		return ErrEmpty
	}
	if err := t.leaveOut(body); err != nil {
		return err
	}
	for which, name := range t.Sides {
		if name == "" {
			continue
		}
		k, err := t.find(name)
		if err = cmp.Or(err, t.setSide(which, k)); err != nil {
			return err
		}
	}
	if t.Model != nil {
		return t.followModel()
	}
	if t.Response == nil && t.sideColumn[rows.Response] < 0 {
		if features := t.features(); len(features) > 0 {
			_ = t.setSide(rows.Response, features[len(features)-1]) // which has no other role
		}
	}
	if err := t.checkNames(); err != nil {
		return err
	}
	return t.assignWords(body)
}

// leaveOut marks the row names, the columns to ignore, and those with no name.
func (t *Table) leaveOut(body []record) error {
	for k, name := range t.names {
		if sorts, _ := t.profile(body[:min(len(body), 50)*btoi(name == "")], k); name == "" && sorts[numeral]+sorts[word] == 0 {
			t.roles[k].kind = unnamed
		}
	}
	first := max(0, slices.IndexFunc(t.roles, func(r role) bool { return r.kind != unnamed }))
	switch nameless := t.names[first] == "" || t.names[first] == "Unnamed: 0"; {
	case t.RowNames == nil && nameless:
		t.warnf("the first column has no name, so it is taken for row names and left out (--row-names no keeps it)")
		t.roles[first].kind = ignored
	case t.RowNames != nil && *t.RowNames:
		t.roles[first].kind = ignored
	case t.names[first] == "":
		t.names[first] = strconv.Itoa(first + 1)
	}
	for _, name := range t.Ignore {
		k, err := t.find(name)
		if err != nil {
			return err
		}
		t.roles[k].kind = ignored
	}
	return nil
}

func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}

func (t *Table) setSide(which, column int) error {
	if column < 0 {
		return nil
	}
	switch r := t.roles[column]; r.kind {
	case side:
		return fmt.Errorf("column %s cannot be both %s and %s", text.Quote(t.names[column]), sideNames[r.index], sideNames[which])
	case ignored:
		return fmt.Errorf("column %s cannot be both left out and %s", text.Quote(t.names[column]), sideNames[which])
	}
	t.roles[column], t.sideColumn[which] = role{kind: side, index: int32(which)}, column
	return nil
}

// features returns the columns that have no other role so far.
func (t *Table) features() (columns []int) {
	for k, r := range t.roles {
		if r.kind == number || r.kind == category {
			columns = append(columns, k)
		}
	}
	return columns
}

func (t *Table) checkNames() error {
	seen := map[string]int{}
	for k, name := range t.names {
		if !t.headed || t.roles[k].kind >= ignored {
			continue
		}
		if name == "" {
			return fmt.Errorf("column %d has no name: give it one, or leave it out with --ignore %[1]d", k+1)
		}
		if _, twice := seen[name]; twice {
			return fmt.Errorf("two columns are named %s: rename one, or leave it out with --ignore %d", text.Quote(name), k+1)
		}
		seen[name] = k
	}
	switch features := t.features(); {
	case t.OnlyResponse && len(features) > 0 && t.Sides[rows.Response] == "":
		return fmt.Errorf("there are %d columns, but a response is one: choose it with --target", len(features)+1)
	case t.OnlyResponse:
		for _, k := range features {
			t.roles[k].kind = ignored
		}
	case t.Response == nil && (len(t.names) < 2 || t.sideColumn[rows.Response] < 0):
		return errors.New("there is only one column, but a table needs features and a response (--separator and --skip say how it is written)")
	}
	return nil
}

// assignWords numbers the features, and finds the columns that hold words.
func (t *Table) assignWords(body []record) error {
	for _, name := range t.Categorical {
		k, err := t.find(name)
		switch {
		case err != nil:
			return err
		case k == t.sideColumn[rows.Response]:
			t.anyClasses = true
		case t.roles[k].kind > category:
			return fmt.Errorf("column %s cannot be categorical, since it is not a feature", text.Quote(t.names[k]))
		default:
			t.roles[k].kind = category
		}
	}
	for n, k := range t.features() {
		t.roles[k].index, t.sources = int32(n), append(t.sources, source{column: k})
		if t.roles[k].kind == category {
			t.addLexicon(k, nil)
		}
	}
	if k := t.sideColumn[rows.Response]; k >= 0 && (t.anyClasses || t.guessClasses(body, k)) {
		t.addLexicon(k, nil)
	}
	if k := t.sideColumn[rows.Fold]; k >= 0 {
		t.addLexicon(k, nil)
	}
	return nil
}

// modelColumns returns those that the model's features come from, or nil if it has no names.
func (t *Table) modelColumns() []modelfile.Column {
	columns := t.Model.Input.Coding
	for k := 0; t.Model.Input.Coding == nil && k < len(t.Model.Input.Names); k++ {
		columns = append(columns, modelfile.Column{Name: t.Model.Input.Names[k]})
	}
	return columns
}

func arePositions(columns []modelfile.Column) bool {
	return !slices.ContainsFunc(columns, func(c modelfile.Column) bool { return strings.Trim(c.Name, "0123456789") != "" })
}

func (t *Table) namesTheModelsColumns(cells []string) bool {
	if t.Model == nil || arePositions(t.modelColumns()) {
		return false
	}
	present := map[string]bool{}
	for _, cell := range cells {
		present[decode(cell)] = true
	}
	return !slices.ContainsFunc(t.modelColumns(), func(c modelfile.Column) bool { return !present[c.Name] })
}

// followModel finds the model's columns by name or, if it has no names, by their order.
func (t *Table) followModel() error {
	in, columns, features := t.Model.Input, t.modelColumns(), t.features()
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
		t.roles[features[n]], t.sources = role{index: int32(n)}, append(t.sources, source{column: features[n], Column: c})
		if c.Levels != nil {
			t.roles[features[n]].kind = category
			t.addLexicon(features[n], c.Levels)
		}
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
		return nil, fmt.Errorf("there is no column %s, which the model needs; the columns are %s", list(lacking), list(t.names))
	}
	return found, nil
}

func (t *Table) findModelSides(in modelfile.Input) error {
	for which, name := range [...]string{rows.Response: in.Target, rows.Weight: in.Weights, rows.Offset: in.Offset} {
		if k := t.named(name); k >= 0 && t.sideColumn[which] < 0 && t.roles[k].kind == ignored && (which != rows.Response || t.Response == nil) {
			t.roles[k], t.sideColumn[which] = role{kind: side, index: int32(which)}, k
		}
	}
	if t.Model.HasOffset && t.sideColumn[rows.Offset] < 0 {
		return fmt.Errorf("there is no column %s, which the model needs as its offset (--offset names another)", text.Quote(t.Model.Input.Offset))
	}
	if k, labels := t.sideColumn[rows.Response], t.Model.Labels; k >= 0 && labels != nil && !AreTruths(labels) {
		t.anyClasses = true
		t.addLexicon(k, labels)
	}
	t.prepareCoding()
	return nil
}

// AreTruths reports whether the labels are FALSE and TRUE.
func AreTruths(labels []string) bool {
	return len(labels) == 2 && strings.EqualFold(labels[0], "false") && strings.EqualFold(labels[1], "true")
}

// named returns the column with a name, or the only one that has it in another letter case, or −1.
func (t *Table) named(name string) int {
	name = decode(name)
	if name == "" {
		return -1
	}
	if k := slices.Index(t.names, name); k >= 0 {
		return k
	}
	near := func(other string) bool { return strings.EqualFold(other, name) }
	if k := slices.IndexFunc(t.names, near); k >= 0 && !slices.ContainsFunc(t.names[k+1:], near) {
		return k
	}
	return -1
}

// find is named for the user's own choice of a column, which may also be a position from 1.
func (t *Table) find(name string) (int, error) {
	if k := t.named(name); k >= 0 {
		return k, nil
	}
	if k, err := strconv.Atoi(strings.TrimSpace(name)); err == nil && k >= 1 && k <= len(t.names) {
		return k - 1, nil
	}
	return -1, fmt.Errorf("there is no column %s; the columns are %s", text.Quote(strings.TrimSpace(name)), list(t.names))
}

// list quotes some of many names.
func list(names []string) string {
	var quoted []string
	for k, name := range names {
		if k < 8 || k >= len(names)-2 || len(names) <= 12 {
			quoted = append(quoted, text.Quote(name))
		} else if k == 8 {
			quoted = append(quoted, "…")
		}
	}
	return strings.Join(quoted, ", ")
}
