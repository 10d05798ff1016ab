// Package report writes the report of a trained model: as text for a terminal, as one HTML page with charts, or as JSON.
// These are the reports that "reprise train" writes.
//
//	result, err := train.File(ctx, "houses.csv", train.Options{Data: formats.Options{Target: "price"}})
//	…
//	err = report.Text(os.Stdout, result, report.Options{})
//
// A result holds all that its reports need, so the data may be closed or changed before they are written. The functions only
// read the result, and are safe to call from many goroutines.
package report

import (
	"cmp"
	"io"
	"time"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// Options say what a result cannot know about itself. The zero value is ready to use.
type Options struct {
	// Name is what the report calls the data. The default is the path for a result of train.File, and otherwise "the data".
	Name string
	// LoadTime is how long the data took to read. The default is the time that train.File measured, and otherwise 0.
	LoadTime time.Duration
	// Spelling writes the options that warnings mention. The default names them as the Go API does.
	Spelling diagnostic.Spelling
}

// Text writes the report for a terminal: the problem, the role of each column, the held-out scores and the largest effects. It
// leaves out the warnings, which are in the result's Diagnostics.
func Text(w io.Writer, result *train.Result, options Options) error {
	t, err := newTrained(result, options)
	if err != nil {
		return err
	}
	out := display.NewWriter(w)
	t.print(out)
	return out.Err()
}

// HTML writes the report as one page, with charts of the held-out predictions and of the choice of λ. The page has no
// script, and loads nothing from elsewhere.
func HTML(w io.Writer, result *train.Result, options Options) error {
	t, err := newTrained(result, options)
	if err != nil {
		return err
	}
	return t.writePage(w)
}

// JSON writes the report for programs, as "reprise train --json" prints it. Later releases may add fields, but will rename none.
func JSON(w io.Writer, result *train.Result, options Options) error {
	t, err := newTrained(result, options)
	if err != nil {
		return err
	}
	return display.JSON(w, record.OfTraining(result, t.job, options.Spelling))
}

// trained is a result with the description of its job, to which the options have been applied.
type trained struct {
	*train.Result
	job      *job.Training
	spelling diagnostic.Spelling
}

func newTrained(result *train.Result, options Options) (trained, error) {
	if result == nil || job.Attached(result) == nil {
		return trained{}, message.New(diagnostic.InvalidOption, "there is no report for a result that package train did not return")
	}
	training := job.Attached(result)
	data := training.Chosen.Data
	training = training.Renamed(cmp.Or(options.Name, data.Name), cmp.Or(options.LoadTime.Seconds(), data.LoadSeconds))
	return trained{Result: result, job: training, spelling: options.Spelling}, nil
}
