package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/survey"
)

// reportFailure prints an error. One about troublesome columns gets a command that works and, if there are several, a line for each kind.
func (c *console) reportFailure(err error, command *cobra.Command, args []string) {
	trouble, listed := errors.AsType[*survey.Trouble](err)
	if !listed {
		c.status.printf("reprise: %v", err)
		return
	}
	flags := trouble.Flags
	if standardize := command.Flags().Lookup("standardize"); standardize != nil && !standardize.Changed && standardize.DefValue == "false" {
		flags = append(flags, "--standardize")
	}
	end := slices.Index(args, "--")
	if end < 0 {
		end = len(args)
	}
	first := strings.TrimSuffix(err.Error(), trouble.Error()) + diagnostic.Text(trouble.First, asFlag)
	working := "reprise " + survey.ShellWords(slices.Concat(args[:end], flags, args[end:]))
	if trouble.Columns == 1 {
		c.status.printf("reprise: %s. No other column needs a decision, and this command reads the table: %s", first, working)
		return
	}
	c.status.printf("reprise: %s", first)
	c.status.printf("In all, %d columns need a decision:", trouble.Columns)
	for _, finding := range trouble.Findings {
		c.status.printf("  %s", finding)
	}
	c.status.printf("This command reads the table:")
	c.status.printf("  %s", working)
	if trouble.Target != "" && command.Name() != "train" {
		c.status.printf("Or let train decide about every column:")
		c.status.printf("  reprise %s", survey.ShellWords(slices.Concat([]string{"train"}, command.Flags().Args(), []string{"--target", trouble.Target})))
	}
}
