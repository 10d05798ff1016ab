// Package advice works out the warnings about a finished job: what is odd about its data, which options did not suit that
// data, and why a result is not certified. Each warning is a diagnostic that mentions the options which would help.
package advice

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// ForFit returns the warnings of a single fit. Its data set must still be open.
func ForFit(fit *job.Fit) job.Warnings {
	warnings := job.Warnings{
		Reading: fit.Data.Set.Diagnostics,
		Data:    aboutData(fit),
		Options: present(huberIsLeastSquares(fit), notRelaxed(fit)),
	}
	if fit.Status != core.Optimal {
		warnings.Status = present(message.New(diagnostic.NotCertified, "the model is not certified: %w", explainFit(fit, fit.Status)))
	}
	return warnings
}

// ForPath returns the warnings of a path. Its data set must still be open. The model in the middle of the path stands for
// all the models, except in the warning about their statuses.
func ForPath(path job.Path) job.Warnings {
	warnings := ForFit(path[len(path)/2])
	warnings.Status = nil
	if uncertified := path.Uncertified(); len(uncertified) > 0 {
		first := uncertified[0]
		warnings.Status = present(message.New(diagnostic.NotCertified, "%d of %s not certified: %w",
			len(uncertified), display.Count(len(path), "model"), explainFit(first, first.Status)))
	}
	return warnings
}

// ForCrossValidation returns the warnings of a cross-validation that ran with the options. Its data set must still be open.
func ForCrossValidation(cv *job.CrossValidation, options glm.CVOptions) job.Warnings {
	return job.Warnings{
		Reading: cv.Chosen.Data.Set.Diagnostics,
		Fitting: cv.Diagnostics,
		Data:    aboutData(cv.Chosen),
		Options: present(huberIsLeastSquares(cv.Chosen), storedFoldsUnused(cv, options), unscoredFolds(cv, options), pathTooShort(cv, options)),
		Status:  aboutFoldStatuses(cv),
	}
}

// ForSavedModel returns a warning if a model that is about to be applied was not certified when it was fitted.
func ForSavedModel(model *glm.Model) []*diagnostic.Diagnostic {
	if model.Status == core.Optimal {
		return nil
	}
	return present(message.New(diagnostic.NotCertified, "the model is not certified: its status is %s", model.Status))
}

// present returns the warnings that are not nil. Each check in this package returns nil when it finds nothing.
func present(warnings ...*diagnostic.Diagnostic) (found []*diagnostic.Diagnostic) {
	for _, warning := range warnings {
		if warning != nil {
			found = append(found, warning)
		}
	}
	return found
}

func aboutData(fit *job.Fit) []*diagnostic.Diagnostic {
	return present(constantResponse(fit), unevenScales(fit), offsetSharedByClasses(fit))
}

// offsetSharedByClasses warns of one offset for several classes, which moves all their linear predictors alike.
func offsetSharedByClasses(fit *job.Fit) *diagnostic.Diagnostic {
	if fit.Family().Response != loss.ManyClasses || !fit.HasOffset || fit.OffsetPerOutput {
		return nil
	}
	return message.New(diagnostic.OffsetHasNoEffect, "an offset that all the classes share changes no probability: give %s a column for each class, in the order %s",
		message.Option("Offset"), text.List(fit.ClassNames()))
}

// hasAllRows reports whether this process holds every row of the data, which it does not if MPI ranks share them.
func hasAllRows(data *job.Data) bool { return data.Matrix.Ranks == nil }

// constantResponse warns if the response never varies, and no loss was named, so that it was taken for plain numbers.
func constantResponse(fit *job.Fit) *diagnostic.Diagnostic {
	y := fit.Data.Set.Response
	isDefaultRegression := fit.Options.Loss == "" && fit.Family() == loss.ForResponse(false, false)
	if !isDefaultRegression || !hasAllRows(fit.Data) || floats.Min(y) != floats.Max(y) {
		return nil
	}
	warning := message.New(diagnostic.ConstantResponse, "the response is %v in every row, so there is nothing to learn", y[0])
	return message.At(warning, message.Column(fit.Data.Set.Target))
}

// unevenScales warns if the penalty treats a table's columns alike, although one column has at least 100 times the median
// standard deviation. Such a column is all but unpenalised.
func unevenScales(fit *job.Fit) *diagnostic.Diagnostic {
	penalisesRawScales := fit.Lambda != 0 && !fit.Options.Standardize && fit.Options.Factors == nil
	if !penalisesRawScales || fit.Data.Set.Names == nil {
		return nil
	}
	widest, ratio := widestColumn(fit.Data)
	if !(ratio >= 100) {
		return nil
	}
	warning := message.New(diagnostic.UnevenScales,
		"column %q has %s times the usual column's standard deviation, so on these scales it can decide the model: add %s, or use reprise train",
		message.Column(fit.Data.Set.Name(widest)), display.Figure(math.Round(ratio)), message.Option("Standardize"))
	return message.At(warning, message.Index(widest))
}

// widestColumn returns the column with the largest standard deviation, and the ratio of that deviation to the median over the
// columns that vary. It reads only a sample of a large matrix. The ratio is 0 if fewer than two columns vary.
func widestColumn(data *job.Data) (column int, ratio float64) {
	const sampleRows, sampleEntries = 200, 200_000
	allColumns := make([]int, data.Matrix.Cols)
	for j := range allColumns {
		allColumns[j] = j
	}
	deviations := data.Deviations(allColumns, 1+min(data.Matrix.Rows/sampleRows, data.Matrix.Entries()/sampleEntries))
	varying := slices.DeleteFunc(slices.Clone(deviations), func(v float64) bool { return !(v > 0) })
	if len(varying) < 2 {
		return 0, 0
	}
	slices.Sort(varying)
	largest, median := varying[len(varying)-1], varying[(len(varying)-1)/2]
	return floats.MaxIdx(deviations), largest / median
}

// huberIsLeastSquares warns if the loss has Huber's threshold δ at its default, and every residual is below δ, where the loss is quadratic.
func huberIsLeastSquares(fit *job.Fit) *diagnostic.Diagnostic {
	delta, hasDelta := fit.Parameters()[loss.HuberDelta.Name]
	_, wasChosen := fit.Options.Specification().Loss.Parameters[loss.HuberDelta.Name]
	if !hasDelta || wasChosen || !hasAllRows(fit.Data) || !allResidualsBelow(fit, delta.Number) {
		return nil
	}
	return message.New(diagnostic.NotRobust,
		"no residual reaches the default δ of %.4g, which is from the response's own spread, so this is least squares: %s takes δ from the residuals",
		delta.Number, message.Option("HuberAuto"))
}

// allResidualsBelow reports whether the model predicts every training row with an absolute error below the bound.
func allResidualsBelow(fit *job.Fit, bound float64) bool {
	prediction, err := fit.Predict(fit.Data.Set.Matrix, fit.Options.Offset)
	return err == nil && floats.Distance(prediction.Values, fit.Data.Set.Response, math.Inf(1)) < bound
}

// notRelaxed warns if a relaxed fit fell back on the penalised model alone, which it marks with a blend of 1.
func notRelaxed(fit *job.Fit) *diagnostic.Diagnostic {
	isPenalisedAlone := fit.Blend != nil && *fit.Blend == 1
	wasAskedFor := fit.Options.Blend != nil && *fit.Options.Blend == 1
	if !isPenalisedAlone || wasAskedFor {
		return nil
	}
	return message.New(diagnostic.NotRelaxed, "at λ = %.4g the model is not relaxed, since its columns have no one best fit without a penalty", fit.Lambda)
}
