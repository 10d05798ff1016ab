package glm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/stored"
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

	// Folds is their number, from 2 to the number of rows. They are stratified for classes.
	Folds int
	// Seed picks the folds. The default is 1.
	Seed *uint64
	// FoldOf gives any number for each row instead. Rows with the same are held out together.
	FoldOf []int
	// FoldGroups gives any number for each row too. Rows with the same stay together, in Folds of about equal size.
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

	// Progress, if set, is called as each path is finished, by one goroutine at a time.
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
	// Curves has one for each α, in the order given, and for each blend of a relaxed fit.
	Curves []Curve
	// Model is fitted to all the data, at the chosen α and λ.
	Model *Model
	// Path has such a model for each of the Points.
	Path []*Model
	// HeldOut, if it was asked for, predicts each row by the model at that α and λ which was not fitted to it.
	// A row that is never held out has a link of 0.
	HeldOut *Prediction
	// FoldOf holds each row's fold, and Folds is how many were scored.
	FoldOf []int
	Folds  int
	// Unscored lists the other folds, on which the Measure is not defined. For the AUC they have one class, and
	// for the concordance no event that another row outlasts.
	Unscored []int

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
func CrossValidate(ctx context.Context, a mat.Matrix, y []float64, options CVOptions) (*CVResult, error) {
	data, err := stored.Of(a)
	if err = cmp.Or(options.Check(), err); err != nil {
		return nil, err
	}
	ctx, cancel := options.startClock(ctx, data)
	defer cancel()
	whole, err := prepare(ctx, data, y, options.Options)
	if err != nil {
		return nil, err
	}
	defer whole.release()
	v := &validation{whole: whole, y: whole.y, options: options, model: whole.model}
	v.options.Options, v.options.Solver.Progress = whole.options, nil
	if err := cmp.Or(v.options.Check(), v.plan()); err != nil {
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

// validation is a cross-validation under way.
type validation struct {
	whole   *fitter // of all the rows
	y       []float64
	options CVOptions // resolved
	model   Model     // with the loss and the classes
	folds   []fold
	trials  []trial
	result  CVResult
}

// trial is the work for one α.
type trial struct {
	alpha   float64
	lambdas []float64
	path    []*Model     // on all the data, for each blend in turn
	scores  []foldScores // for each fold
	models  [][]*Model   // for each fold, if they are kept
}

func (v *validation) plan() (err error) {
	v.result = CVResult{Measure: cmp.Or(v.options.Measure, v.model.Loss.entry().measure), Status: core.Optimal}
	if v.result.FoldOf, err = v.options.deal(v.y, v.model.Classes != nil); err != nil {
		return err
	}
	if v.folds, err = groupFolds(v.result.FoldOf, v.options.Options); err != nil {
		return err
	}
	if v.options.FoldTimes != nil {
		v.folds = inTime(v.folds)
	}
	for n := 0; v.whole.data.Without != nil && n < len(v.folds); n++ {
		v.folds[n].features = v.whole.data.Without(v.folds[n].excluded)
	}
	for _, alpha := range v.options.alphas() {
		v.whole.setAlpha(alpha)
		v.trials = append(v.trials, trial{alpha: alpha, lambdas: v.options.lambdas(&v.whole.model), scores: make([]foldScores, len(v.folds)), models: make([][]*Model, len(v.folds))})
	}
	if v.model.Classes != nil && v.options.FoldTimes == nil {
		return checkClasses(v.folds, v.y, v.options.Options)
	}
	return nil
}

// count takes the models that hold out fold n, or none if that is −1.
func (v *validation) count(models []*Model, n int) {
	k := slices.IndexFunc(models, func(m *Model) bool { return m.Status == core.Unbounded })
	if k >= 0 && n >= 0 {
		at, listed := slices.BinarySearchFunc(v.result.Unbounded, v.folds[n].number, func(u UnboundedFold, fold int) int { return cmp.Compare(u.Fold, fold) })
		if !listed {
			v.options.nameAll(models[k].Separating)
			v.result.Unbounded = slices.Insert(v.result.Unbounded, at, UnboundedFold{v.folds[n].number, models[k].Separating})
		}
	}
	for _, m := range models {
		v.result.Fits++
		if m.Status != core.Optimal {
			v.result.Status = m.Status
			v.result.Uncertified++
		}
	}
}

// blends are tried from the penalised fit on, so that it wins a tie.
func (v *validation) blends() []float64 { return v.options.blends(1, 0.75, 0.5, 0.25, 0) }

func (v *validation) conclude() (*CVResult, error) {
	var chosen trial
	r, best := &v.result, math.Inf(1)
	for n, s := range v.trials[0].scores {
		if s.weight == 0 {
			r.Unscored = append(r.Unscored, v.folds[n].number)
		}
	}
	if r.Folds = len(v.folds) - len(r.Unscored); r.Folds < 2 {
		need := map[Measure]string{AUC: "AUC needs both classes", Concordance: "the concordance needs an event that another row outlasts"}[r.Measure]
		return nil, fmt.Errorf("%s in at least two folds: use fewer folds, or another measure", cmp.Or(need, "the score must be defined"))
	}
	for _, t := range v.trials {
		for from := 0; from < len(t.path); from += len(t.lambdas) {
			var scored []foldScores
			for _, s := range t.scores {
				if s.weight > 0 {
					scored = append(scored, foldScores{s.weight, s.values[from:]})
				}
			}
			path := t.path[from:][:len(t.lambdas)]
			curve, least, within := newCurve(path, scored, r.Measure)
			if v.options.Relax {
				curve.Blend = &v.blends()[from/len(path)]
			}
			r.Curves = append(r.Curves, curve)
			if cost := r.Measure.cost(curve.Points[least].Mean); r.Model == nil || cost < best {
				best, r.Curve, r.Path, r.Model, chosen = cost, curve, path, path[least], t
				if v.options.OneSE {
					r.Model = path[within]
				}
			}
		}
	}
	if v.options.HeldOut {
		return r, v.predictHeldOut(chosen, slices.Index(chosen.path, r.Model))
	}
	return r, nil
}
