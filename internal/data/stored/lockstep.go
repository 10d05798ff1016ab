package stored

import (
	"iter"
	"slices"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Lockstep runs several fits of one matrix as coroutines. A fit that needs a product waits until every
// other does, and one read of the matrix serves them all. They take turns in a fixed order, so that
// results do not depend on timing, and ranks make their calls in the same order.
type Lockstep struct {
	many          *Many
	wait          func(*queue) bool // of the fit whose turn it is
	mul, mulTrans queue
}

// queue is the products of one kind that are waited for.
type queue struct{ results, factors [][]float64 }

// InLockstep returns a view whose products, in package design, are for fits that its Lockstep runs.
func (m Matrix) InLockstep(backend blas.Backend) *Matrix {
	m.Lockstep = &Lockstep{many: m.Many(backend)}
	return &m
}

// Mul sets z = Ax, and MulTrans sets g = Aᵀr.
func (l *Lockstep) Mul(z, x []float64)      { l.ask(&l.mul, z, x) }
func (l *Lockstep) MulTrans(g, r []float64) { l.ask(&l.mulTrans, g, r) }

func (l *Lockstep) ask(q *queue, result, factor []float64) {
	q.results, q.factors = append(q.results, result), append(q.factors, factor)
	wait := l.wait
	if !wait(q) {
		panic(abandoned{})
	}
	l.wait = wait
}

// abandoned is the panic that unwinds a fit whose product will never come.
type abandoned struct{}

// Run calls fit for each number below count, and returns when all have. If one panics, the others are unwound.
func (l *Lockstep) Run(count int, fit func(n int)) {
	type coroutine struct {
		resume func() (*queue, bool)
		waits  *queue
	}
	fits := make([]*coroutine, count)
	for n := range fits {
		resume, stop := iter.Pull(func(wait func(*queue) bool) {
			l.wait = wait
			if caught := workers.Catch(func() { fit(n) }); caught != nil && caught.Value != (abandoned{}) {
				panic(caught)
			}
		})
		defer stop()
		fits[n] = &coroutine{resume: resume}
	}
	var served *queue
	for len(fits) > 0 {
		fits = slices.DeleteFunc(fits, func(c *coroutine) bool {
			running := true
			if c.waits == served {
				c.waits, running = c.resume()
			}
			return !running
		})
		// Ax comes first, since a fit that waits for it will want Aᵀr next.
		if served = &l.mul; len(served.results) > 0 {
			l.many.Mul(served.results, served.factors)
		} else if served = &l.mulTrans; len(served.results) > 0 {
			l.many.MulTrans(served.results, served.factors)
		}
		served.results, served.factors = served.results[:0], served.factors[:0]
	}
}
