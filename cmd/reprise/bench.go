package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/bench"
	"github.com/reprise-opt/reprise/internal/report/display"
)

func benchCommand(c *console) *cobra.Command {
	command := &cobra.Command{
		Use:     "bench",
		Short:   "Measure Reprise on this machine",
		Example: "  reprise bench backends",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(backendsCommand(c), papersCommand(c))
	return command
}

func backendsCommand(c *console) *cobra.Command {
	var options bench.BackendOptions
	var asJSON bool
	command := &cobra.Command{
		Use:   "backends",
		Short: "Time the native back end against pure Go",
		Long: `Time both back ends side by side, at equal threads, on gradients and a Gram
matrix. It takes under a minute and about 1.5 GB of memory.`,
		Example: "  reprise bench backends --threads 1",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if options.Threads < 0 {
				return usagef("--threads is %d, but must not be negative", options.Threads)
			}
			var timings []bench.BackendTiming
			err := bench.Backends(command.Context(), options, func(timing bench.BackendTiming) {
				timings = append(timings, timing)
				c.status.progress(func() string { return "timed: " + timing.Task })
			})
			c.status.clear()
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(c.out, timings)
			}
			return printBackends(c.out, timings)
		},
	}
	command.Flags().IntVar(&options.Threads, "threads", 0, "the threads for each back end (default: all cores)")
	command.Flags().BoolVar(&options.Quick, "quick", false, "use problems a hundredth of the size")
	command.Flags().BoolVar(&asJSON, "json", false, "print the times as JSON")
	return command
}

// printBackends prints the times of each task on each back end, and the rates for the tasks that stream a matrix.
func printBackends(out *display.Writer, timings []bench.BackendTiming) error {
	backends, err := backendRows()
	if err != nil {
		return err
	}
	out.Table(backends...)
	out.Printf("\nMedian times on %s:\n\n", display.Count(timings[0].Threads, "thread"))

	const absent = "-"
	time := func(seconds float64) string {
		if seconds == 0 {
			return absent
		}
		return display.Duration(seconds)
	}
	quotient := func(format string, a, b float64) string {
		if b == 0 {
			return absent
		}
		return fmt.Sprintf(format, a/b)
	}
	times := [][]string{{"task", "native", "go library", "speed-up", "go back end", "speed-up", "native unfused"}}
	rates := [][]string{{"GB/s of matrix", "native", "go library", "go back end", "read bandwidth"}}
	for _, t := range timings {
		times = append(times, []string{
			t.Task, time(t.Native), time(t.GoLibrary), quotient("%.2f×", t.GoLibrary, t.Native),
			time(t.Go), quotient("%.2f×", t.Go, t.Native), time(t.NativeUnfused),
		})
		if t.Bytes > 0 {
			row := []string{t.Task}
			for _, seconds := range []float64{t.Native, t.GoLibrary, t.Go, t.Read} {
				row = append(row, quotient("%.1f", float64(t.Bytes)/1e9, seconds))
			}
			rates = append(rates, row)
		}
	}
	out.Table(times...)
	out.Printf("\n")
	out.Table(rates...)
	out.Printf(`
go library      gonum's or james-bowman/sparse's routines, once on each thread's rows
go back end     gonum's routines or our sparse loops, on blocks that fit in cache, as --backend go runs them
native unfused  two whole products (OpenBLAS's, if dense) in place of the one-pass kernel
read bandwidth  adding up as many bytes as the matrix has, on the same threads
`)
	return nil
}
