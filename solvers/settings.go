package solvers

import (
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
)

// These are the defaults for the fields of Settings: a tolerance of 1e-6, and a million iterations.
const (
	DefaultTolerance     = drive.DefaultTolerance
	DefaultMaxIterations = drive.DefaultMaxIterations
)

// Settings say how to solve a problem and when to stop. The zero value is
// ready to use.
type Settings struct {
	// Method is the algorithm. If it is nil, the solver chooses one that suits the problem, as the method named "auto"
	// does.
	Method Method
	// WorkingSet runs the Method on a few columns at a time, inside the working-set loop that "auto" uses. The certificate
	// still covers all the columns. It needs a problem with a Matrix, a smooth built-in loss and a Separable penalty that
	// gives a duality gap, and has no effect on other problems.
	WorkingSet bool
	// Backend does the linear algebra. The zero value is the default back end.
	Backend blas.Backend

	// Tolerance is the value of the certificate's Relative field at which the solve ends as optimal. 0 means
	// DefaultTolerance. Below about 1e-13, rounding usually ends the solve as Stalled.
	Tolerance float64
	// MaxIterations limits the number of iterations. 0 means DefaultMaxIterations.
	MaxIterations int
	// TimeLimit limits the elapsed time. 0 means no limit.
	TimeLimit time.Duration

	// Start and StartIntercept are the variables and the intercept of a warm start. A nil Start means the null model, which
	// is x = 0 with the best intercept.
	Start          []float64
	StartIntercept float64
	// StartMultipliers is a warm start for the Lagrange multipliers of the problem's Equalities, with one for each row. If
	// it is nil, they start at 0.
	StartMultipliers []float64

	// CheckEvery is the number of iterations between certificates. A certificate costs about as much as one or two
	// iterations. 0 spaces the certificates further apart as the solve goes on.
	CheckEvery int
	// Progress, if set, is called with each certificate, on the goroutine
	// that called Solve.
	Progress func(Progress)
}

// Progress describes the iterate of a solve that has just been certified.
type Progress struct {
	// Iteration and Elapsed are the number of iterations and the time spent so far.
	Iteration int
	Elapsed   time.Duration
	// Objective and Certificate belong to this iterate, which need not be the best so far.
	Objective   float64
	Certificate core.Certificate
	// Step is the length 1/L of the last step, in the problem's metric, where L estimates the Lipschitz constant of the gradient.
	Step float64
	// Gradients counts the products with the transposed matrix so far, including the products that certificates take.
	Gradients int
	// Restarts counts the method's restarts so far. Each method says what it counts as a restart.
	Restarts int
	// Guarantee is a number A for which the method has proved F − F* ≤ d²/(2A), where F − F* is the error in the objective,
	// and d is the distance in the metric from the start to the nearest minimiser. It is 0 for a method that keeps no such
	// bound.
	Guarantee float64
	// Iterate is the point that was certified. It may be read only during the call of Settings.Progress.
	Iterate core.Iterate `json:"-"`
}
