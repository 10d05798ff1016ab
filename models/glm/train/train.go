// Package train goes from a raw table to a model in one call, as "reprise train" does. It gives each column a role
// (number, category, date or ignored), one-hot encodes categories, fills in missing cells, standardises, and chooses λ by
// cross-validation.
//
// No column's role depends on the response. A level is one of a category's distinct values, and the rare levels share one
// feature. Each fold learns its own scales, means and rare levels.
//
// Package report writes a Result as text, as an HTML page or as JSON.
package train

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/system/grace"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// DefaultPathLength is the number of λs, unless the options give another. The score is flat near its best, so more λs would not improve it.
const DefaultPathLength = 40

// Options say how to read the data and how to cross-validate. The zero value needs only Data.Target.
type Options struct {
	// Data says how to read the data. Its Auto is always taken as true.
	Data formats.Options
	// CV says how to fit and cross-validate. The data's own weights, offset and similar columns are added to it. It may hold such
	// columns if the file lacks them, with a value for each row that is read. Its Standardize is ignored.
	CV glm.CVOptions
	// Unstandardized penalises the coefficients in the data's own units.
	Unstandardized bool
}

// Result is a trained model, with its held-out scores and the columns that it uses.
type Result struct {
	// Model is ready to save or to apply. Its Status says whether it is certified, and CV.Status says whether the folds' fits are.
	Model *store.Model
	CV    *glm.CVResult
	// Columns says what became of each column of the data. It is nil unless the data is a table.
	Columns []formats.Column
	// Scores measure the predictions for held-out rows. Since the same rows chose λ, the scores are a little optimistic.
	Scores []Score
	// ResponseScores has the scores of each response of a multi-task model. The R² in the Scores is then their mean.
	ResponseScores []ResponseScores
	// Weights has each row's weight in the Scores. A row that is never held out has the weight 0.
	Weights []float64
	// Terms are the columns that the model uses, with the largest effect first.
	Terms []Term
	// Diagnostics has every warning that "reprise train" prints: the warnings from reading the data, then advice about the data and the
	// options, and last any about fits that are not certified. Dataset leaves out the first kind, which its data set already has.
	Diagnostics []*diagnostic.Diagnostic
	// Warnings has the text of each of the Diagnostics.
	Warnings []string

	forReports //nolint:unused // job.Attach and job.Attached reach it through a promoted method
}

// forReports holds what package report needs beyond a Result's exported fields.
type forReports = job.Holder //nolint:unused // see Result

// File reads the data set at path, and trains on it.
func File(ctx context.Context, path string, options Options) (*Result, error) {
	began := time.Now()
	options.Data.Auto = true
	data, err := formats.ReadFile(ctx, path, options.Data)
	if err != nil {
		return nil, err
	}
	defer data.Close()
	result, err := options.train(ctx, data, path, time.Since(began))
	return result, message.InFile(path, err)
}

// train is the rest of File and of Frame, once the data has been read. The name and the load time are for the report.
func (o Options) train(ctx context.Context, data *formats.Dataset, name string, loadTime time.Duration) (*Result, error) {
	o.CV.Standardize = !o.Unstandardized
	o.CV.MemoryLimit = cmp.Or(o.CV.MemoryLimit, o.Data.Limits.Memory)
	result, err := Dataset(ctx, data, o.CV)
	if err != nil {
		return nil, err
	}
	result.setWarnings(slices.Concat(data.Diagnostics, result.Diagnostics))
	job.Attach(result, job.Attached(result).Renamed(name, loadTime.Seconds()))
	return result, nil
}

// Dataset trains on data that has already been read, preferably with formats.Options.Auto. Unlike File, it standardises
// only if the options say to. The result does not refer to the data's rows, so the data may be closed afterwards.
//
// The time limit covers the scores too. If they are not ready a moment after the limit or the context has ended, they are left out.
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
		result, err := run(ctx, data, options, scales)
		if scales == nil || !errors.Is(err, journal.ErrOtherRunOfVersion1) {
			return result, err
		}
		// The checkpoint may be from a release that did not scale the responses.
		result, unscaledErr := run(ctx, data, options, nil)
		if errors.Is(unscaledErr, journal.ErrOtherRunOfVersion1) {
			return nil, err
		}
		return result, unscaledErr
	})
}

// complete adds the data's weights, folds and similar columns to the options, and makes the choices in which train differs from
// a plain cross-validation.
func complete(o glm.CVOptions, data *formats.Dataset) (glm.CVOptions, error) {
	if err := checkGivenOnce(o, data); err != nil {
		return o, err
	}
	o.Options = store.WithData(o.Options, data)
	if hasFolds(data) {
		o.FoldOf, o.FoldGroups, o.FoldTimes = data.Folds, data.FoldGroups, data.FoldTimes
	}
	if o.Lambdas == nil {
		o.Count = cmp.Or(o.Count, DefaultPathLength)
		o.StopEarly = true
	}
	o.HeldOut = true
	o.AllowRareClasses = true
	o.Options = withAutomaticParameters(o.Options)
	o.Survival.StandardizeWithinStrata = o.Standardize && o.Survival.Strata != nil
	return o, nil
}

// withAutomaticParameters asks for each parameter of the loss that depends on the data's scale, such as the Huber threshold, to
// be estimated from the residuals, unless the options give it a value.
func withAutomaticParameters(o glm.Options) glm.Options {
	o.HuberAuto = false // whatever the caller set, the rule here decides
	family, isNamed := loss.Named(string(o.Loss))
	if !isNamed {
		return o
	}
	for _, p := range family.Parameters {
		s := o.Specification()
		if _, isGiven := s.Loss.Parameters[p.Name]; p.Estimate != nil && !isGiven {
			s.Loss.Parameters = s.Loss.Parameters.With(p.Name, loss.Auto)
			o = o.WithSpecification(s)
		}
	}
	return o
}

func hasFolds(data *formats.Dataset) bool {
	return data.Folds != nil || data.FoldGroups != nil || data.FoldTimes != nil
}

// checkGivenOnce returns an error if the options and the data both have some column, such as the weights, with different values.
func checkGivenOnce(o glm.CVOptions, data *formats.Dataset) error {
	optionsHaveFolds := len(o.FoldOf) > 0 || len(o.FoldGroups) > 0 || len(o.FoldTimes) > 0
	sameFolds := slices.Equal(o.FoldOf, data.Folds) && slices.Equal(o.FoldGroups, data.FoldGroups) && slices.Equal(o.FoldTimes, data.FoldTimes)
	otherOffsets := len(o.Offsets) > 0 && data.Offsets != nil && !slices.EqualFunc(o.Offsets, data.Offsets, slices.Equal)
	for _, column := range []struct {
		name      string
		conflicts bool
	}{
		{"weights", conflict(o.Weights, data.Weights)},
		{"offsets", conflict(o.Offset, data.Offset) || otherOffsets},
		{"trials", conflict(o.Trials, data.Trials)},
		{"events", conflict(o.Survival.Events, data.Events)},
		{"entry times", conflict(o.Survival.Entry, data.Entry)},
		{"strata", conflict(o.Survival.Strata, data.Strata)},
		{"folds", optionsHaveFolds && hasFolds(data) && !sameFolds},
	} {
		if column.conflicts {
			return message.New(diagnostic.Mismatch, "the data has a column of %s, and the options have other %s: give them once", column.name, column.name)
		}
	}
	return nil
}

// conflict reports whether the options and the data both have a column, with different values.
func conflict[T comparable](inOptions, inData []T) bool {
	return len(inOptions) > 0 && inData != nil && !slices.Equal(inOptions, inData)
}

// run cross-validates on the responses divided by the scales, which may be nil. It then ranks, scores and describes the chosen model.
func run(ctx context.Context, data *formats.Dataset, options glm.CVOptions, scales responseScales) (*Result, error) {
	began := time.Now()
	scaled := options
	var y []float64
	y, scaled.Options = scales.divide(data.Response, options.Options)
	cv, err := glm.CrossValidate(ctx, data.Matrix, y, scaled)
	if err != nil {
		return nil, err
	}
	wrappingUp, cancel := grace.After(ctx)
	defer cancel()
	described, err := job.NewData(data, "the data")
	if err != nil {
		return nil, err
	}

	effects := newEffects(described, cv.Model, options.Options)
	if refitted := effects.withoutRoundingErrors(ctx, y, scaled.Options); refitted != nil {
		cv.Model, effects.model = refitted, refitted
	}
	r := &Result{CV: cv, Columns: data.Columns, Weights: heldOutWeights(cv, options), Terms: effects.rankedTerms()}
	leaks := effects.leaks(r.Terms)
	scales.restore(r, options.Options)
	r.Model = store.New(cv.Model, data, options.Options)
	r.Model.File.Fit.ResponseScales = scales
	if err := r.addScores(wrappingUp, data.Response, options); err != nil {
		return nil, err
	}

	validation := job.NewCrossValidation(cv, described, options, time.Since(began).Seconds())
	training := job.NewTraining(validation, r.Model, r.Weights)
	training.RequestedLambdas = cmp.Or(len(options.Lambdas), options.Count)
	training.Warnings = advice.ForCrossValidation(validation, options)
	training.Warnings.Fitting = slices.Concat(training.Warnings.Fitting, leaks, aboutClassWeights(cv, options.Options))
	job.Attach(r, training)
	r.setWarnings(training.Warnings.AfterReading())
	return r, nil
}

// setWarnings sets both the Diagnostics and their texts.
func (r *Result) setWarnings(warnings []*diagnostic.Diagnostic) {
	r.Diagnostics = warnings
	r.Warnings = message.Texts(warnings, nil)
}

// aboutClassWeights returns a warning if class weights have moved the model's probabilities.
func aboutClassWeights(cv *glm.CVResult, o glm.Options) []*diagnostic.Diagnostic {
	if !o.Specification().Loss.WeighsClasses() || cv.HeldOut.Probabilities == nil {
		return nil
	}
	return []*diagnostic.Diagnostic{message.New(diagnostic.ProbabilitiesShifted,
		"with class weights, the probabilities of the classes that gain weight are inflated, so they cannot be read as rates. "+
			"The scores count the rows as they are, and so the null model may have the better accuracy and log loss. "+
			"For true probabilities, train without class weights and choose your own threshold")}
}
