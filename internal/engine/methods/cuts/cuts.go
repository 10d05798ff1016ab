// Package cuts keeps a bundle of linear lower bounds with their Gram matrix,
// and solves the quadratic program over the simplex that mixes them.
package cuts

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// MaxSize is the most cuts that a bundle may hold.
const MaxSize = 1024

// Bundle holds cuts u ↦ Values[i] + ⟨g_i, u − centre⟩, in the inner product of
// a diagonal metric. A cut's row starts with g_i, and the rest of it is the
// caller's: it is mixed along with g_i. Vectors over the cuts always have the
// bundle's full size. Nothing allocates after New.
type Bundle struct {
	// Len is the number of slots in use.
	Len    int
	Values []float64

	set                      kernel.Set
	metric, gramMetric       []float64
	rows, gram               blas64.General
	slopes, whole, quadratic kernel.Rows // the g_i, the rows, and the Gram matrix Q
	weighted, products       []float64
	ages                     []int
	clock                    int
}

// New returns an empty bundle for size cuts, with rows of the given width.
func New(set kernel.Set, metric []float64, size, width int) *Bundle {
	b := &Bundle{
		Values: make([]float64, size), set: set, metric: metric, gramMetric: slices.Clone(metric),
		rows:     blas64.General{Rows: size, Cols: width, Stride: width, Data: make([]float64, size*width)},
		gram:     blas64.General{Rows: size, Cols: size, Stride: size, Data: make([]float64, size*size)},
		weighted: make([]float64, len(metric)), products: make([]float64, size), ages: make([]int, size),
	}
	slopes := b.rows
	slopes.Cols = len(metric)
	b.slopes, b.whole, b.quadratic = set.Dense(slopes), set.Dense(b.rows), set.Dense(b.gram)
	return b
}

// Row returns the storage of slot i. After writing to it, call Commit.
func (b *Bundle) Row(i int) []float64 { return b.rows.Data[i*b.rows.Stride:][:b.rows.Cols] }

func (b *Bundle) gramRow(i int) []float64 { return b.gram.Data[i*b.gram.Stride:][:b.Len] }

// Commit takes slot i ≤ Len as a new cut, and updates the Gram matrix with one
// matrix-vector product.
func (b *Bundle) Commit(i int, value float64) {
	b.clock++
	b.Len, b.Values[i], b.ages[i] = max(b.Len, i+1), value, b.clock
	b.measure(i)
}

func (b *Bundle) measure(i int) {
	floats.MulTo(b.weighted, b.gramMetric, b.Row(i)[:len(b.metric)])
	b.slopes.Mul(b.gramRow(i), b.weighted, 0, b.Len)
	for k, dot := range b.gramRow(i) {
		b.gramRow(k)[i] = dot
	}
}

// Reweigh gives the Gram matrix a metric of its own.
func (b *Bundle) Reweigh(metric []float64) {
	copy(b.gramMetric, metric)
	for i := range b.Len {
		b.measure(i)
	}
}

// Norm2 returns ‖g_i‖².
func (b *Bundle) Norm2(i int) float64 { return b.gramRow(i)[i] }

// Age returns how many cuts have come since cut i.
func (b *Bundle) Age(i int) int { return b.clock - b.ages[i] }

// Dots sets dst_i = ⟨g_i, v⟩.
func (b *Bundle) Dots(dst, v []float64) {
	floats.MulTo(b.weighted, b.metric, v[:len(b.metric)])
	b.slopes.Mul(dst[:b.Len], b.weighted, 0, b.Len)
}

// Recentre adds a displacement to the centre.
func (b *Bundle) Recentre(displacement []float64) {
	b.Dots(b.products, displacement)
	floats.Add(b.Values[:b.Len], b.products[:b.Len])
}

// Mix sets dst = Σ w_i·row_i, and returns Σ w_i·Values[i].
func (b *Bundle) Mix(dst, w []float64) float64 {
	clear(dst)
	b.whole.AddMulTrans(dst, w[:b.Len], 0, b.Len)
	return b.set.Dot(w[:b.Len], b.Values[:b.Len])
}

// MixSlopes sets dst = Σ w_i·g_i.
func (b *Bundle) MixSlopes(dst, w []float64) {
	clear(dst)
	b.slopes.AddMulTrans(dst, w[:b.Len], 0, b.Len)
}

// Curve sets dst = Qw, and returns wᵀQw.
func (b *Bundle) Curve(dst, w []float64) float64 {
	b.quadratic.Mul(dst[:b.Len], w, 0, b.Len)
	return b.set.Dot(dst[:b.Len], w[:b.Len])
}

// Maximise improves w, a point of the simplex, for the objective
// linear·w − (σ/2)·wᵀQw. It returns that objective, and wᵀQw.
//
// Each step moves weight between two cuts, by an exact line search: to the cut
// of steepest ascent, from the one that then gains most (Fan, Chen and Lin 2005).
func (b *Bundle) Maximise(w, linear []float64, sigma float64, steps int) (objective, curvature float64) {
	ascent := b.products[:b.Len]
	b.Curve(ascent, w)
	floats.AddScaledTo(ascent, linear[:b.Len], -sigma, ascent)
	for range steps {
		to, from, amount, gain := floats.MaxIdx(ascent), 0, 0.0, 0.0
		for k, dot := range b.gramRow(to) {
			slope := ascent[to] - ascent[k]
			if !(w[k] > 0 && slope > 0) {
				continue
			}
			curvature := sigma * max(0, b.Norm2(to)+b.Norm2(k)-2*dot)
			move := min(w[k], slope/curvature)
			if rise := move * (slope - move*curvature/2); rise > gain {
				from, amount, gain = k, move, rise
			}
		}
		if gain == 0 {
			break
		}
		w[to], w[from] = w[to]+amount, w[from]-amount
		floats.AddScaled(ascent, -sigma*amount, b.gramRow(to))
		floats.AddScaled(ascent, sigma*amount, b.gramRow(from))
	}
	floats.Scale(1/floats.SumCompensated(w), w) // rounding must not build up over many calls
	curvature = max(0, b.Curve(ascent, w))
	return b.set.Dot(linear[:b.Len], w[:b.Len]) - sigma/2*curvature, curvature
}
