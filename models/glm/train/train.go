// Package train goes from a raw table to a model in one call, as "reprise train" does. It gives each column a
// role, codes text, fills in missing cells, standardises, and chooses λ by cross-validation.
//
// No role depends on the response. Each fold learns its own scales, means and rare levels.
package train

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// DefaultPathLength is the number of λs, unless the options say. The score is flat near its best, so more would not improve it.
const DefaultPathLength = 40

// Options are those of reading and of cross-validation. The zero value needs only Data.Target.
type Options struct {
	// Data is read with Auto.
	Data formats.Options
	// CV is completed from the data, with Standardize set unless Unstandardized is.
	CV             glm.CVOptions
	Unstandardized bool
}

// Result is a model, how good it is, and why.
type Result struct {
	// Model is ready to save or to apply. Its Status says whether it is certified, and CV's whether the folds are.
	Model *store.Model
	CV    *glm.CVResult
	// Columns is nil unless the data is a table.
	Columns []formats.Column
	// Scores are of predictions for rows that were held out. Since those rows also chose λ, they are a little hopeful.
	Scores []Score
	// Weights are those of the rows in the Scores. One that is never held out has 0.
	Weights []float64
	// Terms are the columns that the model uses, with the largest effect first.
	Terms []Term
	// Warnings are about the model, and those from File about the data too.
	Warnings []string
}

// File reads the data set at path, and trains on it.
func File(ctx context.Context, path string, options Options) (*Result, error) {
	options.Data.Auto = true
	data, err := formats.ReadFile(ctx, path, options.Data)
	if err != nil {
		return nil, err
	}
	defer data.Close()
	options.CV.Standardize = !options.Unstandardized
	result, err := Dataset(ctx, data, options.CV)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	result.Warnings = slices.Concat(data.Warnings, result.Warnings)
	return result, nil
}

// Dataset is File for data that has been read, best with formats.Options.Auto. It standardises only if the options say to.
func Dataset(ctx context.Context, data *formats.Dataset, options glm.CVOptions) (*Result, error) {
	options.Options, options.HeldOut = store.WithData(options.Options, data), true
	if options.Lambdas == nil {
		options.Count = cmp.Or(options.Count, DefaultPathLength)
	}
	if data.Folds != nil || data.FoldGroups != nil || data.FoldTimes != nil {
		options.FoldOf, options.FoldGroups, options.FoldTimes = data.Folds, data.FoldGroups, data.FoldTimes
	}
	options.HuberAuto = options.Loss == glm.Huber && options.HuberDelta == nil
	cv, err := glm.CrossValidate(ctx, data.Matrix, data.Response, options)
	if err != nil {
		return nil, err
	}
	t, err := newTerms(data, cv.Model)
	if err != nil {
		return nil, err
	}
	if tidy := t.withoutRoundingErrors(ctx, options.Options); tidy != nil {
		cv.Model, t.model = tidy, tidy
	}
	r := &Result{Model: store.New(cv.Model, data, options.Options), CV: cv, Columns: data.Columns}
	r.Terms, r.Warnings = t.rank()
	r.Weights = heldOutWeights(data, cv)
	if r.Scores, err = score(context.WithoutCancel(ctx), data, r, options); err != nil {
		return nil, err
	}
	return r, nil
}
