// Package denoising reports on an image that package tv has denoised.
package denoising

import (
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/imagefile"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/models/tv"
)

// Record describes a denoised image, and is its JSON. Scripts depend on its names.
type Record struct {
	Status       core.Status `json:"status"`
	Objective    float64     `json:"objective"`
	Gap          float64     `json:"gap"`
	Lambda       float64     `json:"lambda"`
	Width        int         `json:"width"`
	Height       int         `json:"height"`
	Channels     int         `json:"channels"`
	Bits         int         `json:"bits"`
	Method       string      `json:"method"`
	Backend      string      `json:"backend"`
	Iterations   int         `json:"iterations"`
	LoadSeconds  float64     `json:"load_seconds"`
	SolveSeconds float64     `json:"solve_seconds"`
}

// NewRecord describes the result of denoising an image at the strength λ. The caller sets the times.
func NewRecord(image *imagefile.Image, lambda float64, settings tv.Settings, result *tv.Result) Record {
	height, width := image.Channels[0].Dims()
	return Record{
		Status: result.Status, Objective: result.Objective, Gap: result.Gap, Lambda: lambda,
		Width: width, Height: height, Channels: len(image.Channels), Bits: image.Bits,
		Method: result.Method, Backend: settings.Backend.Name(), Iterations: result.Iterations,
	}
}

// Print writes the report for people, given the image's name and the tolerance that the solver worked to.
func (r Record) Print(out *display.Writer, name string, tolerance float64) {
	relativeGap := r.Gap / max(r.Objective, math.SmallestNonzeroFloat64)
	out.Table(
		[]string{"Image", fmt.Sprintf("%s: %d × %d, %s of %d bits", name, r.Width, r.Height, display.Count(r.Channels, "channel"), r.Bits)},
		[]string{"Status", string(r.Status)},
		[]string{"Gap", fmt.Sprintf("%.2g, or %.2g of the objective (tolerance %g)", r.Gap, relativeGap, tolerance)},
		[]string{"Objective", fmt.Sprintf("%.10g, at λ = %g", r.Objective, r.Lambda)},
		[]string{"Solver", fmt.Sprintf("%s, %s, %s back end", r.Method, display.Count(r.Iterations, "iteration"), r.Backend)},
		[]string{"Time", display.Times(r.LoadSeconds, r.SolveSeconds)},
	)
}

// Warnings returns a warning if the image is not certified.
func (r Record) Warnings() []*diagnostic.Diagnostic {
	if r.Status == core.Optimal {
		return nil
	}
	return []*diagnostic.Diagnostic{message.New(diagnostic.NotCertified, "the image is not certified: %w", advice.Explain(r.Status))}
}
