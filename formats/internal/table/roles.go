package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file gives the columns the roles that the options name.

// kind is what becomes of a column.
type kind uint8

const (
	// The first three kinds give features.
	number kind = iota
	date
	category
	// metadata is the response, the weights, or another column of row metadata.
	metadata
	ignored
	// unnamed is a column with no name, which must be empty. A separator at the end of each line makes one.
	unnamed
)

// role says how a column's cells are read, and where their values go.
type role struct {
	kind kind
	// doubtsPlain says that even a plain number must go through the column's reader.
	doubtsPlain bool
	// index is the column's position in Table.sources if it gives features, and its position in the row metadata if it is that.
	index int32
	// dictionary is 1 more than the position of the column's dictionary, or 0 if the column holds numbers or dates.
	dictionary int32
}

func (r role) isFeature() bool { return r.kind < metadata }
func (r role) isLeftOut() bool { return r.kind >= ignored }

// is reports whether the column is the row metadata at a position, such as rows.Response.
func (r role) is(position int) bool { return r.kind == metadata && int(r.index) == position }

// holdsNumbers reports whether the column's cells are read as numbers.
func (r role) holdsNumbers() bool {
	return r.dictionary == 0 && (r.kind == number || r.kind == metadata)
}

// takesPlain reports whether a plain number in the column needs no more than parsing.
func (r role) takesPlain() bool { return r.holdsNumbers() && !r.doubtsPlain }

// assign gives each column the role that the options or the model give it. Any other column is taken for a number, for now.
func (t *Table) assign() error {
	t.roles = make([]role, len(t.names))
	if len(t.names) == 0 {
		return ErrEmpty
	}
	if err := t.leaveOut(); err != nil {
		return err
	}
	if err := t.findMetadata(); err != nil {
		return err
	}
	if t.Model != nil {
		return t.followModel()
	}
	if t.EventValue != "" && !t.has(rows.Event) {
		return message.New(diagnostic.MissingOption, "there is an event value, but no column of events: name it with %v", message.Option("Event"))
	}
	if t.Response == nil && !t.has(rows.Response) && !t.Auto {
		isConstant := func(column int) bool { return column >= t.writtenColumns() }
		if features := slices.DeleteFunc(t.features(), isConstant); len(features) > 0 {
			t.setMetadata(rows.Response, features[len(features)-1])
			t.defaultTarget = true
		}
	}
	if err := cmp.Or(t.checkNames(), t.checkResponseColumn()); err != nil {
		return err
	}
	return t.noteWishes()
}

// leaveOut marks the row names, the columns to ignore, and the columns with no name and no values.
func (t *Table) leaveOut() error {
	for k, name := range t.names {
		if name != "" {
			continue
		}
		if looks, _ := t.countLooks(t.body[:min(len(t.body), 50)], k); looks[cell.Numeral]+looks[cell.Word] == 0 {
			t.roles[k].kind = unnamed
		}
	}
	first := max(0, slices.IndexFunc(t.roles, func(r role) bool { return r.kind != unnamed }))
	switch {
	case t.RowNames == nil && isNameless(t.names[first]):
		warning := message.New(diagnostic.InputIgnored, "the first column has no name, so it is taken for row names and left out (%v keeps it)", message.Setting("RowNames", "no"))
		t.warnings = append(t.warnings, t.withColumn(first, warning))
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

// isNameless reports whether a first column has no name, or has the name that pandas gives such a column.
func isNameless(name string) bool { return name == "" || name == "Unnamed: 0" }

// features returns the columns that are to give features, as far as the roles are known yet.
func (t *Table) features() (columns []int) {
	for k, r := range t.roles {
		if r.isFeature() {
			columns = append(columns, k)
		}
	}
	return columns
}

// checkNames returns an error for a column in use that has no name, or has the name of another.
func (t *Table) checkNames() error {
	seen := map[string]bool{}
	for k, name := range t.names {
		if !t.headed || t.roles[k].isLeftOut() {
			continue
		}
		if name == "" {
			return t.withColumn(k, message.New(diagnostic.Malformed, "column %d has no name: give it one, or leave it out with %v", k+1, ignoring(k)))
		}
		if seen[name] {
			return t.withColumn(k, message.New(diagnostic.Malformed, "two columns are named %s: rename one, or leave it out with %v", text.Quote(name), ignoring(k)))
		}
		seen[name] = true
	}
	return nil
}

// ignoring suggests the option that leaves out a column by its position.
func ignoring(column int) diagnostic.Option { return message.Setting("Ignore", strconv.Itoa(column+1)) }

// checkResponseColumn returns an error for a table that lacks either features or a response. A table
// that is only a response must say which column that is, and its other columns are ignored.
func (t *Table) checkResponseColumn() error {
	features := t.features()
	switch {
	case t.OnlyResponse && len(features) > 0 && t.MetadataNames[rows.Response] == "":
		return message.New(diagnostic.MissingOption, "there are %d columns, but a response is one: choose it with %v", len(features)+1, message.Option("Target"))
	case t.OnlyResponse:
		for _, k := range features {
			t.roles[k].kind = ignored
		}
		return nil
	case t.Response != nil || t.Auto || len(t.names) > 1 && t.has(rows.Response):
		return nil
	}
	const lack = "there is only one column, but a table needs features and a response"
	if t.origin == fromFrame {
		return message.New(diagnostic.InsufficientData, lack)
	}
	return message.New(diagnostic.InsufficientData, lack+" (%v and %v say how it is written)", message.Option("Separator"), message.Option("Skip"))
}

// noteWishes finds the columns that the options Categorical, Numbers and Dates name.
func (t *Table) noteWishes() error {
	t.wished = map[int]survey.Role{}
	for _, wish := range []struct {
		role  survey.Role
		names []string
	}{{survey.Category, t.Categorical}, {survey.Number, t.Numbers}, {survey.Date, t.Dates}} {
		for _, name := range wish.names {
			if err := t.noteWish(name, wish.role); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *Table) noteWish(name string, wish survey.Role) error {
	k, err := t.find(name)
	isCategory := wish == survey.Category
	switch {
	case err != nil && name == "auto" && isCategory:
		t.findsCategories = true
	case err != nil:
		return err
	case t.roles[k].is(rows.Response) && isCategory:
		t.anyClasses = true
	case !t.roles[k].isFeature():
		return text.AboutColumn(diagnostic.InvalidOption, t.names[k], "cannot be a %s, since it is not a feature", wish)
	case t.wished[k] != "" && t.wished[k] != wish:
		return text.AboutColumn(diagnostic.InvalidOption, t.names[k], "cannot be both a %s and a %s", t.wished[k], wish)
	default:
		t.wished[k] = wish
		if isCategory {
			t.roles[k].kind = category
		}
	}
	return nil
}

// AreBooleans reports whether the labels are FALSE and TRUE, in any letter case.
func AreBooleans(labels []string) bool {
	return len(labels) == 2 && strings.EqualFold(labels[0], "false") && strings.EqualFold(labels[1], "true")
}

// named returns the column with a name, or else the only column that has the name in another letter case, or else −1.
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

// find returns the column that an option names. The option may also give the column's position, counted from 1.
func (t *Table) find(name string) (int, error) {
	if k := t.named(name); k >= 0 {
		return k, nil
	}
	name = strings.TrimSpace(name)
	if k, err := strconv.Atoi(name); err == nil && k >= 1 && k <= len(t.names) {
		return k - 1, nil
	}
	return -1, message.At(message.New(diagnostic.UnknownColumn, "there is no column %s; the columns are %s", text.Quote(name), text.List(t.names)), message.Column(name))
}
