// Package tv removes noise from images by total variation (Rudin, Osher and
// Fatemi 1992), and certifies the result. For each channel b it solves
//
//	minimise  ½‖u − b‖² + λ Σ √((u_{i+1,j} − u_{i,j})² + (u_{i,j+1} − u_{i,j})²)
//
// where the differences past the last row and column are 0.
package tv

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// Settings say how to denoise and when to stop. The zero value is ready to use.
type Settings struct {
	// Method is auto if nil, which needs 40 bytes a pixel. Any other runs on
	// the dual problem, and needs over ten times that.
	Method solvers.Method
	// Backend does the arithmetic.
	Backend blas.Backend
	// Tolerance bounds the gap as a share of the objective. The default is 1e-6.
	Tolerance float64
	// MaxIterations, for each channel, is a million if 0.
	MaxIterations int
	// TimeLimit is 0 for none. The channels share it evenly.
	TimeLimit time.Duration
	// Progress, if set, is called with each certificate, on the goroutine that
	// called Denoise.
	Progress func(Progress)
}

// Progress describes the current iterate of one channel.
type Progress struct {
	Channel, Iteration int
	Objective, Gap     float64
}

// Result is a denoised image. Its figures are sums over the channels.
type Result struct {
	Status   core.Status
	Channels []*mat.Dense
	// Objective is at most Gap above the optimum, and ‖u − u*‖² ≤ 2·Gap.
	Objective, Gap float64
	Method         string
	Iterations     int
}

// Denoise denoises each channel on its own, with λ ≥ 0 in the pixels' units. A
// good λ is near the standard deviation of the noise. It changes none of its
// arguments, and is safe to call from many goroutines. An error means bad input.
// A solve that ends early returns its image so far, with a Status to say so.
func Denoise(ctx context.Context, channels []*mat.Dense, lambda float64, settings Settings) (*Result, error) {
	return workers.Guard(func() (*Result, error) { return denoise(ctx, channels, lambda, settings) })
}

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
		result.Objective, result.Gap, result.Iterations = result.Objective+c.objective, result.Gap+c.gap, result.Iterations+iterations
	}
	return result, nil
}

func check(channels []*mat.Dense, lambda float64) error {
	const largest = 1e100
	if !(lambda >= 0 && lambda <= largest) {
		return fmt.Errorf("lambda is %v, but must be between 0 and %g", lambda, largest)
	}
	if len(channels) == 0 {
		return errors.New("the image has no channels")
	}
	for k, data := range channels {
		if data == nil || data.IsEmpty() {
			return fmt.Errorf("channel %d has no pixels", k)
		}
		size := 0.0
		for i := range data.RawMatrix().Rows {
			for j, v := range data.RawRowView(i) {
				size = max(size, math.Abs(v))
				if !(size <= largest) {
					return fmt.Errorf("pixel (%d, %d) of channel %d is %v, but must be finite, and at most %g in size", i, j, k, v, largest)
				}
			}
		}
		if size > 0 && size < 1/largest {
			return fmt.Errorf("channel %d has values too small to square (below %g): rescale it", k, 1/largest)
		}
	}
	return nil
}

// method works on a grid.
type method interface {
	Step()
	// publish puts the method's u and p in the grid.
	publish()
	Err() error
}

// channel is one solve, as the driver sees it.
type channel struct {
	*grid
	method
	index     int
	tolerance float64
	progress  func(Progress)

	objective, gap float64
	flat           bool // whether the best image is the constant one
}

func (c *channel) Check(iteration int) drive.Reading {
	c.publish()
	c.objective, c.gap = c.certify()
	// For a large λ the solution is flat, and the least ripple costs dearly.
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

func (c *channel) answer() *mat.Dense {
	if c.flat {
		for k := range c.image {
			c.image[k] = c.mean
		}
	}
	return mat.NewDense(c.height, c.width, c.image)
}
