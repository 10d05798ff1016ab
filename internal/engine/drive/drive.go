// Package drive holds the one loop that every method runs in. A method only takes steps. The loop enforces the limits on
// iterations and time, notices cancellation, decides how often to certify the current point, and detects stalls.
package drive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// The defaults for the fields of Limits.
const (
	DefaultTolerance     = 1e-6
	DefaultMaxIterations = 1_000_000
)

// Limits say when a solve ends. WithDefaults must be called before they are used.
type Limits struct {
	// Tolerance is the relative certificate at which a point is optimal. 0 means DefaultTolerance.
	Tolerance float64
	// MaxIterations limits the iterations. 0 means DefaultMaxIterations.
	MaxIterations int
	// TimeLimit limits the elapsed time. 0 means no limit.
	TimeLimit time.Duration
	// CheckEvery is the number of iterations between certificates. 0 spaces them further apart as the solve goes on.
	CheckEvery int
	// Pace tells the stall detector what kind of progress to expect of the method.
	Pace Pace
}

// WithDefaults returns the limits with their defaults filled in, or an error that names a field which is out of range.
func (l Limits) WithDefaults() (Limits, error) {
	switch {
	case !(l.Tolerance >= 0) || math.IsInf(l.Tolerance, 0):
		return l, invalidLimit("Tolerance", l.Tolerance, "be positive and finite")
	case l.MaxIterations < 0:
		return l, invalidLimit("MaxIterations", l.MaxIterations, "not be negative")
	case l.TimeLimit < 0:
		return l, invalidLimit("TimeLimit", l.TimeLimit, "not be negative")
	case l.CheckEvery < 0:
		return l, invalidLimit("CheckEvery", l.CheckEvery, "not be negative")
	}
	l.Tolerance = cmp.Or(l.Tolerance, DefaultTolerance)
	l.MaxIterations = cmp.Or(l.MaxIterations, DefaultMaxIterations)
	return l, nil
}

// invalidLimit returns the error for a field of Limits whose value breaks a rule. The public settings that Limits are made
// from use the same names for their fields.
func invalidLimit(field string, value any, rule string) error {
	return message.New(diagnostic.InvalidOption, "%s is %v, but must %s", message.Option(field), value, rule)
}

// Context returns a child of ctx that ends when the time limit has passed, counted from this call.
func (l Limits) Context(ctx context.Context) (context.Context, context.CancelFunc) {
	if l.TimeLimit == 0 {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, l.TimeLimit)
}

// Task is what the loop drives: a method at work on a problem, together with a way to certify its point.
type Task interface {
	// Step advances the method by one step.
	Step()
	// Check certifies the current point, and keeps it if it is the best so far.
	Check(iteration int) Reading
	// Err returns a fault that must end the solve, or nil.
	Err() error
}

// Paced is a Task that can ask for a certificate sooner than the loop's schedule would give one.
type Paced interface {
	Task
	// Due reports whether the last step should be followed by a certificate.
	Due() bool
}

// Counted is a Task that counts its own iterations, because one call of Step can take several.
type Counted interface {
	Task
	// Iterations returns the number of iterations so far.
	Iterations() int
}

// Reading is the result of Task.Check.
type Reading struct {
	// Objective is the objective at the point. It is NaN if a lower objective would not mean progress, as when the point
	// may be infeasible.
	Objective float64
	// Relative is the relative certificate, which the tolerance applies to.
	Relative float64
	// Status, unless it is empty, ends the solve.
	Status core.Status
	// Approaching says that the last step worked on an easier problem on the way to this one, so a lack of progress is not
	// a stall.
	Approaching bool
}

// Run steps the task until a check gives a status, a limit is reached or progress stalls. It always ends with a check,
// unless the task has a fault. After a fault the status means nothing, and the caller must look at task.Err. ctx must come
// from Limits.Context.
func (l Limits) Run(ctx context.Context, task Task) (status core.Status, iterations int) {
	watch := newStallWatch(l.Pace)
	paced, _ := task.(Paced)
	counted, _ := task.(Counted)
	for nextCheck := 0; task.Err() == nil; iterations++ {
		if counted != nil {
			iterations = counted.Iterations()
		}
		limit := l.Reached(ctx, iterations)
		isScheduled := iterations >= nextCheck || l.Pace == Steady
		if isScheduled || limit != "" || paced != nil && paced.Due() {
			// A spacing of about √iterations balances the cost of the checks against the steps that are wasted after the
			// point at which a check would first have passed.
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

// Reached returns the status for a context that has ended or for too many iterations. It returns "" if the solve may go on.
func (l Limits) Reached(ctx context.Context, iterations int) core.Status {
	err := ctx.Err()
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return core.TimeLimit
	case err != nil:
		return core.Interrupted
	case iterations >= l.MaxIterations:
		return core.IterationLimit
	}
	return ""
}
