package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// kind is what becomes of a column.
type kind uint8

const (
	number kind = iota
	date
	category
	side
	ignored
	unnamed // which must be empty
)

type role struct {
	kind kind
	// doubtsPlain says that even a plain number must go through the column's coder.
	doubtsPlain bool
	// index is a position among the columns that give features, or one of the rows.Sides.
	index int32
	// lexicon is 1 more than the position of the column's words, or 0 if it holds numbers.
	lexicon int32
}

func (r role) numeric() bool { return r.lexicon == 0 && (r.kind == number || r.kind == side) }

// takesPlain reports whether a plain number in the column needs no more than parsing.
func (r role) takesPlain() bool { return r.numeric() && !r.doubtsPlain }

// sideName returns a side's name in a sentence, and its role.
func sideName(which int32) (name, role string) {
	names := [...][2]string{
		{"the response", "target"}, {"the weights", "weight"}, {"the offset", "offset"}, {"the folds", "fold"}, {"the trials", "trials"}, {"the events", "event"},
		{"the entry times", "entry"}, {"the strata", "strata"}, {"the folds' groups", "fold_groups"}, {"the folds' times", "fold_time"}, {"another response", "target"},
	}[min(which, rows.OtherResponses)]
	return names[0], names[1]
}

func sentenceName(which int32) string {
	name, _ := sideName(which)
	return name
}

// assign gives each column its role.
func (t *Table) assign(body []record) error {
	t.roles, t.sideColumn = make([]role, len(t.names)), slices.Repeat([]int{-1}, len(t.Sides))
	t.sideCoders = make([]coding.Coder, len(t.Sides))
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
	if t.EventValue != "" && t.sideColumn[rows.Event] < 0 {
		return errors.New("there is an event value, but no column of events: name it with --event")
	}
	if t.Response == nil && t.sideColumn[rows.Response] < 0 && !t.Auto {
		isConstant := func(column int) bool { return column >= t.writtenColumns() }
		if features := slices.DeleteFunc(t.features(), isConstant); len(features) > 0 {
			_ = t.setSide(rows.Response, features[len(features)-1]) // which has no other role
			t.defaultTarget = true
		}
	}
	if err := t.checkNames(); err != nil {
		return err
	}
	return t.noteWishes()
}

// leaveOut marks the row names, the columns to ignore, and those with no name.
func (t *Table) leaveOut(body []record) error {
	for k, name := range t.names {
		if sorts, _ := t.profile(body[:min(len(body), 50)*btoi(name == "")], k); name == "" && sorts[cell.Numeral]+sorts[cell.Word] == 0 {
			t.roles[k].kind = unnamed
		}
	}
	first := max(0, slices.IndexFunc(t.roles, func(r role) bool { return r.kind != unnamed }))
	switch nameless := isNameless(t.names[first]); {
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

// isNameless reports whether a first column has no name, or the one that pandas gives such a column.
func isNameless(name string) bool { return name == "" || name == "Unnamed: 0" }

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
		return fmt.Errorf("column %s cannot be both %s and %s", text.Quote(t.names[column]), sentenceName(r.index), sentenceName(int32(which)))
	case ignored:
		return fmt.Errorf("column %s cannot be both left out and %s", text.Quote(t.names[column]), sentenceName(int32(which)))
	}
	t.roles[column], t.sideColumn[which] = role{kind: side, index: int32(which)}, column
	return nil
}

// features returns the columns that have no other role so far.
func (t *Table) features() (columns []int) {
	for k, r := range t.roles {
		if r.kind < side {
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
	case t.Response == nil && !t.Auto && (len(t.names) < 2 || t.sideColumn[rows.Response] < 0):
		return errors.New("there is only one column, but a table needs features and a response (--separator and --skip say how it is written)")
	}
	return nil
}

// noteWishes finds the columns whose role the options give.
func (t *Table) noteWishes() error {
	t.wished = map[int]survey.Role{}
	for _, wish := range []struct {
		role  survey.Role
		names []string
	}{{survey.Category, t.Categorical}, {survey.Number, t.Numbers}, {survey.Date, t.Dates}} {
		for _, name := range wish.names {
			k, err := t.find(name)
			switch isCategory := wish.role == survey.Category; {
			case err != nil && name == "auto" && isCategory:
				t.findsCategories = true
			case err != nil:
				return err
			case k == t.sideColumn[rows.Response] && isCategory:
				t.anyClasses = true
			case t.roles[k].kind >= side:
				return fmt.Errorf("column %s cannot be a %s, since it is not a feature", text.Quote(t.names[k]), wish.role)
			case cmp.Or(t.wished[k], wish.role) != wish.role:
				return fmt.Errorf("column %s cannot be both a %s and a %s", text.Quote(t.names[k]), t.wished[k], wish.role)
			default:
				if t.wished[k] = wish.role; isCategory {
					t.roles[k].kind = category
				}
			}
		}
	}
	return nil
}

// AreTruths reports whether the labels are FALSE and TRUE.
func AreTruths(labels []string) bool {
	return len(labels) == 2 && strings.EqualFold(labels[0], "false") && strings.EqualFold(labels[1], "true")
}

// named returns the column with a name, or the only one that has it in another letter case, or −1.
func (t *Table) named(name string) int {
	name = cell.Decode(name)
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
	return -1, fmt.Errorf("there is no column %s; the columns are %s", text.Quote(strings.TrimSpace(name)), text.List(t.names))
}
