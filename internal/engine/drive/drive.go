// Package drive is the loop that every method runs in. It owns limits,
// cancellation, the spacing of certificates, and noticing a stall.
package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/reprise-opt/reprise/core"
)

// The defaults of Limits.
const (
	DefaultTolerance     = 1e-6
	DefaultMaxIterations = 1_000_000
)

// Limits say when a solve ends. Zeros stand for the defaults.
type Limits struct {
	Tolerance     float64
	MaxIterations int
	TimeLimit     time.Duration
	// CheckEvery is the number of steps between certificates.
	CheckEvery int
	Pace       Pace
}

// WithDefaults checks the limits and fills them in.
func (l Limits) WithDefaults() (Limits, error) {
	switch {
	case !(l.Tolerance >= 0) || math.IsInf(l.Tolerance, 0):
		return l, fmt.Errorf("the tolerance is %v, but must be positive and finite", l.Tolerance)
	case l.MaxIterations < 0:
		return l, fmt.Errorf("the iteration limit is %d, but must not be negative", l.MaxIterations)
	case l.TimeLimit < 0:
		return l, fmt.Errorf("the time limit is %v, but must not be negative", l.TimeLimit)
	case l.CheckEvery < 0:
		return l, fmt.Errorf("the interval between checks is %d, but must not be negative", l.CheckEvery)
	}
	l.Tolerance = cmp.Or(l.Tolerance, DefaultTolerance)
	l.MaxIterations = cmp.Or(l.MaxIterations, DefaultMaxIterations)
	return l, nil
}

// Context starts the clock of the time limit.
func (l Limits) Context(ctx context.Context) (context.Context, context.CancelFunc) {
	if l.TimeLimit == 0 {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, l.TimeLimit)
}

// Task is a method at work on a problem, with that problem's certificate.
type Task interface {
	Step()
	// Check certifies the current point, and keeps it if it is the best.
	Check(iteration int) Reading
	// Err returns a fault that ends the solve.
	Err() error
}

// Paced is a Task that knows when a certificate is worth its cost.
type Paced interface {
	Task
	// Due reports whether the last step calls for one.
	Due() bool
}

// Counted is a Task whose iterations are not its steps.
type Counted interface {
	Task
	Iterations() int
}

// Reading is what a check found.
type Reading struct {
	// Objective may be NaN, where its fall would not show progress.
	Objective float64
	// Relative is the certificate, in the tolerance's terms.
	Relative float64
	// Status, unless it is empty, ends the solve.
	Status core.Status
	// Approaching says that the last step aimed at an easier problem, and so shows no stall.
	Approaching bool
}

// Run steps until a check gives a status or a limit is met. The last thing that
// it does is a check, unless the task has a fault. ctx comes from Context.
func (l Limits) Run(ctx context.Context, task Task) (status core.Status, iterations int) {
	watch := newStallWatch(l.Pace)
	paced, _ := task.(Paced)
	counted, _ := task.(Counted)
	for nextCheck := 0; task.Err() == nil; iterations++ {
		if counted != nil {
			iterations = counted.Iterations()
		}
		limit := l.Reached(ctx, iterations)
		if iterations >= nextCheck || l.Pace == Steady || limit != "" || paced != nil && paced.Due() {
			// The spacing balances the cost of checks against the steps run
			// past the point where one would have passed.
			nextCheck = iterations + cmp.Or(l.CheckEvery, 2+int(1.5*math.Sqrt(float64(iterations))))
			reading := task.Check(iterations)
			if reading.Status != "" {
				return reading.Status, iterations
			}
			if watch.stalled(iterations, reading) {
				return cmp.Or(limit, core.Stalled), iterations
			}
		}
		if limit != "" || task.Err() != nil {
			return limit, iterations
		}
		task.Step()
	}
	return "", iterations
}

// Reached returns the status of a limit that has been met, or "".
func (l Limits) Reached(ctx context.Context, iterations int) core.Status {
	switch err := ctx.Err(); {
	case errors.Is(err, context.DeadlineExceeded):
		return core.TimeLimit
	case err != nil:
		return core.Interrupted
	case iterations >= l.MaxIterations:
		return core.IterationLimit
	}
	return ""
}
