package glm

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// blends returns the blends to choose among, or nil if the fits are not relaxed. The penalised fit comes first, so that it wins a tie.
func (v *validation) blends() []float64 { return v.whole.spec.Blends(1, 0.75, 0.5, 0.25, 0) }

// isScored reports whether the fold at position n has a score for every α at every λ that was reached.
func (v *validation) isScored(n int) bool {
	return !slices.ContainsFunc(v.trials, func(t *trial) bool { return !t.paths[n+1].isScored(v.reached) })
}

// scoredFolds returns the scores that count in the curve of a trial, for the blend at some position.
func (v *validation) scoredFolds(t *trial, blend int) (scored []foldScores) {
	for n, p := range t.paths[1:] {
		if v.isScored(n) {
			scored = append(scored, foldScores{weight: p.weight, values: p.scores[blend][:v.reached]})
		}
	}
	if v.scoresPartialLikelihood() {
		scored = perEvent(scored)
	}
	return slices.DeleteFunc(scored, func(s foldScores) bool { return s.weight == 0 })
}

// curve returns the curve of a trial for the blend at some position, and the positions of the curve's LambdaMin and Lambda1SE.
func (v *validation) curve(t *trial, blend int) (c Curve, atMin, at1SE int) {
	c, atMin, at1SE = newCurve(t.paths[0].models[blend][:v.reached], v.scoredFolds(t, blend), v.result.Measure)
	if v.whole.spec.Relax {
		c.Blend = &v.blends()[blend]
	}
	return c, atMin, at1SE
}

// conclude makes the curves, and chooses the α, the blend and the λ with the best score.
func (v *validation) conclude() (*CVResult, error) {
	v.countFits()
	v.dropUnfinishedTrials()
	if err := v.accountForFolds(); err != nil {
		return nil, err
	}
	var chosen struct {
		trial         *trial
		blend, lambda int
	}
	r, best := &v.result, math.Inf(1)
	for _, t := range v.trials {
		for blend, path := range t.paths[0].models {
			curve, atMin, at1SE := v.curve(t, blend)
			r.Curves = append(r.Curves, curve)
			if cost := r.Measure.cost(curve.Points[atMin].Mean); r.Model == nil || cost < best {
				chosen.trial, chosen.blend, chosen.lambda = t, blend, atMin
				if v.options.OneSE {
					chosen.lambda = at1SE
				}
				best = cost
				r.Curve, r.Path, r.Model = curve, path[:v.reached], path[chosen.lambda]
			}
		}
	}
	if v.options.HeldOut {
		return r, v.predictHeldOut(chosen.trial, chosen.blend, chosen.lambda)
	}
	return r, nil
}

// countFits sets the result's Status and its counts. A fit that a limit kept from starting is uncertified.
func (v *validation) countFits() {
	r := &v.result
	for _, t := range v.trials {
		for _, p := range t.paths {
			if p.unfit != nil {
				continue
			}
			planned := max(len(p.statuses), len(v.trials[0].paths[0].statuses))
			r.Fits += planned
			r.Uncertified += planned - len(p.statuses)
			for _, status := range p.statuses {
				if status != core.Optimal {
					r.Status = status
					r.Uncertified++
				}
			}
			if p.fold != noFold && p.separating != nil {
				v.listUnbounded(v.folds[p.fold].number, p.separating)
			}
		}
	}
	if r.Uncertified > 0 {
		r.Status = cmp.Or(v.limit, r.Status)
	}
}

// dropUnfinishedTrials leaves out the αs that a limit has kept from being scored on every fold. If every α is unfinished, the first α stays.
func (v *validation) dropUnfinishedTrials() {
	isUnfinished := func(t *trial) bool {
		lacksScores := func(p *cvPath) bool { return p.unfit == nil && !p.isScored(v.reached) }
		return len(t.paths[0].statuses) < v.reached || slices.ContainsFunc(t.paths[1:], lacksScores)
	}
	finished := slices.DeleteFunc(slices.Clone(v.trials), isUnfinished)
	if len(finished) == 0 {
		finished = v.trials[:1]
	}
	if left := len(v.trials) - len(finished); left > 0 {
		v.result.Status = v.limit
		v.result.warn(message.New(diagnostic.Unfinished, "%d of the %d values of α were not finished when the run was stopped, and are left out", left, len(v.trials)))
	}
	v.trials = finished
}

// listUnbounded adds a fold to the result's Unbounded, in order of number, unless the fold is there already.
func (v *validation) listUnbounded(fold int, separating []Coefficient) {
	at, listed := slices.BinarySearchFunc(v.result.Unbounded, fold, func(u UnboundedFold, fold int) int { return cmp.Compare(u.Fold, fold) })
	if !listed {
		v.whole.data.nameCoefficients(separating)
		v.result.Unbounded = slices.Insert(v.result.Unbounded, at, UnboundedFold{fold, separating})
	}
}

// accountForFolds counts the folds that were scored, and lists and explains the other folds. It returns an error if too few
// folds were scored to choose a λ.
func (v *validation) accountForFolds() error {
	r, unfinished := &v.result, 0
	var unfit, lacking []int // positions of folds
	for n, f := range v.folds {
		switch p := v.trials[0].paths[n+1]; {
		case p.unfit != nil:
			unfit = append(unfit, n)
			r.Skipped = append(r.Skipped, f.number)
			continue
		case !v.isScored(n):
			unfinished++
			r.Skipped = append(r.Skipped, f.number)
			continue
		case p.weight == 0 && !v.scoresPartialLikelihood():
			r.Unscored = append(r.Unscored, f.number)
		default:
			r.Folds++
		}
		if f.lackedClasses != nil {
			lacking = append(lacking, n)
		}
	}
	if unfit != nil {
		cause := v.trials[0].paths[unfit[0]+1].unfit
		if len(unfit) == len(v.folds) {
			return message.Wrap("no fold can be fitted, not even fold %d: %w", v.folds[unfit[len(unfit)-1]].number, v.trials[0].paths[len(v.folds)].unfit)
		}
		r.warn(message.New(diagnostic.FoldsSkipped, "the scores leave out %s, which cannot be fitted: for fold %d, %v", v.nameFolds(unfit), v.folds[unfit[0]].number, cause))
	}
	if lacking != nil {
		r.warn(message.New(diagnostic.RareClass, "a class is missing from the training rows of %s, such as %s, so its held-out rows there count as mistakes",
			v.nameFolds(lacking), v.whole.data.label(v.folds[lacking[0]].lackedClasses[0])))
	}
	switch tooFewDefined := r.Unscored != nil && r.Folds < 2; {
	case unfinished > 0 && r.Folds == 0:
		r.Status = v.limit
		r.warn(message.New(diagnostic.Unfinished, "no fold was scored before the run was stopped, so no λ was chosen, and the model is for the largest λ"))
	case unfinished > 0:
		r.Status = v.limit
		r.warn(message.New(diagnostic.Unfinished, "the scores leave out %d of %d folds, which were not finished when the run was stopped", unfinished, len(v.folds)))
	case tooFewDefined:
		need := map[Measure]string{AUC: "AUC needs both classes", Concordance: "the concordance needs an event that another row outlasts"}[r.Measure]
		return message.New(diagnostic.InsufficientData, "%s in at least two folds: use fewer folds, or another measure", cmp.Or(need, "the score must be defined"))
	}
	return nil
}

// nameFolds names the folds at some positions, as in "folds 1, 2".
func (v *validation) nameFolds(positions []int) string {
	const most = 10
	var numbers []string
	for _, n := range positions[:min(len(positions), most)] {
		numbers = append(numbers, strconv.Itoa(v.folds[n].number))
	}
	switch list := strings.Join(numbers, ", "); {
	case len(positions) == 1:
		return "fold " + list
	case len(positions) > most:
		return fmt.Sprintf("folds %s and %d more", list, len(positions)-most)
	default:
		return "folds " + list
	}
}

// warn adds a warning to the result, as data and as text.
func (r *CVResult) warn(warning *diagnostic.Diagnostic) {
	r.Diagnostics, r.Warnings = append(r.Diagnostics, warning), append(r.Warnings, warning.Error())
}
