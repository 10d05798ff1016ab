// Package dual makes a dual point feasible where some variables have no penalty.
//
// Scaling cannot help with those: θ must not pull them at all, or only against a bound.
// So θ is moved by a Newton step, in a metric that lets each row move in proportion to
// the room that it has in the domain of the loss's conjugate.
package dual

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// MaxUnpenalised is the most variables that a Projector is worth making for.
const MaxUnpenalised = 2048

// Projector serves one goroutine. Its vectors start with the intercept.
type Projector struct {
	// Unpenalised are the variables along which the penalty does not grow.
	Unpenalised []int32

	data      design.Design
	held      design.Packed
	loss      convex.Loss
	intercept bool
	set       kernel.Set

	h                 blas64.General
	factor            cholesky.Factor
	pull, step, zeros []float64
	level             []int32   // the places whose pull must be 0
	leeway, image     []float64 // over the rows
	rows              float64   // of all the ranks
	norm              float64   // of θ, as last measured
}

// New returns the projector for some variables.
func New(data design.Design, intercept bool, loss convex.Loss, loose []int32, set kernel.Set) *Projector {
	rows, _ := data.Dims()
	n := len(loose) + 1
	p := &Projector{
		Unpenalised: loose, data: data, held: data.Pack(design.ByRows), loss: loss, intercept: intercept, set: set,
		h: blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}, factor: cholesky.Factor{Set: set},
		pull: make([]float64, n), step: make([]float64, n), zeros: make([]float64, n),
		leeway: make([]float64, rows), image: make([]float64, rows), rows: float64(data.Height()),
	}
	p.held.Change(nil, loose)
	return p
}

// Release frees its copy of the data.
func (p *Projector) Release() { p.held.Release() }

// Project moves θ until it is feasible, and reports whether it got there. If not, θ is
// spoilt. room says how far loose variable n can go in a direction from where it is.
// It sets pulls to Bᵀθ on the loose variables, with 0 where that is rounding.
func (p *Projector) Project(theta, pulls []float64, room func(n int, direction float64) float64) bool {
	const mostSteps = 12
	for steps, worst := 0, math.Inf(1); ; steps++ {
		before := worst
		if worst = p.measure(theta, pulls, room); worst == 0 || steps > 0 && worst <= p.rounding() {
			return p.confirm(theta, room)
		}
		if steps == mostSteps || !(worst < 2*before) {
			return false
		}
		if worst > before/2 && worst < 1e-3 { // the rows that could help may all be at an edge
			floats.Scale(1-100*worst, theta)
			p.measure(theta, pulls, room)
		}
		p.advance(theta)
	}
}

// confirm looks again at each column that the rows with room to move barely vary in, for
// its size. Outliers make such a size, and beside it a real pull passes for rounding.
func (p *Projector) confirm(theta []float64, room func(int, float64) float64) bool {
	p.setMetric(theta)
	for n, j := range p.Unpenalised {
		if size := p.data.RawSize(j); size == 0 || p.variance(n+1) > 1e-12*size*size {
			continue
		}
		if pull := p.data.Imbalance(j, theta, 4*p.rounding()*p.norm); math.Abs(pull) > 1e-6 && room(n, -pull) > 0 {
			return false
		}
	}
	return true
}

// variance returns the least of column n that any one other leaves unexplained, in the metric.
func (p *Projector) variance(n int) float64 {
	own := p.h.Data[n*p.h.Stride+n]
	least := own
	for i := range p.h.Rows {
		if row := kernel.Row(p.h, i); i != n && row[i] > 0 && (i > 0 || p.intercept) {
			least = min(least, own-row[n]/row[i]*row[n])
		}
	}
	return least
}

// rounding is that of a sum over the rows.
func (p *Projector) rounding() float64 {
	return (16 + math.Sqrt(p.rows)/2) * convex.Epsilon
}

// measure sets the pulls, and lists those that must be 0. It returns the largest of
// them, as a share of the most that it could be.
func (p *Projector) measure(theta, pulls []float64, room func(int, float64) float64) (worst float64) {
	weights, norm := p.loss.Kernel().W, 0.0
	for from := 0; from < len(theta); from += len(weights) {
		for i, w := range weights {
			if w > 0 {
				norm += theta[from+i] / w * theta[from+i]
			}
		}
	}
	p.pull[0], p.level = p.held.MulTrans(p.pull[1:], theta), p.level[:0]
	if p.intercept {
		p.level, worst = append(p.level, 0), math.Abs(p.pull[0])
	}
	for n, j := range p.Unpenalised {
		pull, size := p.pull[n+1], p.data.RawSize(j)
		if pulls[n] = pull; size > 0 && room(n, -pull) > 0 {
			p.level, pulls[n], worst = append(p.level, int32(n+1)), 0, max(worst, math.Abs(pull)/size)
		}
	}
	if p.norm = math.Sqrt(p.loss.Kernel().Ranks.Total(norm)); worst == 0 {
		return 0
	}
	return worst / p.norm
}

// setMetric sets the leeway, and h but for its first column.
func (p *Projector) setMetric(theta []float64) {
	top, n := kernel.Row(p.h, 0), p.h.Rows
	if coupled, ok := p.loss.(convex.MultiClass); ok {
		coupled.DualWeights(p.leeway, theta)
	} else {
		p.setLeeway(theta)
		top[0] = p.held.MulTrans(top[1:], p.leeway)
	}
	p.held.Gram(kernel.Block(p.h, 1, n, 1, n), 0, p.leeway, top[0], top[1:])
}

// advance takes one Newton step.
func (p *Projector) advance(theta []float64) {
	p.setMetric(theta)
	coupled, isCoupled := p.loss.(convex.MultiClass)
	top := kernel.Row(p.h, 0)
	movable := p.level[:0]
	for _, i := range p.level {
		if row := kernel.Row(p.h, int(i)); row[i] > 0 {
			row[0], movable = top[i], append(movable, i)
		}
	}
	p.factor.Reset()
	p.factor.Append(p.h, p.zeros, movable)
	clear(p.step)
	for _, i := range movable {
		p.step[i] = p.pull[i]
	}
	p.factor.Solve(p.step)
	if p.held.Mul(p.image, p.step[1:], p.step[0]); isCoupled {
		coupled.MoveDual(theta, p.leeway, p.image)
		return
	}
	boxed := p.loss.(convex.Boxed)
	for i, leeway := range p.leeway {
		if lower, upper := boxed.Box(i); leeway > 0 {
			theta[i] = min(max(theta[i]-leeway*p.image[i], lower), upper)
		}
	}
}

func (p *Projector) setLeeway(theta []float64) {
	boxed, largest := p.loss.(convex.Boxed), 0.0
	for i, w := range boxed.Kernel().W {
		lower, upper := boxed.Box(i)
		if p.leeway[i] = max(0, min(theta[i]-lower, upper-theta[i])); math.IsInf(p.leeway[i], 1) {
			p.leeway[i] = w
		}
		largest = max(largest, p.leeway[i])
	}
	if ranks := boxed.Kernel().Ranks; ranks != nil {
		largest = floats.Max(ranks.Each(largest)[0])
	}
	if largest > 0 { // so that the Gram matrix has no units of the response
		floats.Scale(1/largest/p.rows, p.leeway)
	}
}
