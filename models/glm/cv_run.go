package glm

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// schedule runs the paths of a validation. They are numbered by α and then by the fold that they hold
// out, after one for all the rows.
type schedule struct {
	*validation
	each, total int // paths for one α, and for all
	grams       *design.Folds

	lock   sync.Mutex
	done   int
	faults []error
	stop   context.CancelFunc
}

// team is the paths [from, to), which run in lockstep if there are several.
type team struct{ from, to int }

// run fits every path. Threads go to separate teams before any share one. Ranks all take part in each.
func (v *validation) run(ctx context.Context) error {
	s := &schedule{validation: v, each: len(v.folds) + 1, stop: func() {}}
	s.total = len(v.trials) * s.each
	s.faults = make([]error, s.total)
	var rows [][]int
	for _, f := range v.folds {
		rows = append(rows, f.rows)
	}
	whole := v.whole.problem
	s.grams = whole.Features.NewFolds(whole.Loss.Kernel().W, rows)
	given, workers := v.options.Solver.Backend, 1
	if whole.Ranks == nil {
		ctx, s.stop = context.WithCancel(ctx)
		defer s.stop()
		workers = given.Threads()
	}
	teams := s.teams(workers)
	workers = min(workers, len(teams))
	backend, err := blas.New(given.Name(), given.Threads()/workers)
	if err != nil {
		return err
	}
	var next atomic.Int64
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for k := int(next.Add(1)); k <= len(teams) && s.fault() == nil; k = int(next.Add(1)) {
				s.runTeam(ctx, teams[k-1], backend)
			}
		})
	}
	group.Wait()
	return s.fault()
}

func (s *schedule) fault() error {
	s.lock.Lock()
	defer s.lock.Unlock()
	return cmp.Or(s.faults...)
}

// teams divides the paths of each α evenly.
func (s *schedule) teams(workers int) (teams []team) {
	most := plan.Lockstep(s.whole.problem, len(s.trials[0].lambdas), s.options.Solver.Method)
	if slices.ContainsFunc(s.folds, func(f fold) bool { return f.features != nil }) { // and so they read different data
		most = 1
	}
	const worthwhile = 4
	count := max((s.each+most-1)/most, min((workers+len(s.trials)-1)/len(s.trials), s.each/worthwhile))
	for first := 0; first < s.total; first += s.each {
		for k := range count {
			teams = append(teams, team{first + k*s.each/count, first + (k+1)*s.each/count})
		}
	}
	return teams
}

func (s *schedule) runTeam(ctx context.Context, t team, backend blas.Backend) {
	if t.to-t.from == 1 {
		s.runPath(ctx, t.from, s.whole.columns, backend, nil)
		return
	}
	columns, hessians := s.whole.columns.InLockstep(backend), &problem.Hessians{}
	columns.Lockstep.Run(t.to-t.from, func(k int) { s.runPath(ctx, t.from+k, columns, backend, hessians) })
}

// runPath fits one, and scores it on its fold.
func (s *schedule) runPath(ctx context.Context, path int, columns *stored.Matrix, backend blas.Backend, hessians *problem.Hessians) {
	t, n, options := &s.trials[path/s.each], path%s.each-1, s.options.Options
	options.L1Ratio, options.Solver.Backend = &t.alpha, backend
	if n >= 0 {
		options.Weights, options.Names = s.folds[n].trainingWeights(options.Weights, len(s.y)), nil
	}
	var models []*Model
	f, shares := s.whole.another(columns), plan.Shares(options.Solver.Method) && s.options.FoldTimes == nil
	if n >= 0 && s.folds[n].features != nil {
		f, shares = &fitter{data: s.folds[n].features()}, false
	}
	f, err := f.prepare(ctx, s.y, options)
	if err == nil {
		if shares {
			s.grams.HoldOut(f.problem.Features, n)
			f.problem.Hessians = hessians
		}
		models, err = f.solve(ctx, t.lambdas, &logged{Checkpoint: s.options.Checkpoint, path: path})
		if err == nil {
			models, err = f.relax(ctx, models, s.blends())
		}
		f.release()
	}
	if n < 0 {
		t.path = models
	} else if err == nil {
		if t.scores[n], err = s.score(s.folds[n], f.data, models); s.options.HeldOut {
			t.models[n] = models
		}
	}
	if err != nil && n >= 0 {
		err = fmt.Errorf("without fold %d: %w", s.folds[n].number, err)
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	s.faults[path], s.done = err, s.done+1
	if err != nil {
		s.stop()
	}
	s.count(models[len(models)-min(len(models), len(t.lambdas)):], n) // of the blends, the last depends on every fit
	if s.options.Progress != nil {
		s.options.Progress(s.done, s.total)
	}
}
