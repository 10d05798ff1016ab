package glm

import (
	"context"
	"errors"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/message"
)

// trial is the work for one α.
type trial struct {
	alpha   float64
	lambdas []float64
	// paths has the path of all the rows, and then the path without each fold.
	paths []*cvPath
}

// noFold stands for the fold of the path that is fitted to all the rows.
const noFold = -1

// cvPath is the fits at one α that hold out one fold.
type cvPath struct {
	trial *trial
	// fold is a position among the validation's folds, or noFold.
	fold int
	log  pathLog

	// statuses has the status at each λ that has been fitted, and last is the penalised model at the last such λ.
	statuses []core.Status
	last     *Model
	// separating has the Separating coefficients of the first unbounded model.
	separating []Coefficient
	// models and scores have a list for each blend, or one list for fits that are not relaxed. Each list has an entry for
	// each λ. A fold's models are kept only for held-out predictions, and it may have fewer scores after a time limit.
	models [][]*Model
	scores [][]float64
	// weight is the fold's weight in the mean score. It is 0 if the measure is not defined on the fold.
	weight float64

	// unfit says why the rows outside the fold cannot be fitted, if they cannot. The run carries on without that fold.
	unfit error
	// fault is an error that ends the whole run.
	fault error
}

// limitOf returns the status that the end of a context calls for, or "" if it has not ended.
func limitOf(ctx context.Context) core.Status {
	return drive.Limits{MaxIterations: 1}.Reached(ctx, 0)
}

// extend fits a path at its next λs, up to but not including position end, and scores those models on the path's fold. The
// scheduler and the Hessians are nil unless the path runs in lockstep with others.
func (s *schedule) extend(ctx context.Context, p *cvPath, end int, scheduler *lockstep.Scheduler, hessians *problem.Hessians) error {
	if p.unfit != nil || s.isTooLate(ctx, p, end) {
		return nil
	}
	isFold, begin := p.fold != noFold, len(p.statuses)
	f, err := s.prepareFor(ctx, p, scheduler, hessians)
	if err != nil && isFold && !errors.Is(err, diagnostic.TooLarge) { // all the rows were accepted, so the fault is in the rows that this fold leaves
		p.unfit = err
		return nil
	} else if err != nil {
		return err
	}
	defer f.release()
	lambdas := p.trial.lambdas[begin:end]
	models, err := f.solve(ctx, lambdas, &p.log)
	if isFold && !s.options.HeldOut {
		defer f.memory.release(models)
	}
	if err == nil {
		p.last = models[len(models)-1]
		models, err = f.relax(ctx, models, s.blends())
	}
	if err == nil {
		err = s.keep(p, f.data.matrix, slices.Collect(slices.Chunk(models, len(lambdas))))
	}
	if err != nil && isFold {
		return message.Wrap("without fold %d: %w", s.folds[p.fold].number, err)
	}
	return err
}

// isTooLate reports whether a path is not to be extended to position end, because the context has ended. Two kinds of path go on even
// then: the first path of all the rows, which gives the model if no other path does, and a path that the checkpoint holds, while there is time to score it.
func (s *schedule) isTooLate(ctx context.Context, p *cvPath, end int) bool {
	if ctx.Err() == nil {
		return false
	}
	givesTheModel := p.fold == noFold && p.trial == s.trials[0]
	canBeRecalled := p.log.holds(end) && s.scoring.Err() == nil
	return !canBeRecalled && !givesTheModel
}

// prepareFor returns a fitter of the rows outside a path's fold, which starts from the path's last model.
func (s *schedule) prepareFor(ctx context.Context, p *cvPath, scheduler *lockstep.Scheduler, hessians *problem.Hessians) (_ *fitter, err error) {
	j, with := s.whole.job, s.whole.shared
	j.spec.Penalty.L1Ratio, j.settings.solver.Backend = &p.trial.alpha, s.backend
	with.scheduler = scheduler
	sharesGrams := plan.Shares(j.settings.solver.Method) && s.options.FoldTimes == nil
	if p.fold != noFold {
		fold := s.folds[p.fold]
		j.data.Weights, j.data.names = fold.trainingWeights(j.data.Sample), nil
		if fold.features != nil {
			j.data.matrix, with, sharesGrams = fold.features(), shared{memory: with.memory}, false
		}
		if fold.lackedClasses != nil {
			if j.data.Sample, err = withoutClasses(j.data.Sample, s.whole.model.Classes, fold.lackedClasses); err != nil {
				return nil, err
			}
			j.settings.startFrom(nil) // since the caller's start has more classes
		}
	}
	if p.last != nil {
		j.settings.startFrom(p.last)
	}
	f, err := prepareSharing(ctx, j, with)
	if err == nil && sharesGrams {
		s.grams.HoldOut(f.problem.Features, p.fold)
		f.problem.Hessians = hessians
	}
	return f, err
}

// keep records the next models of a path, and scores them on the path's fold. blends has a list of models for each value
// of Options.Blend that is tried, or a single list if the fits are not relaxed.
func (s *schedule) keep(p *cvPath, data *shard.Matrix, blends [][]*Model) error {
	if p.models == nil {
		p.models, p.scores = make([][]*Model, len(blends)), make([][]float64, len(blends))
	}
	for _, m := range blends[len(blends)-1] { // the last blend depends on both the penalised and the relaxed fit
		p.statuses = append(p.statuses, m.Status)
		if p.separating == nil {
			p.separating = m.Separating
		}
	}
	for n, models := range blends {
		if p.fold != noFold && s.folds[p.fold].lackedClasses != nil {
			models = withAllClasses(models, &s.whole.model)
		}
		if p.fold == noFold || s.options.HeldOut {
			p.models[n] = append(p.models[n], models...)
		}
		if p.fold == noFold {
			continue
		}
		scores, err := s.score(s.scoring, s.folds[p.fold], data, models)
		if err != nil {
			return err
		}
		p.scores[n] = append(p.scores[n], scores.values...)
		p.weight = scores.weight
	}
	return nil
}

// isScored reports whether a fold's path has a score at each of the first count λs.
func (p *cvPath) isScored(count int) bool {
	return p.scores != nil && len(p.scores[len(p.scores)-1]) >= count
}
