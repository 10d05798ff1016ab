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

// Transport carries collective calls between the ranks. A call that fails ends the job, and does not return.
type Transport interface {
	// Sum replaces v by the sum of all the ranks' vectors. The result has the same bits on every rank.
	Sum(v []float64)
	// Gather returns the bytes that each rank passed as own, in order of rank.
	Gather(own []byte) [][]byte
	// Abort ends every rank.
	Abort(cause error)
}

// Group is one rank's connection to all the ranks. It serves one goroutine. A nil Group stands for a process on its
// own, and its methods work. Each rank must make the same calls, in the same order.
type Group struct {
	// Rank is this process's number, from 0, and Count is the number of ranks.
	Rank, Count int
	// Collectives counts the collective calls, and Bytes counts the bytes that this rank sent in them.
	Collectives int
	Bytes       int64

	transport Transport
	buffer    []float64       // the message that Sum is sending
	digest    uint64          // a hash of everything that the ranks should agree on
	watched   context.Context // the context that Watch was given
	stopped   error           // why a watched context ended on some rank, once a Sum has found that out
}

// New returns the Group of one rank among count, or nil if count is 1.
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

// Leads reports whether this is rank 0, which writes the output.
func (g *Group) Leads() bool { return g == nil || g.Rank == 0 }

// longestMessage is the most values in one message. It bounds the buffer, and keeps MPI's counts within 32 bits.
const longestMessage = 1 << 21

// Sum adds up each of the vectors over the ranks, in place and in one collective call. The call also tells the ranks
// whether a watched context has ended, and aborts the job if they have failed to Agree.
func (g *Group) Sum(vectors ...[]float64) {
	if g == nil {
		return
	}
	// A rank adds timedOut for a deadline and 1 for a cancellation, so the sum tells the two apart.
	const timedOut = 1 << 24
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

// reduce sums the vectors over the ranks, packed into as few messages as the buffer allows.
func (g *Group) reduce(vectors [][]float64) {
	for len(vectors) > 0 {
		g.buffer = g.buffer[:0]
		for _, v := range vectors {
			g.buffer = append(g.buffer, v[:min(len(v), longestMessage-len(g.buffer))]...)
			if len(g.buffer) == longestMessage {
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

// Total returns the sum of a number over the ranks.
func (g *Group) Total(v float64) float64 {
	v, _ = g.Totals(v, 0)
	return v
}

// Totals returns the sums of two numbers over the ranks, in one collective call.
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

// Each exchanges a few numbers among the ranks. Entry [k][rank] of the result is that rank's values[k].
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

// Gather returns the value that each rank passed as own, in order of rank. The type T must be one that gob can encode.
func Gather[T any](g *Group, own T) []T {
	if g == nil {
		return []T{own}
	}
	var packed bytes.Buffer
	err := gob.NewEncoder(&packed).Encode(own)
	g.Collectives++
	g.Bytes += int64(packed.Len())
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
	if g == nil {
		return
	}
	for _, value := range v {
		g.mix(math.Float64bits(value))
	}
}

// mix adds a word to the digest.
func (g *Group) mix(word uint64) {
	g.digest = (g.digest ^ g.digest>>29 ^ word) * 0x9e3779b97f4a7c15
}

// Watch returns a context whose Err changes on all the ranks at once, at the first Sum after ctx has ended on any rank.
// The result must be polled, since it has no Done channel. A nil Group returns ctx itself.
func (g *Group) Watch(ctx context.Context) context.Context {
	if g == nil {
		return ctx
	}
	g.watched, g.stopped = ctx, nil
	return agreed{context.WithoutCancel(ctx), g}
}

// agreed is the context that Watch returns.
type agreed struct {
	context.Context
	group *Group
}

func (a agreed) Err() error { return a.group.stopped }

// Member gives a Group to a public struct that embeds it, without adding to that struct's API.
type Member struct{ group *Group }

func (m *Member) member() *Member { return m }

// member is a pointer to any struct that embeds a Member.
type member interface{ member() *Member }

// Join sets the group of a struct that embeds a Member.
func Join(m member, g *Group) { m.member().group = g }

// Of returns the group of a struct that embeds a Member.
func Of(m member) *Group { return m.member().group }
