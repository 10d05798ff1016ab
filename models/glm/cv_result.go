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

// blends are tried from the penalised fit on, so that it wins a tie.
func (v *validation) blends() []float64 { return v.options.blends(1, 0.75, 0.5, 0.25, 0) }

// isScored reports whether fold n has a score for every α at every λ that was reached.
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

// curve returns the curve of a trial for the blend at some position, and the positions of its two λs.
func (v *validation) curve(t *trial, blend int) (c Curve, least, within int) {
	c, least, within = newCurve(t.paths[0].models[blend][:v.reached], v.scoredFolds(t, blend), v.result.Measure)
	if v.options.Relax {
		c.Blend = &v.blends()[blend]
	}
	return c, least, within
}

// conclude chooses the model.
func (v *validation) conclude() (*CVResult, error) {
	v.countFits()
	v.dropUnfinishedTrials()
	if err := v.sortFolds(); err != nil {
		return nil, err
	}
	var chosen struct {
		trial         *trial
		blend, lambda int
	}
	r, best := &v.result, math.Inf(1)
	for _, t := range v.trials {
		for blend, path := range t.paths[0].models {
			curve, least, within := v.curve(t, blend)
			r.Curves = append(r.Curves, curve)
			if cost := r.Measure.cost(curve.Points[least].Mean); r.Model == nil || cost < best {
				if chosen.trial, chosen.blend, chosen.lambda = t, blend, least; v.options.OneSE {
					chosen.lambda = within
				}
				best, r.Curve, r.Path, r.Model = cost, curve, path[:v.reached], path[chosen.lambda]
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
			r.Fits, r.Uncertified = r.Fits+planned, r.Uncertified+planned-len(p.statuses)
			for _, status := range p.statuses {
				if status != core.Optimal {
					r.Status, r.Uncertified = status, r.Uncertified+1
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

// dropUnfinishedTrials leaves out the αs that a limit has kept from being scored on every fold. If that is all of them, the first stays.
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

func (v *validation) listUnbounded(fold int, separating []Coefficient) {
	at, listed := slices.BinarySearchFunc(v.result.Unbounded, fold, func(u UnboundedFold, fold int) int { return cmp.Compare(u.Fold, fold) })
	if !listed {
		v.options.nameAll(separating)
		v.result.Unbounded = slices.Insert(v.result.Unbounded, at, UnboundedFold{fold, separating})
	}
}

// sortFolds counts the folds that were scored, and lists and explains the others. It reports that too few were scored to choose a λ.
func (v *validation) sortFolds() error {
	r, unfinished := &v.result, 0
	var unfit, lacking []int // positions of folds
	for n, f := range v.folds {
		switch p := v.trials[0].paths[n+1]; {
		case p.unfit != nil:
			unfit, r.Skipped = append(unfit, n), append(r.Skipped, f.number)
			continue
		case !v.isScored(n):
			unfinished, r.Skipped = unfinished+1, append(r.Skipped, f.number)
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
			return fmt.Errorf("no fold can be fitted, not even fold %d: %w", v.folds[unfit[len(unfit)-1]].number, v.trials[0].paths[len(v.folds)].unfit)
		}
		r.warn(message.New(diagnostic.FoldsSkipped, "the scores leave out %s, which cannot be fitted: for fold %d, %v", v.nameFolds(unfit), v.folds[unfit[0]].number, cause))
	}
	if lacking != nil {
		r.warn(message.New(diagnostic.RareClass, "a class is missing from the training rows of %s, such as %s, so its held-out rows there count as mistakes",
			v.nameFolds(lacking), v.options.label(v.folds[lacking[0]].lackedClasses[0])))
	}
	switch tooFewDefined := r.Unscored != nil && r.Folds < 2; {
	case unfinished > 0 && r.Folds == 0:
		r.Status = v.limit
		r.warn(message.New(diagnostic.Unfinished, "no fold was scored before the run was stopped, so no λ was chosen, and the model is that of the largest λ"))
	case unfinished > 0:
		r.Status = v.limit
		r.warn(message.New(diagnostic.Unfinished, "the scores leave out %d of %d folds, which were not finished when the run was stopped", unfinished, len(v.folds)))
	case tooFewDefined:
		need := map[Measure]string{AUC: "AUC needs both classes", Concordance: "the concordance needs an event that another row outlasts"}[r.Measure]
		return fmt.Errorf("%s in at least two folds: use fewer folds, or another measure", cmp.Or(need, "the score must be defined"))
	}
	return nil
}

// nameFolds words the folds at some positions, as in "folds 1, 2".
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
