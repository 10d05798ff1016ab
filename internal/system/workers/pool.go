// Package workers runs one job in several parts at once, without allocating, and brings a panic in any goroutine back to the caller.
package workers

import (
	"runtime"
	"sync/atomic"
	"time"
)

// linger is how long an idle goroutine polls before it exits or sleeps. Waking a thread costs tens of microseconds, as
// much as a whole product on data that fits in the cache, and a solver asks for the next product soon.
const linger = 200 * time.Microsecond

// Pool runs a fixed job in a fixed number of parts. Its helper goroutines
// leave on their own when idle, so it needs no closing. One goroutine may
// call Run at a time.
type Pool struct {
	job   func(part int)
	parts int32
	help  func() // p.helper, bound once so that starting it does not allocate

	unclaimed  atomic.Int32  // the parts of this run that no goroutine has started
	unfinished atomic.Int32  // the parts of this run that have not finished
	helpers    atomic.Int32  // the helper goroutines that are alive
	done       chan struct{} // receives a value when the last part finishes
	first      firstPanic
}

// NewPool returns a pool that calls job for each part in [0, parts).
func NewPool(parts int, job func(part int)) *Pool {
	p := &Pool{job: job, parts: int32(parts), done: make(chan struct{}, 1)}
	p.help = p.helper
	return p
}

// Run does every part once and returns when all are finished. The caller
// works too, and takes over any part that no helper has started. If a part
// panics, so does Run, once the other parts have finished.
func (p *Pool) Run() {
	if p.parts == 1 {
		p.job(0)
		return
	}
	p.unfinished.Store(p.parts)
	p.unclaimed.Store(p.parts)
	for p.helpers.Load() < p.parts-1 {
		p.helpers.Add(1)
		go p.help()
	}
	p.work()
	poll(func() bool { return p.unfinished.Load() == 0 })
	<-p.done
	p.first.resume()
}

// helper is the body of a helper goroutine. It works on parts until none has appeared for the linger time.
func (p *Pool) helper() {
	for poll(func() bool { return p.unclaimed.Load() > 0 }) {
		p.work()
	}
	p.helpers.Add(-1)
}

// work claims parts and runs them, until none is left unclaimed.
func (p *Pool) work() {
	for {
		left := p.unclaimed.Load()
		if left == 0 {
			return
		}
		if !p.unclaimed.CompareAndSwap(left, left-1) {
			continue
		}
		p.first.keep(Catch(func() { p.job(int(p.parts - left)) }))
		if p.unfinished.Add(-1) == 0 {
			p.done <- struct{}{}
		}
	}
}

// poll reports whether ready became true within the linger time.
func poll(ready func() bool) bool {
	for start := time.Now(); time.Since(start) < linger; runtime.Gosched() {
		for range 512 {
			if ready() {
				return true
			}
		}
	}
	return false
}
