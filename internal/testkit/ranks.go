package testkit

import (
	"fmt"
	"runtime"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// OnRanks runs work on count goroutines, which stand for MPI ranks, and returns the first error. As under MPI, that
// error ends all the ranks. So does a collective call that differs among the ranks, where MPI might hang.
func OnRanks(count int, work func(g *ranks.Group) error) error {
	m := &meeting{calls: make([]call, count)}
	m.changed.L = &m.Mutex
	var all sync.WaitGroup
	for rank := range count {
		all.Go(func() {
			own := member{m, rank}
			if err := work(ranks.New(rank, count, own)); err != nil {
				own.Abort(err)
			}
			own.meet(call{kind: "end"})
		})
	}
	all.Wait()
	return m.err
}

// call is one rank's part in a collective call.
type call struct {
	kind    string
	numbers []float64
	bytes   []byte
}

// meeting is the state that the simulated ranks share.
type meeting struct {
	sync.Mutex
	changed        sync.Cond // is signalled when a round ends, or when err is set
	calls, met     []call    // each rank's call in this round, and in the last finished round
	arrived, round int       // how many ranks have reached this round, and its number
	err            error     // the first error, which ends every rank
}

// member is the ranks.Transport of one simulated rank.
type member struct {
	*meeting
	rank int
}

// meet waits until every rank has made its call, and returns all the calls. After an error it ends the goroutine.
func (m member) meet(own call) []call {
	m.Lock()
	defer m.Unlock()
	round := m.round
	m.calls[m.rank] = own
	m.arrived++
	if m.arrived == len(m.calls) {
		for _, other := range m.calls {
			if m.err == nil && (other.kind != own.kind || len(other.numbers) != len(own.numbers)) {
				m.err = fmt.Errorf("in collective call %d, a %s of %d met a %s of %d", round, own.kind, len(own.numbers), other.kind, len(other.numbers))
			}
		}
		m.met = slices.Clone(m.calls)
		m.arrived = 0
		m.round++
		m.changed.Broadcast()
	}
	for m.round == round && m.err == nil {
		m.changed.Wait()
	}
	if m.err != nil {
		runtime.Goexit()
	}
	return m.met
}

func (m member) Sum(v []float64) {
	calls := m.meet(call{kind: "sum", numbers: slices.Clone(v)})
	clear(v)
	for _, c := range calls {
		floats.Add(v, c.numbers)
	}
}

func (m member) Gather(own []byte) (all [][]byte) {
	for _, c := range m.meet(call{kind: "gather", bytes: own}) {
		all = append(all, c.bytes)
	}
	return all
}

func (m member) Abort(cause error) {
	m.Lock()
	defer m.Unlock()
	if m.err == nil {
		m.err = cause
	}
	m.changed.Broadcast()
	runtime.Goexit()
}
