package job

import (
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
)

// Warnings are all the warnings of a job, grouped by their subject. The command prints each group at its own time.
type Warnings struct {
	// Reading has the reader's warnings.
	Reading []*diagnostic.Diagnostic
	// Fitting has the warnings about the folds and the columns that arose during a cross-validation or a training run.
	Fitting []*diagnostic.Diagnostic
	// Data has advice about the data, such as a constant response.
	Data []*diagnostic.Diagnostic
	// Options has advice about options that did not suit the data, such as a path that ended too soon.
	Options []*diagnostic.Diagnostic
	// Status explains the fits that are not certified.
	Status []*diagnostic.Diagnostic
}

// AfterReading returns every warning except the warnings from reading the data.
func (w Warnings) AfterReading() []*diagnostic.Diagnostic {
	return slices.Concat(w.Fitting, w.Data, w.Options, w.Status)
}

// All returns every warning, in the order of the groups.
func (w Warnings) All() []*diagnostic.Diagnostic { return slices.Concat(w.Reading, w.AfterReading()) }
