package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
)

// stickyWriter keeps the first error, so that a report is checked once, at
// its end.
type stickyWriter struct {
	writer io.Writer
	err    error
}

func (w *stickyWriter) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.writer.Write(p)
	}
	return n, w.err
}

func (w *stickyWriter) printf(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

// table prints rows in aligned columns.
func (w *stickyWriter) table(rows ...[]string) {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for k, cell := range row {
			cells[k] = printable(cell)
		}
		_, _ = io.WriteString(aligned, strings.Join(cells, "\t")+"\n")
	}
	_ = aligned.Flush()
}

func writeJSON[T any](w io.Writer, value T) error {
	defer debug.SetGCPercent(debug.SetGCPercent(10)) // or a large model's buffers would pile up beside the data
	encoder := json.NewEncoder(escape.JSON{To: w})
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// printable escapes whatever in a user's text a terminal would act on.
func printable(text string) string { return escape.Text(text) }

// duration writes seconds to three figures, in a unit that suits them.
func duration(seconds float64) string {
	switch {
	case seconds >= 99.95:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds >= 0.9995:
		return fmt.Sprintf("%.3g s", seconds)
	case seconds >= 0.9995e-3:
		return fmt.Sprintf("%.3g ms", seconds*1e3)
	}
	return fmt.Sprintf("%.3g µs", seconds*1e6)
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// checkOutputs finds out before any long work whether the named outputs can be
// written without overwriting an input or each other. Empty names are skipped.
func (c *console) checkOutputs(inputs []string, outputs ...string) error {
	taken := slices.DeleteFunc(filesAt(inputs), func(name string) bool { return name == "" })
	if k := slices.Index(taken, "-"); k >= 0 && c.in == os.Stdin {
		taken[k] = "/dev/stdin"
	}
	for _, path := range outputs {
		if path == "" || !c.ranks.Leads() {
			continue
		}
		if path == "-" {
			return usagef("- is not a file name: results already go to standard output")
		}
		for _, other := range taken {
			if sameFile(path, other) {
				return usagef("%s is also the input or another output, and would be overwritten", path)
			}
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
		taken = append(taken, path)
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return first.Mode().IsRegular() && os.SameFile(first, second)
	}
	absoluteA, errA := filepath.Abs(a)
	absoluteB, errB := filepath.Abs(b)
	return errA == nil && errB == nil && absoluteA == absoluteB
}

// advice explains a status other than optimal.
func advice(status core.Status) string {
	return string(status) + map[core.Status]string{
		core.IterationLimit: "; raise --max-iter or --tol",
		core.TimeLimit:      "; raise --time-limit or --tol",
		core.Interrupted:    "; this is the best point so far",
		core.Stalled:        "; progress has ended short of the tolerance, so raise --tol",
	}[status]
}
