package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/survey"
)

// reportFailure prints an error, with its options as flags. For a table with troublesome
// columns, it also prints a command that reads the table. args are the command's own arguments.
func (c *console) reportFailure(err error, command *cobra.Command, args []string) {
	trouble, isTrouble := errors.AsType[*survey.Trouble](err)
	if !isTrouble {
		c.status.printf("reprise: %s", diagnostic.Text(err, asRemedy))
		return
	}
	first := strings.TrimSuffix(err.Error(), trouble.Error()) + diagnostic.Text(trouble.First, asRemedy)
	working := workingCommand(trouble, command, args)
	if trouble.Columns == 1 {
		c.status.printf("reprise: %s. No other column needs a decision, and this command reads the table: %s", first, working)
		return
	}
	c.status.printf("reprise: %s", first)
	c.status.printf("In all, %d columns need a decision:", trouble.Columns)
	for _, finding := range trouble.Findings {
		c.status.printf("  %s", diagnostic.Text(finding, asFlag))
	}
	c.status.printf("This command reads the table:")
	c.status.printf("  %s", working)
	if trouble.Target != "" && command.Name() != "train" {
		c.status.printf("Or let train decide about every column:")
		c.status.printf("  reprise %s", shellWords(slices.Concat([]string{"train"}, command.Flags().Args(), []string{"--target", trouble.Target})))
	}
}

// addsMissingMarks reports whether an option suggests more marks of a missing value.
// The flag for that is --also-na, since --na would replace the usual marks.
func addsMissingMarks(option diagnostic.Option) bool {
	return option.Name == "MissingMarks" && option.Value != ""
}

// asRemedy is asFlag for an error, which may suggest more marks of a missing value.
func asRemedy(option diagnostic.Option) string {
	if addsMissingMarks(option) {
		return "--also-na " + option.Value
	}
	return asFlag(option)
}

// workingCommand returns the command line with the flags that settle a table's troublesome columns.
func workingCommand(trouble *survey.Trouble, command *cobra.Command, args []string) string {
	var flags []string
	for _, option := range trouble.Options {
		switch {
		case addsMissingMarks(option):
			flags = append(flags, "--also-na="+option.Value) // a mark may start with a hyphen
		case option.Value == "":
			flags = append(flags, asFlag(option))
		default:
			flags = append(flags, "--"+flagName(option.Name), option.Value)
		}
	}
	// The columns of such a table are seldom on one scale.
	if standardize := command.Flags().Lookup("standardize"); standardize != nil && !standardize.Changed && standardize.DefValue == "false" {
		flags = append(flags, "--standardize")
	}
	end := slices.Index(args, "--")
	if end < 0 {
		end = len(args)
	}
	return "reprise " + shellWords(slices.Concat(args[:end], flags, args[end:]))
}

// shellWords joins words, and quotes them so that a POSIX shell gives them back.
func shellWords(words []string) string {
	const safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@"
	var quoted []string
	for _, word := range words {
		if word == "" || strings.Trim(word, safe) != "" {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		quoted = append(quoted, word)
	}
	return strings.Join(quoted, " ")
}
