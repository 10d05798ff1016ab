package formats

import (
	"context"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Column describes a column of a table.
type Column struct {
	Name string `json:"name"`
	// Role is "number", "category", "date" or "ignored"; or "target", "weight", "offset", "fold" and the like if an option names it.
	Role string `json:"role"`
	// Reason says in words why the column has its role and, once the table has been read, how it was coded.
	Reason string `json:"reason"`
	// RoleReason, Coding and Imputed are the parts of the Reason. RoleReason says why the column has its role. Coding says which
	// features its levels or its dates give, as in "4 levels". Imputed says that a missing cell takes the mean and sets a 0/1 feature.
	RoleReason string `json:"-"`
	Coding     string `json:"-"`
	Imputed    bool   `json:"-"`
	// Type is "integer", "decimal", "boolean", "date", "text" or "empty".
	Type string `json:"type"`
	// Missing counts the column's missing cells.
	Missing int `json:"missing"`
	// Distinct counts the column's distinct values. MoreDistinct says that counting stopped there, and that there are more.
	Distinct     int  `json:"distinct"`
	MoreDistinct bool `json:"more_distinct,omitempty"`
	// Min and Max are the range of numbers, and First and Last are the range of dates.
	Min   *float64 `json:"min,omitempty"`
	Max   *float64 `json:"max,omitempty"`
	First string   `json:"first,omitempty"`
	Last  string   `json:"last,omitempty"`
	// Levels has the 20 commonest values of text or a category.
	Levels []Level `json:"levels,omitempty"`
	// Notes describe anything suspicious about the column.
	Notes []string `json:"notes,omitempty"`
	// Diagnostics has the Notes in structured form.
	Diagnostics []*diagnostic.Diagnostic `json:"-"`
}

// Level is a value, and the number of rows that have it.
type Level struct {
	Name string `json:"name"`
	Rows int    `json:"rows"`
}

// Inspection describes a data set.
type Inspection struct {
	Format Format `json:"format"`
	Rows   int    `json:"rows"`
	// Columns describes the columns of a table. For other data it is empty, and Features counts the columns, which are all numbers.
	Columns  []Column `json:"columns"`
	Features int      `json:"features,omitempty"`
	// Warnings describe guesses about the layout that the user should know of.
	Warnings []string `json:"warnings,omitempty"`
	// Diagnostics has the Warnings in structured form.
	Diagnostics []*diagnostic.Diagnostic `json:"diagnostics,omitempty"`
}

// Inspect says what Options.Auto would make of each column. It reads the parts once, and its memory does not grow with the rows.
func Inspect(ctx context.Context, parts []Part, options Options) (*Inspection, error) {
	return workers.Guard(func() (*Inspection, error) {
		c, err := newCorpus(ctx, parts, options, nil)
		if err != nil {
			return nil, err
		}
		return c.inspect(ctx)
	})
}

// inspect surveys the corpus if it is tables, and otherwise counts its rows and features.
func (c *corpus) inspect(ctx context.Context) (*Inspection, error) {
	c.options.Auto, c.inspecting = true, true
	if err := c.scan(ctx, func(rows.Batch) error { return nil }); err != nil {
		return nil, err
	}
	if c.waiting == nil {
		return &Inspection{Format: Format(c.Format), Rows: c.rows, Columns: []Column{}, Features: c.Columns, Warnings: message.Texts(c.Warnings, nil), Diagnostics: c.Warnings}, nil
	}
	return c.inspection(), nil
}

// TargetError is the error for reading a table with Options.Auto and no Target. Its Inspection describes the columns to choose from.
type TargetError struct{ *Inspection }

func (e *TargetError) Error() string { return e.Unwrap().Error() }

// Unwrap returns the error as a diagnostic, whose code is diagnostic.MissingOption.
func (e *TargetError) Unwrap() error {
	var names []string
	for _, c := range e.Columns {
		names = append(names, c.Name)
	}
	return message.New(diagnostic.MissingOption, "name the column to predict with %v: one of %s", message.Option("Target"), text.List(names))
}

// surveyor is the part of a corpus that surveys tables.
type surveyor struct {
	inspecting bool         // whether the survey is all that is wanted, so that the rows need not be kept
	found      table.Survey // of all the tables together
	waiting    []surveyed   // the tables that have been surveyed, and wait to be scanned
}

// surveyed is a table with the name of its part.
type surveyed struct {
	*source
	name string
}

// choseRoles reports whether a survey has chosen the role of every column.
func (c *corpus) choseRoles() bool { return c.options.Auto && c.waiting != nil }

// lacksTarget reports whether Auto is set and no option says what the response is.
func (c *corpus) lacksTarget() bool {
	return c.options.Auto && c.options.Target+c.options.ResponseFile == ""
}

// survey adds a table's rows to the survey, and leaves the table waiting for its roles.
func (c *corpus) survey(s *source, name string) error {
	if c.ranks != nil {
		return message.New(diagnostic.Unsupported, "ranks cannot choose the categorical columns: name them, or convert the data first")
	}
	c.waiting = append(c.waiting, surveyed{s, name})
	return s.table.Survey(&c.found, !c.inspecting && !c.lacksTarget())
}

// follow gives the columns of each waiting table the roles that the survey of all the tables has found.
func (c *corpus) follow() error {
	if c.found.Rows() == 0 {
		return place(c.name, table.ErrEmpty)
	}
	for _, s := range c.waiting {
		s.table.Follow(&c.found)
	}
	if c.lacksTarget() && !c.inspecting {
		return place(c.name, &TargetError{c.inspection()})
	}
	return nil
}

// inspection describes the tables that have been surveyed.
func (c *corpus) inspection() *Inspection {
	var warnings []partWarning
	for _, s := range c.waiting {
		for _, warning := range slices.Concat(s.warnings, s.table.LayoutWarnings()) {
			warnings = append(warnings, partWarning{warning, s.name})
		}
	}
	merged := slices.Concat(c.listed.warnings, mergeWarnings(warnings, len(c.waiting)))
	return &Inspection{
		Format: c.waiting[0].format, Rows: c.found.Rows(), Columns: c.columns(c.waiting[0].source),
		Warnings: message.Texts(merged, nil), Diagnostics: merged,
	}
}

// columns describes the columns of a surveyed table.
func (c *corpus) columns(s *source) (columns []Column) {
	for _, own := range s.table.Columns(&c.found) {
		column := Column{
			Name: own.Name, Role: own.Role, Reason: own.Reason, RoleReason: own.RoleReason, Coding: own.Coding, Imputed: own.Imputed,
			Type: own.Type, Missing: own.Missing, Distinct: own.Distinct, MoreDistinct: own.MoreDistinct,
			Min: own.Min, Max: own.Max, First: own.First, Last: own.Last, Notes: message.Texts(own.Notes, nil), Diagnostics: own.Notes,
		}
		for _, level := range own.Levels {
			column.Levels = append(column.Levels, Level(level))
		}
		columns = append(columns, column)
	}
	return columns
}

// dataset returns the joined rows as a data set. If a survey chose the roles, the data set also
// describes the columns, and its matrix lets each fold learn the terms again.
func (c *corpus) dataset(joined rows.Joined) (*Dataset, error) {
	data := newDataset(joined, c.Description)
	if !c.choseRoles() {
		return data, nil
	}
	data.Columns = c.columns(c.sources[0])
	if c.Columns == 0 {
		return nil, place(c.name, message.New(diagnostic.InsufficientData, "no column is left to learn from: reprise inspect says why, and %v or %v keeps one",
			message.Option("Numbers"), message.Option("Categorical")))
	}
	view, err := shard.Of(data.Matrix)
	if err == nil {
		data.Matrix = c.sources[0].table.ForFolds(view, data.Weights)
	}
	return data, err
}
