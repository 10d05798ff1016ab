// Package ranks joins processes that each hold some rows of one problem. They all run the
// same solver, and every sum over rows goes through a Group, so that they all see the same
// numbers and take the same branches.
package ranks

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"math"
)

// Transport carries collective calls. It does not return from one that fails.
type Transport interface {
	// Sum replaces v by the sum of every rank's, which has the same bits on each.
	Sum(v []float64)
	// Gather returns every rank's bytes, in order of rank.
	Gather(own []byte) [][]byte
	// Abort ends every rank.
	Abort(cause error)
}

// Group is one rank's view of them all, for one goroutine. A nil Group is a process on its own.
// Each rank must make the same calls, in the same order.
type Group struct {
	Rank, Count int
	// Collectives counts the collective calls, and Bytes what this rank put into them.
	Collectives int
	Bytes       int64

	transport Transport
	buffer    []float64
	digest    uint64 // of all that the ranks should agree on
	watched   context.Context
	stopped   error
}

// New returns a rank of a group, or nil if it is the only one.
func New(rank, count int, transport Transport) *Group {
	if count == 1 {
		return nil
	}
	return &Group{Rank: rank, Count: count, transport: transport, watched: context.Background()}
}

// Place returns the rank and the number of ranks.
func (g *Group) Place() (rank, count int) {
	if g == nil {
		return 0, 1
	}
	return g.Rank, g.Count
}

// Leads reports whether this is the rank that writes.
func (g *Group) Leads() bool { return g == nil || g.Rank == 0 }

// longest bounds the buffer, and keeps MPI's counts within 32 bits.
const longest = 1 << 21

// Sum adds up some vectors over the ranks, in place and in one collective call.
func (g *Group) Sum(vectors ...[]float64) {
	if g == nil {
		return
	}
	const timedOut = 1 << 24 // and 1 for a cancellation, so that a sum keeps them apart
	stop := 0.0
	if err := g.watched.Err(); errors.Is(err, context.DeadlineExceeded) {
		stop = timedOut
	} else if err != nil {
		stop = 1
	}
	g.mix(uint64(len(vectors)))
	digest := float64(g.digest >> 40)
	envelope := [2]float64{stop, digest}
	g.Collectives++
	g.reduce(append(vectors[:len(vectors):len(vectors)], envelope[:]))
	switch {
	case envelope[1] != digest*float64(g.Count):
		g.transport.Abort(errors.New("the ranks no longer hold the same model: run the same build, on the same kind of processor"))
	case envelope[0] >= timedOut:
		g.stopped = context.DeadlineExceeded
	case envelope[0] > 0:
		g.stopped = context.Canceled
	}
}

// reduce packs the vectors into as few messages as the buffer allows.
func (g *Group) reduce(vectors [][]float64) {
	for len(vectors) > 0 {
		g.buffer = g.buffer[:0]
		for _, v := range vectors {
			g.buffer = append(g.buffer, v[:min(len(v), longest-len(g.buffer))]...)
			if len(g.buffer) == longest {
				break
			}
		}
		g.transport.Sum(g.buffer)
		g.Bytes += 8 * int64(len(g.buffer))
		for sums := g.buffer; len(sums) > 0; {
			n := copy(vectors[0], sums)
			sums, vectors[0] = sums[n:], vectors[0][n:]
			if len(vectors[0]) == 0 {
				vectors = vectors[1:]
			}
		}
	}
}

// Total is Sum for a number, and Totals for two.
func (g *Group) Total(v float64) float64 {
	v, _ = g.Totals(v, 0)
	return v
}

func (g *Group) Totals(a, b float64) (float64, float64) {
	if g == nil {
		return a, b
	}
	pair := []float64{a, b}
	g.Sum(pair)
	return pair[0], pair[1]
}

// All reports whether something holds on every rank.
func (g *Group) All(holds bool) bool {
	fails := 1.0
	if holds {
		fails = 0
	}
	return g.Total(fails) == 0
}

// Each returns, for each of a few numbers, every rank's.
func (g *Group) Each(values ...float64) [][]float64 {
	rank, count := g.Place()
	all := make([][]float64, len(values))
	for k, v := range values {
		all[k] = make([]float64, count)
		all[k][rank] = v
	}
	g.Sum(all...)
	return all
}

// Gather returns every rank's value, of a type that gob can carry.
func Gather[T any](g *Group, own T) []T {
	if g == nil {
		return []T{own}
	}
	var packed bytes.Buffer
	err := gob.NewEncoder(&packed).Encode(own)
	g.Collectives, g.Bytes = g.Collectives+1, g.Bytes+int64(packed.Len())
	all := make([]T, g.Count)
	for rank, message := range g.transport.Gather(packed.Bytes()) {
		err = errors.Join(err, gob.NewDecoder(bytes.NewReader(message)).Decode(&all[rank]))
	}
	if err != nil {
		g.transport.Abort(err)
	}
	return all
}

// Agree has the next Sum check that every rank gave the same vector. A certificate
// would mean nothing if they held different models.
func (g *Group) Agree(v []float64) {
	for k := 0; g != nil && k < len(v); k++ {
		g.mix(math.Float64bits(v[k]))
	}
}

func (g *Group) mix(word uint64) {
	g.digest = (g.digest ^ g.digest>>29 ^ word) * 0x9e3779b97f4a7c15
}

// Watch returns a context whose Err changes on all the ranks at once: at the first Sum
// after ctx has ended on any. It is for polling, and has no Done.
func (g *Group) Watch(ctx context.Context) context.Context {
	if g == nil {
		return ctx
	}
	g.watched, g.stopped = ctx, nil
	return agreed{context.WithoutCancel(ctx), g}
}

type agreed struct {
	context.Context
	group *Group
}

func (a agreed) Err() error { return a.group.stopped }

// Member gives a Group to a public struct that embeds it, without adding to that struct's API.
type Member struct{ group *Group }

func (m *Member) member() *Member { return m }

type member interface{ member() *Member }

// Join sets the group of a struct that embeds a Member, and Of returns it.
func Join(m member, g *Group) { m.member().group = g }
func Of(m member) *Group      { return m.member().group }
