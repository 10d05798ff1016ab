package glm

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// DefaultFolds is the number of folds, unless the options give another or there are fewer rows.
const DefaultFolds = 10

// CVOptions describe a cross-validation. The zero value is ten folds of the default
// path, scored by deviance.
type CVOptions struct {
	// PathOptions describe each fit. Every fold uses the λs that were chosen for all the data, and standardises
	// by its own rows. The solver's time limit is for all the fits, its threads are shared
	// among them, and its Progress is not called.
	PathOptions

	// Folds is the number of folds, from 2 to the number of rows. The folds are stratified by class, or by a Cox model's events.
	Folds int
	// Seed picks the random folds. The default is 1.
	Seed *uint64
	// FoldOf gives each row's fold instead, as any number. Rows with the same number are held out together.
	FoldOf []int
	// FoldGroups gives each row's group, as any number. The rows of a group stay together. The folds get about equal
	// numbers of rows, and about equal numbers of each class or of events.
	FoldGroups []int
	// FoldTimes gives each row's time. The rows are cut into Folds + 1 periods, and each fold's model is fitted to
	// the earlier periods alone. The first period is fold 0, which is never held out.
	FoldTimes []float64

	// Measure is Deviance if empty.
	Measure Measure
	// L1Ratios gives several values of α to choose among, in place of L1Ratio.
	L1Ratios []float64
	// OneSE takes the model at Lambda1SE rather than at LambdaMin.
	OneSE bool
	// HeldOut asks for CVResult.HeldOut. Every fold's models are then kept until the end.
	HeldOut bool
	// StopEarly ends the paths after a half or three quarters of the λs, if the score on most folds is by then ten times as
	// bad as at the first λ. The curves then have fewer points than there are λs.
	StopEarly bool
	// AllowRareClasses accepts a class whose rows are all in one fold, as FoldTimes always does. That fold's models
	// never predict the class, and the fold is skipped if only one class is left.
	AllowRareClasses bool

	// Progress, if set, is called as each path is finished, by one goroutine at a time. With StopEarly, the count
	// may start again twice.
	Progress func(done, total int)
}

// Check returns an error for a fault in the options that does not depend on the data.
func (o CVOptions) Check() error {
	switch {
	case o.Folds < 0 || o.Folds == 1:
		return invalidOption("the number of folds is %d, but must be at least 2", o.Folds)
	case o.FoldOf != nil && (o.Folds != 0 || o.Seed != nil):
		return invalidOption("give each row's fold, or the number of folds and a seed, not both")
	case o.FoldGroups != nil && o.FoldTimes != nil, o.FoldOf != nil && (o.FoldGroups != nil || o.FoldTimes != nil):
		return invalidOption("give the rows' folds, their groups or their times, but only one of those")
	case len(o.L1Ratios) > 0 && o.L1Ratio != nil:
		return invalidOption("give one L1 ratio or a list, not both")
	}
	for _, alpha := range o.L1Ratios {
		if err := (Options{L1Ratio: &alpha}).Check(); err != nil {
			return err
		}
	}
	if err := o.PathOptions.Check(); err != nil {
		return err
	}
	return checkMeasure(o.Measure, o.job(nil, nil).chosenFamily())
}

// checkMeasure returns an error for a measure, which may be empty, that does not suit a family. The family is nil if the
// response is yet to choose it.
func checkMeasure(measure Measure, family *loss.Family) error {
	var name Loss
	if family != nil {
		name = Loss(family.Name)
	}
	if suitable := name.Measures(); measure != "" && !slices.Contains(suitable, measure) {
		return invalidOption("the measure %q is not one of %v, which suit %s loss", measure, suitable, cmp.Or(name, "some"))
	}
	return nil
}

// alphas returns the values of α to choose among.
func (o CVOptions) alphas() []float64 {
	if len(o.L1Ratios) == 0 {
		return []float64{o.Specification().Penalty.Alpha()}
	}
	return o.L1Ratios
}

// CVResult is the outcome of a cross-validation.
type CVResult struct {
	Measure Measure
	// Curve is the curve, among the Curves, that reaches the best score.
	Curve
	// Curves has a curve for each α, in the order given, and for each blend of a relaxed fit. An α that the time limit or
	// the context cut short may have no curve.
	Curves []Curve
	// Model is fitted to all the data, at the chosen α and λ.
	Model *Model
	// Path has a model fitted to all the data for each of the Points.
	Path []*Model
	// HeldOut, if it was asked for, predicts each row by the model, at the chosen α and λ, that was not fitted to that row.
	// A row that is never held out, or whose fold was skipped, has a linear predictor of 0.
	HeldOut *Prediction
	// FoldOf holds each row's fold, and Folds counts the folds that were scored.
	FoldOf []int
	Folds  int
	// Unscored lists the folds on which the Measure is not defined. For the AUC, such a fold has only one class. For
	// the concordance, it has no event that another row outlasts.
	Unscored []int
	// Skipped lists the folds that have no score because their training rows cannot be fitted, as when those rows have
	// one class or no event, or because the context or the time limit ended first.
	Skipped []int
	// Warnings explain the Skipped folds, and name the folds whose training rows lack a class.
	Warnings []string
	// Diagnostics has the Warnings in structured form.
	Diagnostics []*diagnostic.Diagnostic

	// Status is core.Optimal if every fit was optimal, and otherwise the status of a fit that was not.
	Status core.Status
	// Fits counts the fits over all the folds and λs, and Uncertified counts the fits that were not optimal.
	Fits, Uncertified int
	// Unbounded lists the folds whose training rows give a fit with no minimum. Those folds are scored all the same.
	Unbounded []UnboundedFold
}

// UnboundedFold is a fold's number, as in FoldOf, and the Separating coefficients of the fold's first unbounded model.
type UnboundedFold struct {
	Fold       int
	Separating []Coefficient
}

// CrossValidate chooses λ, and α if there are several, by how well the models predict rows
// that they were not fitted to. The folds run in parallel and share what work they can. In other ways it
// behaves as Path does.
//
// Once the context or the time limit has ended, no more folds are started, and the curves are from the folds that were scored.
func CrossValidate(ctx context.Context, a mat.Matrix, y []float64, options CVOptions) (*CVResult, error) {
	learnt, _ := a.(learntFeatures)
	return runJob(ctx, a, y, options.Options, options.Check, func(ctx context.Context, j job) (*CVResult, error) { return crossValidate(ctx, j, options, learnt) })
}
