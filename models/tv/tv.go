// Package tv removes noise from images by total variation (Rudin, Osher and Fatemi 1992), and certifies the result with a
// duality gap. For each channel b of the image, it finds the image u that solves
//
//	minimise  ½‖u − b‖² + λ Σ √((u_{i+1,j} − u_{i,j})² + (u_{i,j+1} − u_{i,j})²)
//
// where the differences past the last row and column are 0.
//
// Use this package for two-dimensional images, by calling [Denoise]. For a one-dimensional signal, use prox.TotalVariation.
package tv

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// Settings say how to denoise and when to stop. The zero value is ready to use.
type Settings struct {
	// Method is the algorithm. If it is nil or "auto", a primal-dual method runs, which needs 40 bytes for each pixel. Any
	// other method runs on the dual problem, and needs over ten times as much memory.
	Method solvers.Method
	// Backend does the arithmetic. The zero value is the default back end.
	Backend blas.Backend
	// Tolerance is the duality gap, as a share of the objective, at which a channel is optimal. 0 means 1e-6.
	Tolerance float64
	// MaxIterations limits the iterations for each channel. 0 means a million.
	MaxIterations int
	// TimeLimit limits the time for the whole image. Each channel gets an equal share of the time that is left. 0 means no
	// limit.
	TimeLimit time.Duration
	// Progress, if set, is called with each certificate, on the goroutine that
	// called Denoise.
	Progress func(Progress)
}

// Progress describes the current iterate of one channel.
type Progress struct {
	// Channel is the index of the channel, and Iteration counts the iterations spent on it.
	Channel, Iteration int
	// Objective and Gap are the objective and the duality gap of this channel alone.
	Objective, Gap float64
}

// Result is a denoised image, with its certificate.
type Result struct {
	// Status is Optimal if every channel is optimal. Otherwise it is the status of the last channel that is not.
	Status core.Status
	// Channels holds the denoised channels, in the order in which they were given.
	Channels []*mat.Dense
	// Objective and Gap are summed over the channels. The objective is at most Gap above its minimum, and the image u
	// satisfies ‖u − u*‖² ≤ 2·Gap, where u* is the exact solution.
	Objective, Gap float64
	// Method is the name of the method that ran.
	Method string
	// Iterations is summed over the channels.
	Iterations int
}

// Denoise denoises each channel on its own. The weight λ ≥ 0 is in the pixels' units, and a good value is near the standard
// deviation of the noise. Denoise changes none of its arguments, and is safe to call from many goroutines.
//
// It returns an error for bad input. Such an error holds a *diagnostic.Diagnostic, whose Row and Index are the row and the
// column of any pixel at fault. A solve that ends early is not an error: it returns the image so far, and its Status says
// why it ended.
func Denoise(ctx context.Context, channels []*mat.Dense, lambda float64, settings Settings) (*Result, error) {
	return workers.Guard(func() (*Result, error) { return denoise(ctx, channels, lambda, settings) })
}

// denoise is Denoise without the guard against panics.
func denoise(ctx context.Context, channels []*mat.Dense, lambda float64, settings Settings) (*Result, error) {
	limits, err := drive.Limits{Tolerance: settings.Tolerance, MaxIterations: settings.MaxIterations, TimeLimit: settings.TimeLimit}.WithDefaults()
	if err != nil {
		return nil, err
	}
	result := &Result{Status: core.Optimal, Method: "auto"}
	if settings.Method != nil {
		result.Method = settings.Method.Name()
		if err := solvers.CheckMethod(settings.Method, nil); err != nil {
			return nil, err
		}
	}
	if err := check(channels, lambda); err != nil {
		return nil, err
	}
	deadline := time.Now().Add(settings.TimeLimit)
	var g *grid
	for k, data := range channels {
		if settings.TimeLimit > 0 {
			limits.TimeLimit = max(time.Until(deadline)/time.Duration(len(channels)-k), 1)
		}
		g = newGrid(data, lambda, settings.Backend, g)
		c := &channel{grid: g, index: k, tolerance: limits.Tolerance, progress: settings.Progress}
		ctx, cancel := limits.Context(ctx)
		if result.Method == "auto" {
			c.method = newPrimalDual(g)
		} else {
			c.method, err = newDualRun(ctx, g, settings)
		}
		if err != nil {
			cancel()
			return nil, err
		}
		status, iterations := limits.Run(ctx, c)
		cancel()
		if c.Err() != nil {
			return nil, c.Err()
		}
		if status != core.Optimal {
			result.Status = status
		}
		result.Channels = append(result.Channels, c.answer())
		result.Objective += c.objective
		result.Gap += c.gap
		result.Iterations += iterations
	}
	return result, nil
}

// check returns an error if λ is out of range, or if a channel is empty or has values whose squares could overflow or
// underflow.
func check(channels []*mat.Dense, lambda float64) error {
	const largest = 1e100
	if !(lambda >= 0 && lambda <= largest) {
		return message.New(diagnostic.InvalidOption, "lambda is %v, but must be between 0 and %g", lambda, largest)
	}
	if len(channels) == 0 {
		return message.New(diagnostic.InsufficientData, "the image has no channels")
	}
	for k, data := range channels {
		if data == nil || data.IsEmpty() {
			return message.New(diagnostic.InsufficientData, "channel %d has no pixels", k)
		}
		size := 0.0
		for i := range data.RawMatrix().Rows {
			for j, v := range data.RawRowView(i) {
				size = max(size, math.Abs(v))
				if !(size <= largest) {
					return message.New(diagnostic.InvalidValue, "pixel (%d, %d) of channel %d is %v, but must be finite, and at most %g in size",
						message.Row(i), message.Index(j), k, v, largest)
				}
			}
		}
		if size > 0 && size < 1/largest {
			return message.New(diagnostic.InvalidValue, "channel %d has values too small to square (below %g): rescale it", k, 1/largest)
		}
	}
	return nil
}

// method is an algorithm that denoises the channel in a grid.
type method interface {
	// Step takes one iteration.
	Step()
	// publish stores the method's current image u and dual variable p in the grid, ready to be certified.
	publish()
	// Err returns a fault that must end the solve, or nil.
	Err() error
}

// channel is the solve for one channel, as a drive.Task.
type channel struct {
	*grid
	method
	index     int
	tolerance float64
	progress  func(Progress)

	objective, gap float64 // as of the last check
	flat           bool    // whether, at that check, the constant image was better than the method's
}

// Check certifies the method's image, or the constant image if that has a lower objective.
func (c *channel) Check(iteration int) drive.Reading {
	c.publish()
	c.objective, c.gap = c.certify()
	// For a large λ the solution is constant, and even a tiny variation in the method's image adds much to its objective.
	c.flat = c.flatObjective < c.objective
	if c.flat {
		c.objective, c.gap = c.certifyFlat()
	}
	if c.progress != nil {
		c.progress(Progress{c.index, iteration, c.objective, c.gap})
	}
	reading := drive.Reading{Objective: c.objective, Relative: c.gap / c.objective}
	if c.gap <= c.tolerance*c.objective {
		reading.Status = core.Optimal
	}
	return reading
}

// answer returns the image that the last check certified. It shares the grid's storage.
func (c *channel) answer() *mat.Dense {
	if c.flat {
		for k := range c.image {
			c.image[k] = c.mean
		}
	}
	return mat.NewDense(c.height, c.width, c.image)
}
