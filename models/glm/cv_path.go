package glm

import (
	"context"
	"fmt"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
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

// cvPath is the fits of one α without one fold.
type cvPath struct {
	trial *trial
	fold  int // a position among the validation's folds, or noFold
	log   logged

	// statuses has the status at each λ that has been fitted. last is the penalised model at the last of them.
	statuses   []core.Status
	last       *Model
	separating []Coefficient // of the first unbounded model
	// models and scores have a list for each blend, or one list for fits that are not relaxed. Each list has an entry for
	// each λ. A fold's models are kept only for held-out predictions, and its scores may be fewer after a time limit.
	models [][]*Model
	scores [][]float64
	weight float64 // of the fold in the mean score, or 0 if the measure is not defined on it

	// unfit says why the rows outside the fold cannot be fitted, if they cannot.
	unfit error
	fault error
}

// limitOf returns the status that the end of a context calls for, or "" if it has not ended.
func limitOf(ctx context.Context) core.Status {
	return drive.Limits{MaxIterations: 1}.Reached(ctx, 0)
}

// extend fits a path at its next λs, up to the one before end, and scores those models on the path's fold. Once the context
// has ended, it starts only the first path of all the rows, and the paths that a checkpoint holds.
func (s *schedule) extend(ctx context.Context, p *cvPath, end int, scheduler *lockstep.Scheduler, hessians *problem.Hessians) error {
	isFold, begin := p.fold != noFold, len(p.statuses)
	givesTheModel := !isFold && p.trial == s.trials[0] // if no other path does
	if tooLate := ctx.Err() != nil && (!p.log.holds(end) || s.scoring.Err() != nil); p.unfit != nil || tooLate && !givesTheModel {
		return nil
	}
	f, err := s.prepareFor(ctx, p, scheduler, hessians)
	if err != nil && isFold && !isMemoryError(err) { // all the rows were accepted, so the fault is in what this fold leaves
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
		err = s.keep(p, f.data, slices.Collect(slices.Chunk(models, len(lambdas))))
	}
	if err != nil && isFold {
		return fmt.Errorf("without fold %d: %w", s.folds[p.fold].number, err)
	}
	return err
}

// prepareFor returns a fitter of the rows outside a path's fold, which starts from the path's last model.
func (s *schedule) prepareFor(ctx context.Context, p *cvPath, scheduler *lockstep.Scheduler, hessians *problem.Hessians) (*fitter, error) {
	y, options := s.y, s.options.Options
	options.L1Ratio, options.Solver.Backend = &p.trial.alpha, s.backend
	f, shares := s.whole.another(scheduler), plan.Shares(options.Solver.Method) && s.options.FoldTimes == nil
	if p.fold != noFold {
		fold := s.folds[p.fold]
		options.Weights, options.Names = fold.trainingWeights(options.Weights, len(y)), nil
		if fold.features != nil {
			f, shares = &fitter{data: fold.features()}, false
		}
		if fold.lackedClasses != nil {
			if len(s.model.Classes)-len(fold.lackedClasses) < 2 {
				return nil, errOneClass
			}
			y, options.Start, options.Solver.Start = withoutClasses(y, s.model.Classes, fold.lackedClasses), nil, nil
		}
	}
	if p.last != nil {
		options.Start, options.Solver.Start = p.last, nil
	}
	f.memory = s.whole.memory
	f, err := f.prepare(ctx, y, options)
	if err == nil && shares {
		s.grams.HoldOut(f.problem.Features, p.fold)
		f.problem.Hessians = hessians
	}
	return f, err
}

// keep records the next models of a path, for each blend, and their scores.
func (s *schedule) keep(p *cvPath, data *shard.Matrix, blends [][]*Model) error {
	if p.models == nil {
		p.models, p.scores = make([][]*Model, len(blends)), make([][]float64, len(blends))
	}
	for _, m := range blends[len(blends)-1] { // the last blend depends on both the penalised and the relaxed fit
		if p.statuses = append(p.statuses, m.Status); p.separating == nil {
			p.separating = m.Separating
		}
	}
	for n, models := range blends {
		if p.fold != noFold && s.folds[p.fold].lackedClasses != nil {
			models = withAllClasses(models, &s.model)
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
		p.scores[n], p.weight = append(p.scores[n], scores.values...), scores.weight
	}
	return nil
}

// isScored reports whether a fold's path has a score at each of the first so many λs.
func (p *cvPath) isScored(count int) bool {
	return p.scores != nil && len(p.scores[len(p.scores)-1]) >= count
}
