package solvers

import (
	"context"
	"time"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/message"
)

// Entrant is the outcome of one method in a race.
type Entrant struct {
	core.Result
	// Elapsed is the time that the method's solve took.
	Elapsed time.Duration
	// Trace holds the method's progress at each certificate, for a plot of its convergence. Each Iterate in it is nil.
	Trace []Progress
}

// Race solves a problem with each method in turn, and returns an Entrant for each, in the same order. Every method gets the
// same settings and the full limits, and settings.Method is ignored. With a CheckEvery of 1 the traces show every
// iteration, but the certificates then take most of the time.
func Race(ctx context.Context, problem core.Problem, settings Settings, methods ...Method) ([]Entrant, error) {
	entrants, report := make([]Entrant, len(methods)), settings.Progress
	for k, method := range methods {
		e := &entrants[k]
		settings.Method, settings.Progress = method, func(p Progress) {
			if report != nil {
				report(p)
			}
			p.Iterate = nil
			e.Trace = append(e.Trace, p)
		}
		began := time.Now()
		result, err := Solve(ctx, problem, settings)
		if err != nil {
			return nil, message.Wrap("method %d of the race: %w", k+1, err)
		}
		e.Result, e.Elapsed = result, time.Since(began)
	}
	return entrants, nil
}

// Winner returns the index of the fastest entrant whose status is optimal. If there is no such entrant, it returns the
// index of the entrant with the smallest relative certificate. It returns −1 for an empty slice.
func Winner(entrants []Entrant) int {
	best := -1
	for k, e := range entrants {
		if best < 0 || e.beats(entrants[best]) {
			best = k
		}
	}
	return best
}

// beats reports whether e did strictly better than another entrant.
func (e Entrant) beats(other Entrant) bool {
	optimal, otherOptimal := e.Status == core.Optimal, other.Status == core.Optimal
	switch {
	case optimal && otherOptimal:
		return e.Elapsed < other.Elapsed
	case optimal || otherOptimal:
		return optimal
	}
	return e.Certificate.Relative < other.Certificate.Relative
}
