// Command reprise fits sparse models, solves quadratic programs and denoises
// images, and certifies each answer.
//
// This package only turns flags into the library's options, and prints. Package report and the packages under
// internal/report work out the warnings, the reports, the charts and the JSON.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/system/process"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// The exit statuses.
const (
	exitOK = iota
	exitFailure
	exitUsage
	exitNotOptimal
)

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop) // a second Ctrl-C kills at once
	process.ExitOnMappedFault(func(fault error) string { return escape.Text("reprise: "+fault.Error()) + "\n" })
	os.Exit(runLaunched(ctx))
}

// usageError is a fault in the command line itself. The command then exits with exitUsage.
type usageError struct{ error }

// Unwrap returns the fault, so that the options in its diagnostic can be written as flags.
func (e usageError) Unwrap() error { return e.error }

// usagef formats a usageError, as fmt.Errorf formats an error.
func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// asUsage marks an error from a check of the options as a fault in the command line. It returns nil for a nil error.
func asUsage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// errNotOptimal ends a command that has already reported an uncertified result.
var errNotOptimal = errors.New("not optimal")

// console is where a command reads and writes.
type console struct {
	in     io.Reader
	out    *display.Writer
	status *statusLine // standard error
	// ranks is the group of MPI ranks that run the command together, or nil without MPI.
	ranks *ranks.Group
}

// newConsole returns the console of one process. Of a group of ranks, only the leader prints.
func newConsole(group *ranks.Group, stdin io.Reader, stdout, stderr io.Writer) *console {
	if !group.Leads() {
		stdout, stderr = io.Discard, io.Discard
	}
	return &console{in: stdin, out: display.NewWriter(stdout), status: newStatusLine(stderr), ranks: group}
}

// extraCommands are the commands that a build tag adds.
var extraCommands []*cobra.Command

// rootCommand returns the tree of all the commands.
func rootCommand(c *console) *cobra.Command {
	root := &cobra.Command{
		Use:           "reprise",
		Short:         "Sparse models, quadratic programs and denoising, with a proof of their accuracy",
		Example:       "  reprise inspect houses.csv\n  reprise train houses.csv --target price -o model.json\n  reprise predict model.json new.csv",
		Version:       release(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		trainCommand(c), inspectCommand(c), fitCommand(c), pathCommand(c), cvCommand(c), predictCommand(c), convertCommand(c),
		qpCommand(c), denoiseCommand(c), generateCommand(c), benchCommand(c), versionCommand(c), completionCommand(c),
	)
	root.AddCommand(extraCommands...)
	completeValues(root)
	return root
}

// run carries out a command line, and returns the exit status. The group is nil unless this process is one of several MPI ranks.
func run(ctx context.Context, group *ranks.Group, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := newConsole(group, stdin, stdout, stderr)
	root := rootCommand(c)
	root.SetArgs(args)
	root.SetOut(c.out)
	root.SetErr(stderr)

	wasParsed := false // an error before that is Cobra's own, about the command line
	restoreHeap := func() {}
	defer func() { restoreHeap() }()
	// Cobra calls this once it has accepted the flags and arguments.
	root.PersistentPreRunE = func(command *cobra.Command, args []string) error {
		wasParsed = true
		given, _ := command.Flags().GetStringSlice("limit")
		limits, _ := parseLimits(given) // the command itself reports a fault in them
		restoreHeap = process.LimitHeap(limits.Memory)
		return cmp.Or(refuseEmptyValues(command.Flags()), c.checkRanks(command, args))
	}

	command, err := workers.Guard(func() (*cobra.Command, error) { return root.ExecuteContextC(ctx) })
	if caught, ok := errors.AsType[*workers.PanicError](err); ok {
		c.status.printf("reprise: %v. This is a fault in Reprise, so please report it with what follows.", err)
		_, _ = stderr.Write(caught.Stack)
		return exitFailure
	}
	command = cmp.Or(command, root)
	c.status.clear()
	hasResult := err == nil || errors.Is(err, errNotOptimal)
	if hasResult && c.out.Err() != nil {
		err = fmt.Errorf("cannot write the result: %w", c.out.Err())
	} else if err != nil && !wasParsed {
		oneLine := strings.Join(strings.Fields(err.Error()), " ")
		err = usagef("%s (see %s --help)", oneLine, command.CommandPath())
	}
	if err != nil && !c.ranks.Leads() && outlastsLeader(ctx) {
		c.status = newStatusLine(stderr)
	}
	return c.exitStatus(err, command, args)
}

// exitStatus prints the error that a command ended with, if that needs printing, and returns the exit status for it.
func (c *console) exitStatus(err error, command *cobra.Command, args []string) int {
	_, isUsage := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errNotOptimal):
		return exitNotOptimal
	case isUsage:
		c.status.printf("reprise: %v", err)
		return exitUsage
	case errors.Is(err, context.Canceled):
		c.status.printf("reprise: interrupted before there was a result")
	default:
		c.reportFailure(err, command, args)
	}
	return exitFailure
}
