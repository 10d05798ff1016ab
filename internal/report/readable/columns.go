package readable

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/internal/report/display"
)

// Inspection writes what formats.Inspect found in the data with this name: a row for each column, and then any notes.
func Inspection(out *display.Writer, name string, found *formats.Inspection) {
	name, rows := escape.Text(name), display.Count(found.Rows, "row")
	if len(found.Columns) == 0 {
		out.Printf("%s: %s and %s, all numbers, in the %s format\n", name, rows, display.Count(found.Features, "feature"), found.Format)
		return
	}
	out.Printf("%s: %s and %s\n\n", name, rows, display.Count(len(found.Columns), "column"))
	Columns(out, found.Columns)

	var lines []string
	for _, c := range found.Columns {
		if notes := notesOn(c); notes != nil {
			lines = append(lines, escape.Text(c.Name+": "+strings.Join(notes, "; ")))
		}
	}
	if lines != nil {
		out.Printf("\n%s\n", strings.Join(lines, "\n"))
	}
}

// notesOn returns a column's notes. If the column's type does not explain its role, the first note gives the reason.
func notesOn(c formats.Column) []string {
	if roleNeedsReason := c.Role == "ignored" || c.Role == "category" && c.Type != "text"; roleNeedsReason {
		return slices.Concat([]string{c.Role + " (" + c.Reason + ")"}, c.Notes)
	}
	return c.Notes
}

// Columns writes a row for each column of a table, with its role, its type, its missing cells and its values.
func Columns(out *display.Writer, columns []formats.Column) {
	rows := [][]string{{"Column", "Role", "Type", "Missing", "Values"}}
	for _, c := range columns {
		rows = append(rows, []string{c.Name, c.Role, c.Type, strconv.Itoa(c.Missing), describeValues(c)})
	}
	out.Table(rows...)
}

// describeValues gives a column's commonest levels with their numbers of rows, or else the range of its numbers or dates.
func describeValues(c formats.Column) string {
	const mostLevels = 4
	switch {
	case c.Levels != nil:
		var levels []string
		for _, level := range c.Levels[:min(len(c.Levels), mostLevels)] {
			levels = append(levels, fmt.Sprintf("%s (%d)", display.Shorten(cmp.Or(level.Name, "empty")), level.Rows))
		}
		if c.MoreDistinct {
			levels = append(levels, fmt.Sprintf("… over %d in all", c.Distinct))
		} else if len(c.Levels) > mostLevels {
			levels = append(levels, fmt.Sprintf("… %d in all", c.Distinct))
		}
		return strings.Join(levels, ", ")
	case c.Min != nil:
		return fmt.Sprintf("%.10g to %.10g", *c.Min, *c.Max)
	case c.First != "":
		return c.First + " to " + c.Last
	}
	return ""
}
