package main

import (
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
)

// howToSeeAll ends the note in a report that lists only some of its coefficients or variables.
const howToSeeAll = "--json or -o gives all"

// writeJSON writes a result as indented JSON.
func writeJSON(w io.Writer, value any) error {
	defer collectEagerly()()
	return display.JSON(w, value)
}

// collectEagerly makes the garbage collector run often, until the returned function is called. Without it, the buffers for a
// large model's JSON would pile up beside the data. The collector's setting affects the whole process, so only the command changes it.
func collectEagerly() (restore func()) {
	before := debug.SetGCPercent(10)
	return func() { debug.SetGCPercent(before) }
}

// checkOutputs returns an error unless each output file can be written without overwriting an input or another output. Commands
// call it before any long work. It skips empty names.
func (c *console) checkOutputs(inputs []string, outputs ...string) error {
	taken := slices.DeleteFunc(filesAt(inputs), func(name string) bool { return name == "" })
	if k := slices.Index(taken, "-"); k >= 0 && c.in == os.Stdin { // which the shell may have redirected from a file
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

// sameFile reports whether two paths name the same regular file. If either file does not exist yet, it compares the absolute paths.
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
