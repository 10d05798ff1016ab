package main

import (
	"fmt"
	"os"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/models/glm"
)

// resumeFlags say where the checkpoint of a path or a cross-validation is kept, and whether to carry on from it.
type resumeFlags struct {
	path   string
	resume bool
	// onRequest means that -o alone does not start a checkpoint. It is for a command whose runs are mostly too short to need one.
	onRequest bool
}

func (f *resumeFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.path, "checkpoint", "", "keep each finished model in this `file` until the run is done (default: that of -o, with .checkpoint added)")
	flags.BoolVar(&f.resume, "resume", false, "carry on from the checkpoint, if there is one")
}

// checkpoint returns the checkpoint that the flags ask for, or nil. Its default place is beside the output file, unless that is
// a device, a pipe or a link. All the MPI ranks take the place that rank 0 chose.
func (f *resumeFlags) checkpoint(c *console, output string) (*glm.Checkpoint, error) {
	path := f.path
	if wantsDefault := path == "" && (f.resume || !f.onRequest); wantsDefault && isOrdinaryFile(output) {
		path = output + ".checkpoint"
	}
	path = ranks.Gather(c.ranks, path)[0]
	switch {
	case path == "" && f.resume:
		return nil, usagef("--resume needs the -o or the --checkpoint of the run to carry on")
	case path == "":
		return nil, nil
	}
	return &glm.Checkpoint{Path: path, Resume: f.resume, Notify: func(message string) { c.status.printf("%s", message) }}, nil
}

// isOrdinaryFile reports whether a path names a regular file, or a file that does not exist yet.
func isOrdinaryFile(path string) bool {
	info, err := os.Lstat(path)
	return path != "" && (err != nil || info.Mode().IsRegular())
}

// closeCheckpoint removes the checkpoint of a run with the given number of models, once its results have been written. It keeps
// the checkpoint if standard output has failed, or if some models are still to be fitted. The checkpoint may be nil.
func (c *console) closeCheckpoint(checkpoint *glm.Checkpoint, models int) error {
	switch {
	case c.out.Err() != nil:
		return fmt.Errorf("cannot write the result: %w", c.out.Err())
	case checkpoint == nil:
		return nil
	case checkpoint.Saved() > 0 && checkpoint.Saved() < models:
		c.status.printf("%s holds %d of %s: --resume carries on", checkpoint.Path, checkpoint.Saved(), display.Count(models, "model"))
		return nil
	}
	return checkpoint.Remove()
}
