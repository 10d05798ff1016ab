// Package cuts keeps a bundle of cuts, which are linear lower bounds on a convex function, together with the Gram matrix of
// their slopes. It also solves the quadratic program over the simplex that finds the best convex combination of them.
package cuts

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// MaxSize is the most cuts that a bundle may hold.
const MaxSize = 1024

// Bundle holds the cuts u ↦ Values[i] + ⟨g_i, u − centre⟩, where the inner product is weighted by a diagonal metric. The caller
// keeps track of the centre.
//
// Each cut has a slot, and a row of storage that starts with its slope g_i. The caller may keep anything in the rest of the
// row, and Mix combines that part too. A vector with an entry for each cut always has the bundle's full size, even if fewer
// slots are in use. Nothing allocates after New.
type Bundle struct {
	// Len is the number of slots in use. The caller may lower it to drop the last cuts.
	Len int
	// Values holds the value of each cut at the centre.
	Values []float64

	set                      kernel.Set
	metric, gramMetric       []float64      // gramMetric is the metric of the Gram matrix: see Reweigh
	rows, gram               blas64.General // the cuts' rows, and the Gram matrix Q of their slopes
	slopes, whole, quadratic kernel.Rows    // views for products: the g_i alone, the whole rows, and Q
	weighted, products       []float64      // scratch space, with an entry for each variable and for each cut
	ages                     []int          // the value of clock when each cut was committed
	clock                    int            // counts the calls of Commit
}

// New returns an empty bundle with room for size cuts. Each row has the given width, which is at least the length of the
// metric.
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

// Commit makes the contents of Row(i) a new cut with the given value at the centre. i is a slot in use, or Len to add a
// slot. It updates the Gram matrix with one matrix-vector product.
func (b *Bundle) Commit(i int, value float64) {
	b.clock++
	b.Len = max(b.Len, i+1)
	b.Values[i], b.ages[i] = value, b.clock
	b.measure(i)
}

// measure recomputes row and column i of the Gram matrix.
func (b *Bundle) measure(i int) {
	floats.MulTo(b.weighted, b.gramMetric, b.Row(i)[:len(b.metric)])
	b.slopes.Mul(b.gramRow(i), b.weighted, 0, b.Len)
	for k, dot := range b.gramRow(i) {
		b.gramRow(k)[i] = dot
	}
}

// Reweigh recomputes the Gram matrix in another metric, which later cuts use too. Dots and Recentre keep the original
// metric.
func (b *Bundle) Reweigh(metric []float64) {
	copy(b.gramMetric, metric)
	for i := range b.Len {
		b.measure(i)
	}
}

// Norm2 returns ‖g_i‖², in the metric of the Gram matrix.
func (b *Bundle) Norm2(i int) float64 { return b.gramRow(i)[i] }

// Age returns the number of cuts that were committed after cut i.
func (b *Bundle) Age(i int) int { return b.clock - b.ages[i] }

// Dots sets dst_i = ⟨g_i, v⟩.
func (b *Bundle) Dots(dst, v []float64) {
	floats.MulTo(b.weighted, b.metric, v[:len(b.metric)])
	b.slopes.Mul(dst[:b.Len], b.weighted, 0, b.Len)
}

// Recentre updates Values for a centre that has moved by the displacement.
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

// Curve sets dst = Qw, where Q is the Gram matrix of the slopes, and returns wᵀQw.
func (b *Bundle) Curve(dst, w []float64) float64 {
	b.quadratic.Mul(dst[:b.Len], w, 0, b.Len)
	return b.set.Dot(dst[:b.Len], w[:b.Len])
}

// Maximise improves the weights w, a point of the simplex, for the objective linear·w − (σ/2)·wᵀQw, in at most the given
// number of steps. It returns that objective, and wᵀQw.
//
// Each step moves weight between two cuts, with an exact line search. The cut with the steepest ascent receives the weight,
// from whichever other cut gives the largest gain (Fan, Chen and Lin 2005).
func (b *Bundle) Maximise(w, linear []float64, sigma float64, steps int) (objective, curvature float64) {
	ascent := b.products[:b.Len]
	b.Curve(ascent, w)
	floats.AddScaledTo(ascent, linear[:b.Len], -sigma, ascent)
	for range steps {
		to := floats.MaxIdx(ascent)
		from, amount, gain := 0, 0.0, 0.0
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
