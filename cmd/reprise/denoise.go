package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats/imagefile"
	"github.com/reprise-opt/reprise/internal/report/denoising"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/tv"
)

type denoiseFlags struct {
	solver    solverFlags
	method    methodFlags
	lambda    float64
	maxPixels int
	output    string
	json      bool
}

func denoiseCommand(c *console) *cobra.Command {
	var f denoiseFlags
	command := &cobra.Command{
		Use:   "denoise IMAGE -o OUT.png --lambda V",
		Short: "Remove noise from an image by total variation",
		Long: `Find the image u that minimises ½‖u − b‖² + λ·TV(u), where b is IMAGE with its
pixels in [0, 1], and prove how close it is to the optimum. Edges stay sharp. A
good λ is near the standard deviation of the noise, such as 0.05.

IMAGE is PNG or JPEG, grey or colour, or - for standard input. The output is PNG,
with the same depth, alpha and colour profile.

` + methodHelp(glm.Squared.Methods()),
		Example: "  reprise denoise photo.jpg -o clean.png --lambda 0.05 --tol 1e-4",
		Args:    oneInput("image"),
		RunE: func(command *cobra.Command, args []string) error {
			if f.output == "" || !command.Flags().Changed("lambda") {
				return usagef("denoise needs -o and --lambda, such as -o clean.png --lambda 0.05")
			}
			return f.run(command.Context(), c, args[0])
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.output, "output", "o", "", "write the image to this PNG `file`")
	flags.Float64Var(&f.lambda, "lambda", 0, "the strength λ; 0 leaves the image as it is")
	flags.IntVar(&f.maxPixels, "max-pixels", imagefile.DefaultMaxPixels, "refuse a larger image")
	f.method.registerOne(flags)
	f.solver.register(flags, "the largest gap that counts as optimal, as a share of the objective")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	return command
}

// settings checks the flags and the output file, and returns the solver's settings.
func (f *denoiseFlags) settings(c *console, path string) (tv.Settings, error) {
	common, err := f.solver.settings()
	if err != nil {
		return tv.Settings{}, err
	}
	settings := tv.Settings{Backend: common.Backend, Tolerance: common.Tolerance, MaxIterations: common.MaxIterations, TimeLimit: common.TimeLimit}
	ending := strings.ToLower(filepath.Ext(f.output))
	switch {
	case !(f.lambda >= 0) || math.IsInf(f.lambda, 0):
		return settings, usagef("--lambda is %v, but must be finite and not negative", f.lambda)
	case f.maxPixels < 1:
		return settings, usagef("--max-pixels is %d, but must be at least 1", f.maxPixels)
	case ending != ".png" && ending != "":
		return settings, usagef("-o %s: the output is PNG, so its name must end in .png", f.output)
	}
	if settings.Method, err = f.method.one(glm.Squared.Methods()); err != nil {
		return settings, err
	}
	settings.Progress = func(p tv.Progress) {
		c.status.progress(func() string {
			return fmt.Sprintf("channel %d: iteration %d, relative gap %.1e (needs %g)", p.Channel+1, p.Iteration, p.Gap/p.Objective, common.Tolerance)
		})
	}
	return settings, c.checkOutputs([]string{path}, f.output)
}

func (f *denoiseFlags) run(ctx context.Context, c *console, path string) error {
	settings, err := f.settings(c, path)
	if err != nil {
		return err
	}
	name := inputName(path)
	began := time.Now()
	image, err := readInput(ctx, c, path, func(r io.Reader) (*imagefile.Image, error) {
		image, err := imagefile.Read(r, f.maxPixels)
		return image, inFile(name, err)
	})
	if err != nil {
		return err
	}
	loaded := time.Now()
	result, err := tv.Denoise(ctx, image.Channels, f.lambda, settings)
	if err != nil {
		return inFile(name, err)
	}
	summary := denoising.NewRecord(image, f.lambda, settings, result)
	summary.LoadSeconds = loaded.Sub(began).Seconds()
	summary.SolveSeconds = time.Since(loaded).Seconds()
	c.status.clear()

	image.Channels = result.Channels
	if err := c.save(result.Status, resultFile{f.output, image.WritePNG}); err != nil {
		return err
	}
	if !f.json {
		summary.Print(c.out, name, settings.Tolerance)
	} else if err := writeJSON(c.out, summary); err != nil {
		return err
	}
	return c.explainStatus(summary.Warnings())
}
