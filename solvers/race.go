package solvers

import (
	"context"
	"fmt"
	"time"

	"github.com/reprise-opt/reprise/core"
)

// Entrant is how one method did in a race.
type Entrant struct {
	core.Result
	Elapsed time.Duration
	// Trace has each of its certificates, without the Iterate. That is the data for a plot of its convergence.
	Trace []Progress
}

// Race solves a problem with each method in turn, under the same settings and limits. With a CheckEvery of 1, the traces
// have every iteration, but the times are then mostly those of the certificates.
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
			return nil, fmt.Errorf("method %d of the race: %w", k+1, err)
		}
		e.Result, e.Elapsed = result, time.Since(began)
	}
	return entrants, nil
}

// Winner returns the position of the fastest to be certified or, if none was, of the one that came closest. It is −1 for none.
func Winner(entrants []Entrant) int {
	best := min(0, len(entrants)-1)
	for k, e := range entrants {
		switch optimal, other := e.Status == core.Optimal, entrants[best]; {
		case optimal != (other.Status == core.Optimal):
			if optimal {
				best = k
			}
		case optimal && e.Elapsed < other.Elapsed, !optimal && e.Certificate.Relative < other.Certificate.Relative:
			best = k
		}
	}
	return best
}
