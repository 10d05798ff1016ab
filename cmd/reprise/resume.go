package main

import (
	"fmt"
	"os"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/models/glm"
)

// resumeFlags say where finished models are kept.
type resumeFlags struct {
	path   string
	resume bool
	// onRequest keeps none unless a flag asks, for runs that are too short to need one.
	onRequest bool
}

func (f *resumeFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.path, "checkpoint", "", "keep each finished model in this `file` until the run is done (default: that of -o, with .checkpoint added)")
	flags.BoolVar(&f.resume, "resume", false, "carry on from the checkpoint, if there is one")
}

// checkpoint returns nil if there is no place for one.
func (f *resumeFlags) checkpoint(c *console, output string) (*glm.Checkpoint, error) {
	path := f.path
	if info, err := os.Lstat(output); path == "" && output != "" && (f.resume || !f.onRequest) && (err != nil || info.Mode().IsRegular()) {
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

// settle removes a checkpoint once the results are out, unless a limit has left work to do.
func (c *console) settle(checkpoint *glm.Checkpoint, models int) error {
	switch {
	case c.out.err != nil:
		return fmt.Errorf("cannot write the result: %w", c.out.err)
	case checkpoint == nil:
		return nil
	case checkpoint.Saved() > 0 && checkpoint.Saved() < models:
		c.status.printf("%s holds %d of %s: --resume carries on", checkpoint.Path, checkpoint.Saved(), plural(models, "model"))
		return nil
	}
	return checkpoint.Remove()
}
