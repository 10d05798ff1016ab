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

	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/grace"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// oneInput returns a check that a command has exactly one argument: the name of a file of the given kind.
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

// inputName returns what messages call the input at a path.
func inputName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// inFile puts a file's name in front of an error, and drops the path from an error of the operating system so that the name
// appears only once. It returns nil for a nil error.
func inFile(name string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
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
			return nil, inFile(path, err)
		}
		defer file.Close()
		return read(file)
	})
}

// unlessInterrupted runs work that has no partial result, and turns a panic in it into an error. The work may be blocked on a
// pipe or deep in a long sort, so once the context ends it gets only a moment to clean up, and is then abandoned.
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
