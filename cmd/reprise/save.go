package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
)

// resultFile is an output file that a flag may have asked for. Its path is empty if the flag was not given.
type resultFile struct {
	path  string
	write func(io.Writer) error
}

// modelFile is the file of a fitted model.
func modelFile(path string, fit *job.Fit) resultFile {
	return resultFile{path, func(w io.Writer) error { return modelfile.Write(w, fit.Stored().File) }}
}

// plotFile is the picture of a chart, in the format that the path ends in. The chart is built only if the file is written.
func plotFile(path string, build func() chart.Chart) resultFile {
	return resultFile{path, func(w io.Writer) error { return build().Write(w, path) }}
}

// save writes the files of a result in turn, each one atomically. Put the model last, so that it is saved only if every other
// file was. An interrupted result never replaces an earlier one: it is written beside the earlier file, under another name.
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

// holdsEarlierResult reports whether the path is a regular file with content. A descriptor that the shell has opened does not count.
func holdsEarlierResult(path string) bool {
	info, err := os.Stat(path)
	isDescriptor := strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/proc/")
	return err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isDescriptor
}

// unfinishedName returns the path for an interrupted result. It keeps the extension, which may give the file's format: model.json
// becomes model.unfinished.json.
func unfinishedName(path string) string {
	ending := filepath.Ext(path)
	return strings.TrimSuffix(path, ending) + ".unfinished" + ending
}
