// Command reprise fits sparse models, solves quadratic programs and denoises
// images, and certifies each answer.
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
	process.ExitOnMappedFault(func(fault error) string { return printable("reprise: "+fault.Error()) + "\n" })
	os.Exit(runLaunched(ctx))
}

// usageError is a fault in the command line itself. The command then exits with exitUsage.
type usageError struct{ error }

// Unwrap returns the fault, so that the options in its diagnostic can be written as flags.
func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errNotOptimal ends a command that has already reported an uncertified result.
var errNotOptimal = errors.New("not optimal")

// console is where a command reads and writes.
type console struct {
	in     io.Reader
	out    *stickyWriter
	status *statusLine // standard error
	ranks  *ranks.Group
}

// extraCommands are those that a build tag adds.
var extraCommands []*cobra.Command

// run carries out a command line, as one of a group of ranks unless that is nil.
func run(ctx context.Context, g *ranks.Group, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := &console{in: stdin, out: &stickyWriter{writer: stdout}, status: newStatusLine(stderr), ranks: g}
	if !c.ranks.Leads() {
		c.out.writer, c.status = io.Discard, newStatusLine(io.Discard)
	}
	started, restoreHeap := false, func() {}
	defer func() { restoreHeap() }()
	root := &cobra.Command{
		Use:           "reprise",
		Short:         "Sparse models, quadratic programs and denoising, with a proof of their accuracy",
		Example:       "  reprise inspect houses.csv\n  reprise train houses.csv --target price -o model.json\n  reprise predict model.json new.csv",
		Version:       release(),
		SilenceUsage:  true,
		SilenceErrors: true,
		// Cobra calls this once it has accepted the flags and arguments.
		PersistentPreRunE: func(command *cobra.Command, args []string) error {
			given, _ := command.Flags().GetStringSlice("limit")
			limits, _ := parseLimits(given) // the command reports a fault in them
			started, restoreHeap = true, process.LimitHeap(limits.Memory)
			return cmp.Or(refuseEmptyValues(command.Flags()), c.checkRanks(command, args))
		},
	}
	root.AddCommand(trainCommand(c), inspectCommand(c), fitCommand(c), pathCommand(c), cvCommand(c), predictCommand(c), convertCommand(c), qpCommand(c), denoiseCommand(c), generateCommand(c), benchCommand(c), versionCommand(c), completionCommand(c))
	root.AddCommand(extraCommands...)
	completeValues(root)
	root.SetArgs(args)
	root.SetOut(c.out)
	root.SetErr(stderr)
	command, err := workers.Guard(func() (*cobra.Command, error) { return root.ExecuteContextC(ctx) })
	if caught, ok := errors.AsType[*workers.PanicError](err); ok {
		c.status.printf("reprise: %v. This is a fault in Reprise, so please report it with what follows.", err)
		_, _ = stderr.Write(caught.Stack)
		return exitFailure
	}
	command = cmp.Or(command, root)
	c.status.clear()
	if c.out.err != nil && (err == nil || errors.Is(err, errNotOptimal)) {
		err, started = fmt.Errorf("cannot write the result: %w", c.out.err), true
	}

	if err != nil && !c.ranks.Leads() && deferToLeader(ctx) {
		c.status = newStatusLine(stderr)
	}
	_, usage := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errNotOptimal):
		return exitNotOptimal
	case !started:
		c.status.printf("reprise: %s (see %s --help)", strings.Join(strings.Fields(err.Error()), " "), command.CommandPath())
		return exitUsage
	case usage:
		c.status.printf("reprise: %v", err)
		return exitUsage
	case errors.Is(err, context.Canceled):
		c.status.printf("reprise: interrupted before there was a result")
	default:
		c.reportFailure(err, command, args)
	}
	return exitFailure
}
