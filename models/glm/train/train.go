// Package train goes from a raw table to a model in one call, as "reprise train" does. It gives each column a
// role, codes text, fills in missing cells, standardises, and chooses λ by cross-validation.
//
// No role depends on the response. Each fold learns its own scales, means and rare levels.
package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/system/grace"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// DefaultPathLength is the number of λs, unless the options say. The score is flat near its best, so more would not improve it.
const DefaultPathLength = 40

// Options are those of reading and of cross-validation. The zero value needs only Data.Target.
type Options struct {
	// Data is read with Auto.
	Data formats.Options
	// CV is completed from the data, with Standardize set unless Unstandardized is. It may hold weights, an offset and
	// the like that the file lacks, with a value for each row that is read.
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
	// ResponseScores has the scores of each response of a multi-task model. The R² in the Scores is then their mean.
	ResponseScores []ResponseScores
	// Weights are those of the rows in the Scores. One that is never held out has 0.
	Weights []float64
	// Terms are the columns that the model uses, with the largest effect first.
	Terms []Term
	// Warnings are about the model, and those from File about the data too.
	Warnings []string
	// Diagnostics has the same warnings as data.
	Diagnostics []*diagnostic.Diagnostic
}

// File reads the data set at path, and trains on it.
func File(ctx context.Context, path string, options Options) (*Result, error) {
	options.Data.Auto = true
	data, err := formats.ReadFile(ctx, path, options.Data)
	if err != nil {
		return nil, err
	}
	defer data.Close()
	options.CV.Standardize, options.CV.MemoryLimit = !options.Unstandardized, cmp.Or(options.CV.MemoryLimit, options.Data.Limits.Memory)
	result, err := Dataset(ctx, data, options.CV)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	result.Diagnostics = slices.Concat(data.Diagnostics, result.Diagnostics)
	result.Warnings = message.Texts(result.Diagnostics, nil)
	return result, nil
}

// Dataset is File for data that has been read, best with formats.Options.Auto. It standardises only if the options say to.
//
// The time limit covers the scores too. They are left out if they are not ready a moment after it, or the context, has ended.
func Dataset(ctx context.Context, data *formats.Dataset, options glm.CVOptions) (*Result, error) {
	options, err := complete(options, data)
	if err != nil {
		return nil, err
	}
	if limit := options.Solver.TimeLimit; limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	return workers.Guard(func() (*Result, error) {
		scales := newResponseScales(data.Response, options.Options)
		r, err := run(ctx, data, options, scales)
		if scales != nil && errors.Is(err, journal.ErrOtherRun) { // which may be from a release that did not scale the responses
			if resumed, fault := run(ctx, data, options, nil); !errors.Is(fault, journal.ErrOtherRun) {
				return resumed, fault
			}
		}
		return r, err
	})
}

// complete adds the data's columns to the options, and the choices that train makes.
func complete(o glm.CVOptions, data *formats.Dataset) (glm.CVOptions, error) {
	dataHasFolds := data.Folds != nil || data.FoldGroups != nil || data.FoldTimes != nil
	sameFolds := slices.Equal(o.FoldOf, data.Folds) && slices.Equal(o.FoldGroups, data.FoldGroups) && slices.Equal(o.FoldTimes, data.FoldTimes)
	for _, column := range []struct {
		name  string
		twice bool
	}{
		{"weights", conflict(o.Weights, data.Weights)}, {"offsets", conflict(o.Offset, data.Offset)}, {"trials", conflict(o.Trials, data.Trials)},
		{"events", conflict(o.Survival.Events, data.Events)}, {"entry times", conflict(o.Survival.Entry, data.Entry)}, {"strata", conflict(o.Survival.Strata, data.Strata)},
		{"folds", dataHasFolds && !sameFolds && len(o.FoldOf)+len(o.FoldGroups)+len(o.FoldTimes) > 0},
	} {
		if column.twice {
			return o, fmt.Errorf("the data has a column of %s, and the options have other %s: give them once", column.name, column.name)
		}
	}
	if o.Options = store.WithData(o.Options, data); dataHasFolds {
		o.FoldOf, o.FoldGroups, o.FoldTimes = data.Folds, data.FoldGroups, data.FoldTimes
	}
	if o.Lambdas == nil {
		o.Count, o.StopEarly = cmp.Or(o.Count, DefaultPathLength), true
	}
	o.HeldOut, o.AllowRareClasses, o.HuberAuto = true, true, o.Loss == glm.Huber && o.HuberDelta == nil
	o.Survival.StandardizeWithinStrata = o.Standardize && o.Survival.Strata != nil
	return o, nil
}

// conflict reports whether the options and the data both have a column, with different values.
func conflict[T comparable](inOptions, inData []T) bool {
	return len(inOptions) > 0 && inData != nil && !slices.Equal(inOptions, inData)
}

// run cross-validates on the responses divided by the scales, which may be nil, and describes the chosen model.
func run(ctx context.Context, data *formats.Dataset, options glm.CVOptions, scales responseScales) (*Result, error) {
	scaled := options
	var y []float64
	y, scaled.Options = scales.divide(data.Response, options.Options)
	cv, err := glm.CrossValidate(ctx, data.Matrix, y, scaled)
	if err != nil {
		return nil, err
	}
	wrappingUp, cancel := grace.After(ctx)
	defer cancel()
	t, err := newTerms(data, cv.Model, options.Options)
	if err != nil {
		return nil, err
	}
	if tidy := t.withoutRoundingErrors(ctx, y, scaled.Options); tidy != nil {
		cv.Model, t.model = tidy, tidy
	}
	r := &Result{CV: cv, Columns: data.Columns, Weights: heldOutWeights(cv, options)}
	r.Terms, r.Diagnostics = t.rank()
	r.Diagnostics = slices.Concat(cv.Diagnostics, r.Diagnostics, aboutClassWeights(cv, options.Options))
	r.Warnings = message.Texts(r.Diagnostics, nil)
	scales.restore(r)
	r.Model = store.New(cv.Model, data, options.Options)
	r.Model.File.Fit.ResponseScales = scales
	if err := r.addScores(wrappingUp, data.Response, options); err != nil {
		return nil, err
	}
	return r, nil
}

// aboutClassWeights returns a warning if class weights have moved the model's probabilities.
func aboutClassWeights(cv *glm.CVResult, o glm.Options) []*diagnostic.Diagnostic {
	if cv.HeldOut.Probabilities == nil || !o.BalanceClasses && len(o.ClassWeights) == 0 {
		return nil
	}
	return []*diagnostic.Diagnostic{message.New(diagnostic.ProbabilitiesShifted, "with class weights, the probabilities of the classes that gain weight are inflated, so they cannot be read as rates. The scores count the rows as they are, "+
		"and so the null model may have the better accuracy and log loss. For true probabilities, train without class weights and choose your own threshold")}
}
