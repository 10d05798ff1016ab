package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	_ "time/tzdata" // a Parquet file may name a time zone, and not every machine has their rules

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/grace"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// oneInput accepts the name of one file of the given kind.
func oneInput(kind string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one %s, or - for standard input, but got %d", command.Name(), kind, len(args))
		}
		if args[0] == "" {
			return fmt.Errorf("the %s's name is empty", kind)
		}
		return nil
	}
}

func inputName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// about puts a file's name, once, in front of an error that is not nil.
func about(name string, err error) error {
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		err = fault.Err
	}
	if err == nil {
		return nil
	}
	return message.InFile(name, err)
}

// readInput runs read on the file at path, or on standard input for "-".
func readInput[T any](ctx context.Context, c *console, path string, read func(io.Reader) (*T, error)) (*T, error) {
	return unlessInterrupted(ctx, func() (*T, error) {
		if path == "-" {
			return read(c.stdin(ctx))
		}
		file, err := os.Open(path)
		if err != nil {
			return nil, about(path, err)
		}
		defer file.Close()
		return read(file)
	})
}

// unlessInterrupted is for work that has no result until it is whole. It may be blocked on a pipe or deep in a
// long sort, so after a signal it gets only a moment to clean up.
func unlessInterrupted[T any](ctx context.Context, work func() (*T, error)) (*T, error) {
	var content *T
	done := make(chan error, 1)
	go func() {
		var err error
		content, err = workers.Guard(work)
		done <- err
	}()
	cleaningUp, cancel := grace.After(ctx)
	defer cancel()
	select {
	case <-cleaningUp.Done():
		return nil, ctx.Err()
	case err := <-done:
		return content, err
	}
}

func (c *console) warn(name string, warnings []*diagnostic.Diagnostic) {
	for _, warning := range warnings {
		c.status.printf("warning: %s: %s", name, diagnostic.Text(warning, asFlag))
	}
}
