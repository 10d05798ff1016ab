package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
)

func inspectCommand(c *console) *cobra.Command {
	var f dataFlags
	var asJSON bool
	command := &cobra.Command{
		Use:   "inspect DATA...",
		Short: "Describe each column of a table, and the role that train would give it",
		Long: `Read DATA once, in memory that does not grow with its rows, and list each column's role, type,
missing cells, and levels or range. Anything suspicious follows.`,
		Example: `  reprise inspect houses.csv
  reprise inspect customers.xlsx --sheet 2024 --target churn --json`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, paths []string) error {
			reading, err := f.options(command.Flags())
			if err != nil {
				return err
			}
			ctx := command.Context()
			parts := c.parts(ctx, paths)
			reading.Progress = c.readingProgress(paths...)
			found, err := unlessInterrupted(ctx, func() (*formats.Inspection, error) { return formats.Inspect(ctx, parts, reading) })
			if c.status.clear(); err != nil {
				return err
			}
			if c.warn(formats.PartsName(parts), found.Diagnostics); asJSON {
				found.Warnings = message.Texts(found.Diagnostics, asFlag)
				return writeJSON(c.out, found)
			}
			printInspection(c.out, formats.PartsName(parts), found)
			return nil
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&asJSON, "json", false, "print the result as JSON")
	f.registerColumns(flags)
	f.registerAuto(flags)
	return command
}

func printInspection(out *stickyWriter, name string, found *formats.Inspection) {
	if len(found.Columns) == 0 {
		out.printf("%s: %s and %s, all numbers, in the %s format\n", printable(name), plural(found.Rows, "row"), plural(found.Features, "feature"), found.Format)
		return
	}
	out.printf("%s: %s and %s\n\n", printable(name), plural(found.Rows, "row"), plural(len(found.Columns), "column"))
	printColumns(out, found.Columns)
	gap := "\n"
	for _, c := range found.Columns {
		notes := c.Notes
		if c.Role == "ignored" || c.Role == "category" && c.Type != "text" {
			notes = slices.Concat([]string{c.Role + " (" + c.Reason + ")"}, notes)
		}
		if notes != nil {
			out.printf("%s%s\n", gap, printable(c.Name+": "+strings.Join(notes, "; ")))
			gap = ""
		}
	}
}

func printColumns(out *stickyWriter, columns []formats.Column) {
	rows := [][]string{{"Column", "Role", "Type", "Missing", "Values"}}
	for _, c := range columns {
		rows = append(rows, []string{c.Name, c.Role, c.Type, strconv.Itoa(c.Missing), values(c)})
	}
	out.table(rows...)
}

// values words a column's levels or range.
func values(c formats.Column) string {
	const shown = 4
	switch {
	case c.Levels != nil:
		var levels []string
		for _, level := range c.Levels[:min(len(c.Levels), shown)] {
			levels = append(levels, fmt.Sprintf("%s (%d)", shortened(cmp.Or(level.Name, "empty")), level.Rows))
		}
		if c.MoreDistinct {
			levels = append(levels, fmt.Sprintf("… over %d in all", c.Distinct))
		} else if len(c.Levels) > shown {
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
