package main

import (
	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/readable"
	"github.com/reprise-opt/reprise/internal/report/record"
)

type inspectFlags struct {
	data dataFlags
	json bool
}

func inspectCommand(c *console) *cobra.Command {
	var f inspectFlags
	command := &cobra.Command{
		Use:   "inspect DATA...",
		Short: "Describe each column of a table, and the role that train would give it",
		Long: `Read DATA once, in memory that does not grow with its rows, and list each column's role, type,
missing cells, and levels or range. Anything suspicious follows.`,
		Example: `  reprise inspect houses.csv
  reprise inspect customers.xlsx --sheet 2024 --target churn --json`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, paths []string) error { return f.run(c, command, paths) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	f.data.registerColumns(flags)
	f.data.registerAuto(flags)
	return command
}

func (f *inspectFlags) run(c *console, command *cobra.Command, paths []string) error {
	reading, err := f.data.options(command.Flags())
	if err != nil {
		return err
	}
	ctx := command.Context()
	parts := c.parts(ctx, paths)
	reading.Progress = c.readingProgress(paths...)
	found, err := unlessInterrupted(ctx, func() (*formats.Inspection, error) { return formats.Inspect(ctx, parts, reading) })
	c.status.clear()
	if err != nil {
		return err
	}
	name := formats.PartsName(parts)
	c.warn(name, found.Diagnostics)
	found.Columns = record.OfColumns(found.Columns, asFlag)
	if f.json {
		found.Warnings = message.Texts(found.Diagnostics, asFlag)
		return writeJSON(c.out, found)
	}
	readable.Inspection(c.out, name, found)
	return nil
}
