package advice

import (
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// whyUndefined says what a fold has when a measure is not defined on it.
var whyUndefined = map[glm.Measure]string{
	glm.AUC:         "only one class",
	glm.Concordance: "no event that another row outlasts",
}

// storedFoldsUnused warns if the folds are random although the data file holds a column for making folds. Random folds let
// the rows of one group, or later rows, leak into each other's training data.
func storedFoldsUnused(cv *job.CrossValidation, options glm.CVOptions) *diagnostic.Diagnostic {
	unused := cv.Chosen.Data.Set.UnusedFolds
	areRandom := options.FoldOf == nil && options.FoldGroups == nil && options.FoldTimes == nil
	if len(unused) == 0 || !areRandom {
		return nil
	}
	return message.New(diagnostic.InputIgnored, "the folds are random, although the file holds a column for making them: %s uses it", unused[0])
}

// unscoredFolds warns if the measure is not defined on some of the folds.
func unscoredFolds(cv *job.CrossValidation, options glm.CVOptions) *diagnostic.Diagnostic {
	if cv.Unscored == nil {
		return nil
	}
	remedy := message.Wrap("fewer %s", message.Option("CV.Folds"))
	if options.FoldOf != nil {
		remedy = message.Wrap("larger folds")
	}
	return message.New(diagnostic.FoldsUnscored, "%d of %d folds have %s, so the %s leaves them out: use %v, or %s, which scores every row",
		len(cv.Unscored), len(cv.Unscored)+cv.Folds, whyUndefined[cv.Measure], job.MeasureName(cv.Measure), remedy, message.Setting("Measure", "deviance"))
}

// pathTooShort warns if the best λ is the last of the path. With standardised columns it warns only if the score was still
// improving. Without them, a level score proves little, since a column on a small scale enters only at a far smaller λ.
func pathTooShort(cv *job.CrossValidation, options glm.CVOptions) *diagnostic.Diagnostic {
	points := cv.Points
	if len(points) < 3 {
		return nil
	}
	isBestAtEnd := cv.LambdaMin == points[len(points)-1].Lambda && cv.LambdaMin != points[0].Lambda
	if !isBestAtEnd || cv.LambdaMin == 0 || options.Standardize && hasLevelledOff(points) {
		return nil
	}
	remedy := message.Wrap("lower %s", message.Option("MinRatio"))
	if options.Lambdas != nil {
		remedy = message.Wrap("add smaller values to the list")
	}
	if !options.Standardize {
		remedy = message.Wrap("%v, or add %s", remedy, message.Option("Standardize"))
	}
	return message.New(diagnostic.PathTooShort, "the best λ is the smallest that was tried, so a smaller one may be better: %v", remedy)
}

// hasLevelledOff reports whether the mean score moved by at most a tenth of its standard error over the last tenth of a curve.
func hasLevelledOff(points []glm.CurvePoint) bool {
	last := len(points) - 1
	earlier := last - last/10 - 1
	return math.Abs(points[earlier].Mean-points[last].Mean) <= points[last].SE/10
}

// aboutFoldStatuses returns a warning for each fold whose training rows have no minimum, and one more if any fit is uncertified
// or missing.
func aboutFoldStatuses(cv *job.CrossValidation) (warnings []*diagnostic.Diagnostic) {
	for _, fold := range cv.Unbounded {
		warnings = append(warnings, message.New(diagnostic.Separation, "without fold %d there is no minimum: %s", fold.Fold, describeSeparation(cv.Chosen, fold.Separating)))
	}
	switch {
	case cv.Uncertified > 0:
		warnings = append(warnings, message.New(diagnostic.NotCertified, "%d of %s not certified, so the scores may be off: %w",
			cv.Uncertified, display.Count(cv.Fits, "fit"), explainFit(cv.Chosen, cv.Status)))
	case cv.Status != core.Optimal:
		warnings = append(warnings, message.New(diagnostic.NotCertified, "the folds were not all scored: %w", Explain(cv.Status)))
	}
	return warnings
}
