// Package lockstep runs several fits of one matrix so that one pass over the matrix serves them all.
package lockstep

import (
	"iter"
	"slices"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Scheduler runs fits as coroutines. A fit that needs a product waits until every other fit needs one too, and then
// one read of the matrix serves them all. The fits take turns in a fixed order, so results do not depend on timing, and
// MPI ranks make their collective calls in the same order.
type Scheduler struct {
	many *shard.Many
	// yield suspends the fit whose turn it is, until the products in a queue have been computed.
	yield         func(*queue) bool
	mul, mulTrans queue
}

// queue lists the products of one kind that fits are waiting for. Each result is the matrix times the factor at the same position.
type queue struct{ results, factors [][]float64 }

// New returns a scheduler for fits of the matrix.
func New(a *shard.Matrix, backend blas.Backend) *Scheduler { return &Scheduler{many: a.Many(backend)} }

// Mul sets z = Ax. Only a fit that Run is running may call it.
func (s *Scheduler) Mul(z, x []float64) { s.await(&s.mul, z, x) }

// MulTrans sets g = Aᵀr. Only a fit that Run is running may call it.
func (s *Scheduler) MulTrans(g, r []float64) { s.await(&s.mulTrans, g, r) }

// await puts a product in a queue, and suspends the calling fit until the product has been computed.
func (s *Scheduler) await(q *queue, result, factor []float64) {
	q.results, q.factors = append(q.results, result), append(q.factors, factor)
	yield := s.yield // the other fits overwrite s.yield while this one is suspended
	if !yield(q) {
		panic(abandoned{})
	}
	s.yield = yield
}

// abandoned is the panic that unwinds a fit whose product will never come.
type abandoned struct{}

// Run calls fit for each number below count, and returns when all the fits have returned. If one fit panics, the others are unwound.
func (s *Scheduler) Run(count int, fit func(n int)) {
	type coroutine struct {
		resume  func() (*queue, bool)
		waitsOn *queue
	}
	fits := make([]*coroutine, count)
	for n := range fits {
		resume, stop := iter.Pull(func(yield func(*queue) bool) {
			s.yield = yield
			if caught := workers.Catch(func() { fit(n) }); caught != nil && caught.Value != (abandoned{}) {
				panic(caught)
			}
		})
		defer stop()
		fits[n] = &coroutine{resume: resume}
	}
	var served *queue // the queue whose products were computed last; at first nil, on which every fit waits
	for len(fits) > 0 {
		fits = slices.DeleteFunc(fits, func(c *coroutine) bool {
			running := true
			if c.waitsOn == served {
				c.waitsOn, running = c.resume()
			}
			return !running
		})
		// Ax comes first, since a fit that waits for Ax will want Aᵀr next.
		if len(s.mul.results) > 0 {
			served = &s.mul
			s.many.Mul(served.results, served.factors)
		} else {
			served = &s.mulTrans
			if len(served.results) > 0 {
				s.many.MulTrans(served.results, served.factors)
			}
		}
		served.results, served.factors = served.results[:0], served.factors[:0]
	}
}
