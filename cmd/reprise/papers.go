package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/bench/papers"
	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
)

type papersFlags struct {
	folder, data, backend string
	threads               int
	quick, json           bool
}

func papersCommand(c *console) *cobra.Command {
	var f papersFlags
	command := &cobra.Command{
		Use:   "papers [NAME...]",
		Short: "Rerun the experiments of the papers behind the methods",
		Long: `Rerun the papers' experiments on seeded problems. Tables go to standard output,
and plots to a folder. With no NAME, all are run, which takes a few minutes.

The names are ` + strings.Join(papers.Names(), ", ") + ".",
		Example:   "  reprise bench papers florea\n  reprise bench papers fercoq-qu --data cpusmall.svm -o plots",
		ValidArgs: papers.Names(),
		RunE:      func(command *cobra.Command, names []string) error { return f.run(command.Context(), c, names) },
	}
	flags := command.Flags()
	flags.StringVarP(&f.folder, "output", "o", "paper-plots", "the `folder` for the plots")
	flags.StringVar(&f.data, "data", "", "run fercoq-qu on this data `file`")
	flags.StringVar(&f.backend, "backend", blas.Available()[0], "the back end's `name`: native or go")
	flags.IntVar(&f.threads, "threads", 1, "the most threads to use; 0 is all cores")
	flags.BoolVar(&f.quick, "quick", false, "use tiny problems, to check that the experiments run")
	flags.BoolVar(&f.json, "json", false, "print the tables as JSON")
	return command
}

func (f *papersFlags) run(ctx context.Context, c *console, names []string) error {
	for _, name := range names {
		if !slices.Contains(papers.Names(), name) {
			return usagef("unknown experiment %q: choose one of %s", name, strings.Join(papers.Names(), ", "))
		}
	}
	if len(names) == 0 {
		names = papers.Names()
	}
	options, err := f.options(ctx, c, names)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(f.folder, 0o777); err != nil {
		return fmt.Errorf("cannot make the folder for the plots: %w", err)
	}
	var reports []papers.Report
	for _, name := range names {
		report, err := papers.Run(ctx, name, options)
		c.status.clear()
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		for _, plot := range report.Plots {
			if err := atomicfile.Write(filepath.Join(f.folder, plot.Name+".png"), plot.WritePNG); err != nil {
				return err
			}
		}
		reports = append(reports, report)
		if !f.json {
			for _, table := range report.Tables {
				c.out.Printf("%s: %s\n\n", name, table.Title)
				c.out.Table(table.Rows...)
				c.out.Printf("\n")
			}
		}
	}
	c.status.printf("the plots are in %s", f.folder)
	if f.json {
		return writeJSON(c.out, reports)
	}
	return nil
}

// options checks the flags, and reads any data file for the named experiments.
func (f *papersFlags) options(ctx context.Context, c *console, names []string) (options papers.Options, err error) {
	options.Quick = f.quick
	options.Progress = func(task string) { c.status.progress(func() string { return task }) }
	if options.Backend, err = blas.New(f.backend, f.threads); err != nil {
		return options, usageError{err}
	}
	if f.data == "" {
		return options, nil
	}
	if !slices.Contains(names, "fercoq-qu") {
		return options, usagef("--data is for the experiment fercoq-qu alone")
	}
	in, err := c.load(ctx, []string{f.data}, formats.Options{})
	if err == nil {
		options.Matrix, options.Response = in.Matrix, in.Response
	}
	return options, err
}
