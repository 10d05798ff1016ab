package glm

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/output/journal"
)

// learntFeatures is a matrix whose features were learnt from its rows, as a mean that fills in missing cells is. Each fold
// learns such features again, so that nothing leaks from its held-out rows.
type learntFeatures interface {
	// WithoutRows returns a function that makes the features of all the rows, as they would be had the held-out rows not been
	// seen. It returns nil if that would change nothing. The held-out rows are in rising order.
	WithoutRows(heldOut []int) func() *shard.Matrix
}

// validation is a cross-validation under way.
type validation struct {
	// options are read only for the folds, the λs, the measure and the checkpoint. The fit itself is described by whole.
	options CVOptions
	// learnt is nil unless each fold has to learn its own features.
	learnt learntFeatures
	// stratifiesAll says that the folds share out a Cox model's events, and that folds of groups share out the classes.
	// Random folds always share out the classes.
	stratifiesAll bool

	// whole is the fitter of all the rows. Its job is resolved, so every fold has the same loss and the same parameters.
	whole  *fitter
	folds  []fold
	trials []*trial

	// reached counts the λs that the curves cover.
	reached int
	// limit is the status of the limit that ended the run early, or "".
	limit  core.Status
	result CVResult
}

// crossValidate runs a checked job.
func crossValidate(ctx context.Context, j job, options CVOptions, learnt learntFeatures) (*CVResult, error) {
	j.settings.solver.Progress = nil
	result, err := (&validation{options: options, learnt: learnt, stratifiesAll: true}).complete(ctx, j)
	if !errors.Is(err, journal.ErrOtherRunOfVersion1) {
		return result, err
	}
	// The checkpoint may be from a release that stratified less, and that did not standardise within strata.
	j.spec.Penalty.WithinStrata = false
	if resumed, fault := (&validation{options: options, learnt: learnt}).complete(ctx, j); !errors.Is(fault, journal.ErrOtherRunOfVersion1) {
		return resumed, fault
	}
	return nil, err
}

// complete plans the folds, fits and scores every path, and chooses the model.
func (v *validation) complete(ctx context.Context, j job) (_ *CVResult, err error) {
	if v.whole, err = prepare(ctx, j); err != nil {
		return nil, err
	}
	defer v.whole.release()
	if err := checkMeasure(v.options.Measure, v.whole.family); err != nil {
		return nil, err
	}
	v.result = CVResult{Measure: cmp.Or(v.options.Measure, v.whole.model.Loss.Measures()[0]), Status: core.Optimal}
	if err := v.planFolds(); err != nil {
		return nil, err
	}
	if err := v.planTrials(); err != nil {
		return nil, err
	}
	if err := v.options.openCheckpoint(j, &v.whole.model, v.options.alphas(), v.result.FoldOf); err != nil {
		return nil, err
	}
	defer v.options.Checkpoint.close()
	if err := v.run(ctx); err != nil {
		return nil, err
	}
	result, err := v.conclude()
	if err != nil {
		return nil, err
	}
	v.whole.addBaseline(result.Model)
	return result, nil
}

// planFolds assigns the rows to folds.
func (v *validation) planFolds() (err error) {
	rows, hasClasses := v.whole.data.Sample, v.whole.model.Classes != nil
	dealer := dealer{options: v.options, rows: rows}
	if hasClasses && (v.stratifiesAll || v.options.FoldGroups == nil) {
		dealer.kinds = rows.Y
	} else if v.stratifiesAll {
		dealer.kinds = rows.Events
	}
	if v.result.FoldOf, err = dealer.deal(); err != nil {
		return err
	}
	if v.folds, err = collectFolds(v.result.FoldOf, rows); err != nil {
		return err
	}
	if v.options.FoldTimes != nil {
		v.folds = trainOnEarlierFolds(v.folds)
	}
	for n := 0; v.learnt != nil && n < len(v.folds); n++ {
		v.folds[n].features = v.learnt.WithoutRows(v.folds[n].excluded)
	}
	if !hasClasses {
		return nil
	}
	v.findLackedClasses()
	if v.options.FoldTimes != nil || v.options.AllowRareClasses {
		return nil
	}
	return v.checkClasses()
}

// planTrials makes a trial for each α, with the λs of all the rows.
func (v *validation) planTrials() error {
	pathCount := 0 // a checkpoint numbers the paths by α, and then by fold
	for _, alpha := range v.options.alphas() {
		if err := v.whole.setAlpha(alpha); err != nil {
			return err
		}
		t := &trial{alpha: alpha, lambdas: v.options.lambdas(&v.whole.model)}
		for n := noFold; n < len(v.folds); n++ {
			t.paths = append(t.paths, &cvPath{trial: t, fold: n, log: pathLog{checkpoint: v.options.Checkpoint, path: pathCount}})
			pathCount++
		}
		v.trials = append(v.trials, t)
	}
	return nil
}

// foldsHaveOwnFeatures reports whether some fold has a matrix of its own, and so cannot share its reads with the other folds.
func (v *validation) foldsHaveOwnFeatures() bool {
	return slices.ContainsFunc(v.folds, func(f fold) bool { return f.features != nil })
}
