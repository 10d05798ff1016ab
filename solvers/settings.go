package solvers

import (
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
)

// The defaults of Settings: 1e-6 and a million.
const (
	DefaultTolerance     = drive.DefaultTolerance
	DefaultMaxIterations = drive.DefaultMaxIterations
)

// Settings say how to solve a problem and when to stop. The zero value is
// ready to use.
type Settings struct {
	// Method is "auto" if nil.
	Method Method
	// WorkingSet runs a named method on a few columns at a time, inside the loop
	// that "auto" uses. The certificate is still on all of them. It takes a Matrix,
	// a smooth built-in loss and a Separable penalty with a duality gap, and has
	// no effect on other problems.
	WorkingSet bool
	// Backend does the arithmetic.
	Backend blas.Backend

	// Tolerance bounds the certificate's Relative value. 0 means
	// DefaultTolerance. Below about 1e-13, rounding usually ends the solve
	// as Stalled.
	Tolerance float64
	// MaxIterations is DefaultMaxIterations if 0.
	MaxIterations int
	// TimeLimit is 0 for none.
	TimeLimit time.Duration

	// Start and StartIntercept are a warm start. A nil Start means the null
	// model.
	Start          []float64
	StartIntercept float64
	// StartMultipliers is a warm start for those of the problem's Equalities.
	StartMultipliers []float64

	// CheckEvery is the number of iterations between certificates, each of
	// which costs about as much as an iteration or two. 0 spaces them out as
	// the solve goes on.
	CheckEvery int
	// Progress, if set, is called with each certificate, on the goroutine
	// that called Solve.
	Progress func(Progress)
}

// Progress describes the current iterate of a solve.
type Progress struct {
	Iteration   int
	Elapsed     time.Duration
	Objective   float64
	Certificate core.Certificate
	// Step is the length 1/L of the last step, in the problem's metric.
	Step      float64
	Gradients int
	Restarts  int
	// Guarantee, for the methods that keep one, is an A that proves
	// F − F* ≤ d²/(2A), where d is the distance in the metric from the start
	// to the nearest minimiser. For other methods it is 0.
	Guarantee float64
	// Iterate is the point that was certified. It may be read only during the call.
	Iterate core.Iterate `json:"-"`
}
