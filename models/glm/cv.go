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
	// Curves has one for each α, in the order given.
	Curves []Curve
	// Model is fitted to all the data, at the chosen α and λ.
	Model *Model
	// Path has such a model for each of the Points.
	Path []*Model
	// HeldOut, if it was asked for, predicts each row by the model at that α and λ which was not fitted to it.
	// A row with no weight has a link of 0.
	HeldOut *Prediction
	// FoldOf holds each row's fold, and Folds is how many were scored.
	FoldOf []int
	Folds  int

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
	v := &validation{whole: whole, y: y, options: options, model: whole.model}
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
	return v.conclude()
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
	path    []*Model     // on all the data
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
	for n := 0; v.whole.data.Without != nil && n < len(v.folds); n++ {
		v.folds[n].features = v.whole.data.Without(v.folds[n].rows)
	}
	for _, alpha := range v.options.alphas() {
		v.whole.setAlpha(alpha)
		v.trials = append(v.trials, trial{alpha: alpha, lambdas: v.options.lambdas(&v.whole.model), scores: make([]foldScores, len(v.folds)), models: make([][]*Model, len(v.folds))})
	}
	if v.model.Classes != nil {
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

func (v *validation) conclude() (*CVResult, error) {
	var chosen trial
	r, best := &v.result, math.Inf(1)
	for k, t := range v.trials {
		scored := slices.DeleteFunc(t.scores, func(s foldScores) bool { return s.weight == 0 })
		r.Folds = len(scored)
		if r.Folds < 2 {
			return nil, errors.New("AUC needs both classes in at least two folds: use fewer folds, or another measure")
		}
		curve, least, within := newCurve(t.path, scored, r.Measure)
		r.Curves = append(r.Curves, curve)
		if cost := r.Measure.cost(curve.Points[least].Mean); k == 0 || cost < best {
			best, r.Curve, r.Path, r.Model, chosen = cost, curve, t.path, t.path[least], t
			if v.options.OneSE {
				r.Model = t.path[within]
			}
		}
	}
	if v.options.HeldOut {
		return r, v.predictHeldOut(chosen, slices.Index(r.Path, r.Model))
	}
	return r, nil
}
