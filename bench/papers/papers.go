// Package papers reruns the experiments of the papers behind Reprise's methods, on problems generated from fixed seeds.
//
// You need it only to reproduce those comparisons from Go, and not to fit models. [Names] lists the experiments, and [Run]
// runs one.
package papers

import (
	"context"
	"io"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/chart"
)

// Options describe a run of an experiment.
type Options struct {
	// Backend does the arithmetic.
	Backend blas.Backend
	// Matrix and Response, if set, replace the generated data of the
	// experiment "fercoq-qu".
	Matrix   mat.Matrix
	Response []float64
	// Quick shrinks the problems, to check that the experiments run. The
	// results then differ from the papers' results.
	Quick bool
	// Progress, if set, is called with a description of each solve before it starts.
	Progress func(task string)
}

// Report holds the tables and plots of one experiment.
type Report struct {
	Name   string  `json:"name"`
	Tables []Table `json:"tables"`
	Plots  []Plot  `json:"-"`
}

// Table is a table of text. Its first row is the header.
type Table struct {
	Title string     `json:"title"`
	Rows  [][]string `json:"rows"`
}

// Plot is a chart from an experiment. Its Name is suitable for a file, without the extension.
type Plot struct {
	Name  string
	chart chart.Chart
}

// WritePNG writes the plot to w as a PNG image.
func (p Plot) WritePNG(w io.Writer) error { return p.chart.Write(w, ".png") }

// experiments lists each experiment's name and function.
var experiments = []struct {
	name string
	run  func(*lab)
}{
	{"florea", florea},
	{"fercoq-qu", fercoqQu},
	{"burns-liang", burnsLiang},
	{"bao", bao},
	{"liang", liang},
	{"lcqp", lcqpExperiments},
	{"tv", denoising},
}

// Names lists the names of the experiments that Run takes.
func Names() (names []string) {
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Run runs the named experiment, and returns its report. It returns an error for an unknown name, if a solve fails, or if
// the context ends.
func Run(ctx context.Context, name string, options Options) (Report, error) {
	for _, e := range experiments {
		if e.name == name {
			l := &lab{Options: options, ctx: ctx, report: Report{Name: name}}
			e.run(l)
			return l.report, l.failure()
		}
	}
	return Report{}, message.New(diagnostic.InvalidOption, "unknown experiment %q: choose one of %s", name, strings.Join(Names(), ", "))
}
