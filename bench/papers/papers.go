// Package papers reruns the experiments of the papers behind Reprise's methods,
// on seeded problems.
package papers

import (
	"context"
	"fmt"
	"io"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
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
	// results are then not the papers'.
	Quick bool
	// Progress, if set, is told of each solve before it starts.
	Progress func(task string)
}

// Report is what an experiment found.
type Report struct {
	Name   string  `json:"name"`
	Tables []Table `json:"tables"`
	Plots  []Plot  `json:"-"`
}

// Table is rows of text, the first of which is the header.
type Table struct {
	Title string     `json:"title"`
	Rows  [][]string `json:"rows"`
}

// Plot is a picture, with a name that suits a file.
type Plot struct {
	Name  string
	chart chart.Chart
}

// WritePNG draws the plot.
func (p Plot) WritePNG(w io.Writer) error { return p.chart.Write(w, ".png") }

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

// Names lists the experiments.
func Names() (names []string) {
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Run runs the named experiment.
func Run(ctx context.Context, name string, options Options) (Report, error) {
	for _, e := range experiments {
		if e.name == name {
			l := &lab{Options: options, ctx: ctx, report: Report{Name: name}}
			e.run(l)
			return l.report, l.failure()
		}
	}
	return Report{}, fmt.Errorf("unknown experiment %q: choose one of %s", name, strings.Join(Names(), ", "))
}
