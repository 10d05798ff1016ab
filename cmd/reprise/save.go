package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
)

// resultFile is an output that a flag may have asked for. Its path is empty if none did.
type resultFile struct {
	path  string
	write func(io.Writer) error
}

// save writes the files of a result in turn, each all at once. The model should come last, so that no other file's
// failure can follow it. A result that a signal has cut short replaces no file, and goes beside any that exists.
func (c *console) save(status core.Status, files ...resultFile) error {
	for _, file := range files {
		if file.path == "" {
			continue
		}
		path := file.path
		if status == core.Interrupted && holdsEarlierResult(path) {
			path = unfinishedName(path)
		}
		if err := atomicfile.Write(path, file.write); err != nil {
			return err
		}
		if path != file.path {
			c.status.printf("warning: the run was interrupted, so %s stays as it was, and the unfinished result is in %s", file.path, path)
		}
	}
	return nil
}

// holdsEarlierResult is false for an empty file, and for a descriptor that the shell has opened.
func holdsEarlierResult(path string) bool {
	info, err := os.Stat(path)
	isDescriptor := strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/proc/")
	return err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isDescriptor
}

// unfinishedName keeps the ending, which may say what the file holds: model.json gives model.unfinished.json.
func unfinishedName(path string) string {
	ending := filepath.Ext(path)
	return strings.TrimSuffix(path, ending) + ".unfinished" + ending
}
