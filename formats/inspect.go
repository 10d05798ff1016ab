package formats

import (
	"context"
	"errors"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Column describes one of a table's.
type Column struct {
	Name string `json:"name"`
	// Role is "number", "category", "date" or "ignored"; or "target", "weight", "offset", "fold" and the like if an option names it.
	Role   string `json:"role"`
	Reason string `json:"reason"`
	// Type is "integer", "decimal", "boolean", "date", "text" or "empty".
	Type    string `json:"type"`
	Missing int    `json:"missing"`
	// Distinct counts its values. MoreDistinct says that the count was given up there.
	Distinct     int  `json:"distinct"`
	MoreDistinct bool `json:"more_distinct,omitempty"`
	// Min and Max are the range of numbers, and First and Last that of dates.
	Min   *float64 `json:"min,omitempty"`
	Max   *float64 `json:"max,omitempty"`
	First string   `json:"first,omitempty"`
	Last  string   `json:"last,omitempty"`
	// Levels has the 20 commonest values of text or a category.
	Levels []Level `json:"levels,omitempty"`
	// Notes are about anything suspicious.
	Notes []string `json:"notes,omitempty"`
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
	// Columns is empty unless the data is a table. Otherwise Features counts them, and all are numbers.
	Columns  []Column `json:"columns"`
	Features int      `json:"features,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Diagnostics has the same warnings as data.
	Diagnostics []*diagnostic.Diagnostic `json:"diagnostics,omitempty"`
}

// Inspect says what Options.Auto would make of each column. It reads the parts once, and its memory does not grow with the rows.
func Inspect(ctx context.Context, parts []Part, options Options) (*Inspection, error) {
	return workers.Guard(func() (*Inspection, error) { return inspect(ctx, parts, options) })
}

func inspect(ctx context.Context, parts []Part, options Options) (*Inspection, error) {
	options.Auto = true
	c, err := newCorpus(ctx, parts, options, nil)
	if err != nil {
		return nil, err
	}
	c.inspecting = true
	if err := c.scan(ctx, func(rows.Batch) error { return nil }); err != nil {
		return nil, err
	}
	if c.waiting == nil {
		return &Inspection{Format: Format(c.Format), Rows: c.rows, Columns: []Column{}, Features: c.Columns, Warnings: message.Texts(c.Warnings, nil), Diagnostics: c.Warnings}, nil
	}
	return c.inspection(), nil
}

// TargetError is the fault of reading a table with Options.Auto and no Target.
type TargetError struct{ *Inspection }

func (e *TargetError) Error() string {
	var names []string
	for _, c := range e.Columns {
		names = append(names, c.Name)
	}
	return "name the column to predict with --target: one of " + text.List(names)
}

// surveyor is the part of a corpus that surveys tables.
type surveyor struct {
	inspecting bool // whether that is all
	found      table.Survey
	waiting    []surveyed
}

type surveyed struct {
	*source
	name string
}

func (c *corpus) lacksTarget() bool {
	return c.options.Auto && c.options.Target+c.options.ResponseFile == ""
}

func (c *corpus) survey(s *source, name string) error {
	if c.ranks != nil {
		return errors.New("ranks cannot choose the categorical columns: name them, or convert the data first")
	}
	c.waiting = append(c.waiting, surveyed{s, name})
	return s.table.Survey(&c.found, !c.inspecting && !c.lacksTarget())
}

// follow settles the roles.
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

func (c *corpus) columns(s *source) (columns []Column) {
	for _, own := range s.table.Columns(&c.found) {
		column := Column{
			Name: own.Name, Role: own.Role, Reason: own.Reason, Type: own.Type, Missing: own.Missing, Distinct: own.Distinct, MoreDistinct: own.MoreDistinct,
			Min: own.Min, Max: own.Max, First: own.First, Last: own.Last, Notes: own.Notes,
		}
		for _, level := range own.Levels {
			column.Levels = append(column.Levels, Level(level))
		}
		columns = append(columns, column)
	}
	return columns
}

// dataset adds what a survey found, if it chose all the roles.
func (c *corpus) dataset(joined rows.Joined) (*Dataset, error) {
	data := newDataset(joined, c.Description)
	if !c.options.Auto || c.waiting == nil {
		return data, nil
	}
	data.Columns = c.columns(c.sources[0])
	if c.Columns == 0 {
		return nil, place(c.name, errors.New("no column is left to learn from: reprise inspect says why, and --number or --categorical keeps one"))
	}
	view, err := shard.Of(data.Matrix)
	if err == nil {
		data.Matrix = coding.Relearning(view, c.Coding, data.Weights, c.Rarity)
	}
	return data, err
}
