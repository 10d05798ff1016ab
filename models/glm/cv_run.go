package glm

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/system/grace"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// schedule shares out the paths of a validation among the threads.
type schedule struct {
	*validation
	// grams lets the folds share the work of making their Gram matrices.
	grams *design.Folds
	teams []team
	// workers is the number of teams that run at once, and backend has the threads of one worker.
	workers int
	backend blas.Backend
	// scoring ends a little after the context of the fits, so that the folds that were under way can still count.
	scoring context.Context
	// stop cancels the other fits after a fault.
	stop context.CancelFunc

	lock sync.Mutex
	// done counts the paths that have finished the current stage.
	done int
}

// team is the paths that one worker runs together. If there are several paths, they run in lockstep.
type team []*cvPath

// run fits every path, stage by stage. Each thread gets a team of its own if there are enough teams, and otherwise
// several threads share a team. Among MPI ranks the teams run one after another, and every rank takes part in every team.
func (v *validation) run(ctx context.Context) (err error) {
	s, whole := &schedule{validation: v, workers: 1, stop: func() {}}, v.whole.problem
	var rows [][]int
	for _, f := range v.folds {
		rows = append(rows, f.rows)
	}
	s.grams = whole.Features.NewFolds(whole.Loss.Kernel().W, rows)
	given := v.whole.settings.solver.Backend
	atOnce := v.fitsAtOnce()
	if whole.Ranks == nil {
		ctx, s.stop = context.WithCancel(ctx)
		defer s.stop()
		s.workers = min(given.Threads(), atOnce)
	}
	s.formTeams(atOnce)
	s.workers = min(s.workers, len(s.teams))
	largest := slices.MaxFunc(s.teams, func(a, b team) int { return len(a) - len(b) })
	if err := v.reserveMemory(s.workers * len(largest)); err != nil {
		return err
	}
	if s.backend, err = blas.New(given.Name(), given.Threads()/s.workers); err != nil {
		return err
	}
	scoring, cancel := grace.After(ctx)
	defer cancel()
	s.scoring = scoring
	for _, end := range v.stages() {
		if err := s.runStage(ctx, end); err != nil {
			return err
		}
		// A stage that was cut short says less than the stages before it, and is left out of the curves.
		v.limit = limitOf(ctx)
		if v.limit == "" || v.reached == 0 {
			v.reached = end
		}
		if v.limit != "" || end < len(v.trials[0].lambdas) && v.hasTurned() {
			break
		}
	}
	return nil
}

// formTeams divides the paths of each α evenly, into teams that the workers can run with no more than atOnce fits in memory.
func (s *schedule) formTeams(atOnce int) {
	largest := plan.Lockstep(s.whole.problem, len(s.trials[0].lambdas), s.whole.settings.solver.Method)
	if atOnce < len(s.trials)*(len(s.folds)+1) {
		largest = min(largest, atOnce/s.workers)
	}
	if s.foldsHaveOwnFeatures() {
		largest = 1
	}
	const smallestWorthwhileTeam = 4
	each := len(s.folds) + 1 // the paths of one α
	toRespectLargest := (each + largest - 1) / largest
	toOccupyWorkers := min((s.workers+len(s.trials)-1)/len(s.trials), each/smallestWorthwhileTeam)
	count := max(toRespectLargest, toOccupyWorkers)
	for _, t := range s.trials {
		for k := range count {
			s.teams = append(s.teams, t.paths[k*each/count:(k+1)*each/count])
		}
	}
}

// runStage extends every path up to, but not including, the λ at position end.
func (s *schedule) runStage(ctx context.Context, end int) error {
	var next atomic.Int64
	var group workers.Group
	s.done = 0
	for range s.workers {
		group.Go(func() {
			finished := false
			defer func() {
				if !finished { // after a panic
					s.stop()
				}
			}()
			for k := int(next.Add(1)); k <= len(s.teams) && s.fault() == nil; k = int(next.Add(1)) {
				s.runTeam(ctx, s.teams[k-1], end)
			}
			finished = true
		})
	}
	group.Wait()
	return s.fault()
}

// fault returns the fault of the first path that has a fault, or nil.
func (s *schedule) fault() (err error) {
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, t := range s.teams {
		for _, p := range t {
			err = cmp.Or(err, p.fault)
		}
	}
	return err
}

func (s *schedule) runTeam(ctx context.Context, t team, end int) {
	if len(t) == 1 {
		s.runPath(ctx, t[0], end, nil, nil)
		return
	}
	scheduler, hessians := lockstep.New(s.whole.columns, s.backend), &problem.Hessians{}
	scheduler.Run(len(t), func(k int) { s.runPath(ctx, t[k], end, scheduler, hessians) })
}

// runPath extends one path, records any fault, and reports the progress.
func (s *schedule) runPath(ctx context.Context, p *cvPath, end int, scheduler *lockstep.Scheduler, hessians *problem.Hessians) {
	err := s.extend(ctx, p, end, scheduler, hessians)
	s.lock.Lock()
	defer s.lock.Unlock()
	p.fault = err
	if err != nil {
		s.stop()
	}
	s.done++
	if s.options.Progress != nil {
		s.options.Progress(s.done, len(s.trials)*(len(s.folds)+1))
	}
}
