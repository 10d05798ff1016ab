package glm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/output/journal"
)

// DefaultFolds is the number of folds, unless the options say or there are fewer rows.
const DefaultFolds = 10

// CVOptions describe a cross-validation. The zero value is ten folds of the default
// path, scored by deviance.
type CVOptions struct {
	// PathOptions describe each fit. Every fold uses the λs of all the data, and standardises
	// by its own rows. The solver's time limit is for all the fits, its threads are shared
	// among them, and its Progress is not called.
	PathOptions

	// Folds is their number, from 2 to the number of rows. They share out the classes, and a Cox model's events.
	Folds int
	// Seed picks the folds. The default is 1.
	Seed *uint64
	// FoldOf gives any number for each row instead. Rows with the same are held out together.
	FoldOf []int
	// FoldGroups gives any number for each row too. Rows with the same stay together, in Folds with about equal numbers
	// of rows, and of each class or of events.
	FoldGroups []int
	// FoldTimes gives each row's time. The rows are cut into one more stretch than there are Folds, and each fold's model
	// is fitted to the earlier stretches alone. The first is fold 0, which is never held out.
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

// Check reports a fault in the options that does not depend on the data.
func (o CVOptions) Check() error {
	switch {
	case o.Folds < 0 || o.Folds == 1:
		return fmt.Errorf("the number of folds is %d, but must be at least 2", o.Folds)
	case o.FoldOf != nil && (o.Folds != 0 || o.Seed != nil):
		return errors.New("give each row's fold, or the number of folds and a seed, not both")
	case o.FoldGroups != nil && o.FoldTimes != nil, o.FoldOf != nil && (o.FoldGroups != nil || o.FoldTimes != nil):
		return errors.New("give the rows' folds, their groups or their times, but only one of those")
	case len(o.L1Ratios) > 0 && o.L1Ratio != nil:
		return errors.New("give one L1 ratio or a list, not both")
	}
	for _, alpha := range o.L1Ratios {
		if err := (Options{L1Ratio: &alpha}).Check(); err != nil {
			return err
		}
	}
	if err := o.PathOptions.Check(); err != nil {
		return err
	}
	o.Loss = o.impliedLoss()
	if valid := o.Loss.Measures(); o.Measure != "" && !slices.Contains(valid, o.Measure) {
		return fmt.Errorf("the measure %q is not one of %v, which suit %s loss", o.Measure, valid, cmp.Or(o.Loss, "some"))
	}
	return nil
}

func (o CVOptions) alphas() []float64 {
	if len(o.L1Ratios) == 0 {
		return []float64{o.alpha()}
	}
	return o.L1Ratios
}

// CVResult is the outcome of a cross-validation.
type CVResult struct {
	Measure Measure
	// Curve is the one of Curves that reaches the best score.
	Curve
	// Curves has a curve for each α, in the order given, and for each blend of a relaxed fit. An α that a limit cut short may have no curve.
	Curves []Curve
	// Model is fitted to all the data, at the chosen α and λ.
	Model *Model
	// Path has such a model for each of the Points.
	Path []*Model
	// HeldOut, if it was asked for, predicts each row by the model at that α and λ which was not fitted to it.
	// A row that is never held out, or whose fold was skipped, has a link of 0.
	HeldOut *Prediction
	// FoldOf holds each row's fold, and Folds is how many were scored.
	FoldOf []int
	Folds  int
	// Unscored lists the folds on which the Measure is not defined. For the AUC they have one class, and
	// for the concordance no event that another row outlasts.
	Unscored []int
	// Skipped lists the folds that have no score because their training rows cannot be fitted, as when those have
	// one class or no event, or because the context or the time limit ended first.
	Skipped []int
	// Warnings explain the Skipped folds, and name the folds whose training rows lack a class.
	Warnings []string
	// Diagnostics has the same warnings as data.
	Diagnostics []*diagnostic.Diagnostic

	// Status is core.Optimal if every fit was, and otherwise that of one that was not.
	Status core.Status
	// Fits counts them, over all the folds and λs, and Uncertified those that were not optimal.
	Fits, Uncertified int
	// Unbounded lists the folds without which some fit has no minimum. They are scored all the same.
	Unbounded []UnboundedFold
}

// UnboundedFold is a fold's number, as in FoldOf, and the Separating of its first unbounded model.
type UnboundedFold struct {
	Fold       int
	Separating []Coefficient
}

// CrossValidate chooses λ, and α if there are several, by how well the models predict rows
// that they were not fitted to. The folds run in parallel and share what work they can. It otherwise
// behaves as Path.
//
// Once the context or the time limit has ended, no more folds are started, and the curves are from those that were scored.
func CrossValidate(ctx context.Context, a mat.Matrix, y []float64, options CVOptions) (*CVResult, error) {
	return guarded(a, func() (*CVResult, error) {
		data, err := shard.Of(a)
		if err = cmp.Or(options.Check(), err); err != nil {
			return nil, err
		}
		ctx, cancel := options.startClock(ctx, data)
		defer cancel()
		learnt, _ := a.(learntFeatures)
		result, err := crossValidate(ctx, data, learnt, y, options, true)
		if !errors.Is(err, journal.ErrOtherRun) {
			return result, err
		}
		// The checkpoint may be from a release that chose the folds, and the scales in strata, without regard to the response.
		options.Survival.StandardizeWithinStrata = false
		if resumed, fault := crossValidate(ctx, data, learnt, y, options, false); !errors.Is(fault, journal.ErrOtherRun) {
			return resumed, fault
		}
		return nil, err
	})
}

// crossValidate always shares out the classes among random folds. shareOut says whether
// it also shares out the events, and the classes among folds of groups.
func crossValidate(ctx context.Context, data *shard.Matrix, learnt learntFeatures, y []float64, options CVOptions, shareOut bool) (*CVResult, error) {
	whole, err := prepare(ctx, data, y, options.Options)
	if err != nil {
		return nil, err
	}
	defer whole.release()
	v := &validation{whole: whole, learnt: learnt, y: whole.y, options: options, model: whole.model}
	v.options.Options, v.options.Solver.Progress = whole.options, nil
	if err := cmp.Or(v.options.Check(), v.plan(shareOut)); err != nil {
		return nil, err
	}
	if options.Checkpoint != nil {
		if err := options.Checkpoint.open(options.describe(data, y, &v.model, options.alphas(), v.result.FoldOf), data.Ranks); err != nil {
			return nil, err
		}
	}
	defer options.Checkpoint.close()
	if err := v.run(ctx); err != nil {
		return nil, err
	}
	result, err := v.conclude()
	if err != nil {
		return nil, err
	}
	whole.addBaseline(result.Model)
	return result, nil
}

// learntFeatures is a matrix whose features were learnt from its rows, as a mean that fills in missing cells is. Each fold
// learns such features again, so that nothing leaks from its held-out rows.
type learntFeatures interface {
	// WithoutRows returns a function that makes the features of all the rows, as they would be had the held-out rows not been
	// seen. It returns nil if that would change nothing. The held-out rows are in rising order.
	WithoutRows(heldOut []int) func() *shard.Matrix
}

// validation is a cross-validation under way.
type validation struct {
	whole   *fitter        // of all the rows
	learnt  learntFeatures // or nil
	y       []float64
	options CVOptions // resolved
	model   Model     // with the loss and the classes
	folds   []fold
	trials  []*trial

	reached int         // how many of the λs the curves cover
	limit   core.Status // which ended the run early, or ""
	result  CVResult
}

// plan makes the folds and the trials.
func (v *validation) plan(shareOut bool) (err error) {
	v.result = CVResult{Measure: cmp.Or(v.options.Measure, v.model.Loss.entry().measure), Status: core.Optimal}
	var kinds []float64 // of the rows, which each fold should have its share of
	if v.model.Classes != nil && (shareOut || v.options.FoldGroups == nil) {
		kinds = v.y
	} else if shareOut {
		kinds = v.options.Survival.Events
	}
	if v.result.FoldOf, err = v.options.deal(len(v.y), kinds); err != nil {
		return err
	}
	if v.folds, err = groupFolds(v.result.FoldOf, v.options.Options); err != nil {
		return err
	}
	if v.options.FoldTimes != nil {
		v.folds = inTime(v.folds)
	}
	for n := 0; v.learnt != nil && n < len(v.folds); n++ {
		v.folds[n].features = v.learnt.WithoutRows(v.folds[n].excluded)
	}
	for k, alpha := range v.options.alphas() {
		v.whole.setAlpha(alpha)
		t := &trial{alpha: alpha, lambdas: v.options.lambdas(&v.whole.model)}
		for n := noFold; n < len(v.folds); n++ {
			// A checkpoint numbers the paths by α, and then by fold.
			t.paths = append(t.paths, &cvPath{trial: t, fold: n, log: logged{Checkpoint: v.options.Checkpoint, path: k*(len(v.folds)+1) + len(t.paths)}})
		}
		v.trials = append(v.trials, t)
	}
	if v.model.Classes == nil {
		return nil
	}
	if v.findLackedClasses(); v.options.FoldTimes != nil || v.options.AllowRareClasses {
		return nil
	}
	return v.checkClasses()
}
