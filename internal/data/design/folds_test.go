package design_test

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// moment returns the exact Σ w(x − x̄)(y − ȳ)/Σ w, or the same sum about 0 in place of the means.
func moment(x, y, w []float64, centred bool) float64 {
	sum := func(factors ...[]float64) *big.Float {
		total := new(big.Float).SetPrec(400)
		for i, weight := range w {
			term := big.NewFloat(weight).SetPrec(400)
			for _, f := range factors {
				term.Mul(term, big.NewFloat(f[i]))
			}
			total.Add(total, term)
		}
		return total
	}
	exact, means := sum(x, y), sum(x)
	if means.Mul(means, sum(y)); centred {
		exact.Sub(exact, means.Quo(means, sum()))
	}
	rounded, _ := exact.Quo(exact, sum()).Float64()
	return rounded
}

// A certificate from a Gram matrix allows for this much rounding and no more, so a fold with an outlier
// must not leave its rounding in the other folds' Gram matrices.
func TestAFoldsGramMatrixIsWithinItsAllowance(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			const cols = 3
			random, rows, centred := testkit.Draw(t), rapid.IntRange(12, 40).Draw(t, "rows"), rapid.Bool().Draw(t, "centred")
			dense, weights, shift := random.Matrix(rows, cols, 0.8), random.Positive(rows), rapid.SampledFrom([]float64{0, 0, 100, 1e9}).Draw(t, "shift")
			if rapid.Bool().Draw(t, "whole numbers") {
				dense.Apply(func(_, _ int, v float64) float64 { return math.Round(3 * v) }, dense)
				weights = slices.Repeat([]float64{1}, rows)
			}
			folds := make([][]int, rapid.IntRange(2, 4).Draw(t, "folds"))
			for i := range rows {
				folds[i%len(folds)] = append(folds[i%len(folds)], i)
				dense.Set(i, 1, dense.At(i, 1)+shift)
			}
			dense.Set(0, 0, rapid.SampledFrom([]float64{1, 0.5, 30, 1e7}).Draw(t, "outlier"))
			switch rapid.IntRange(0, 3).Draw(t, "variation") {
			case 1: // a row of zeros with nearly all the weight
				dense.SetRow(1, make([]float64, cols))
				weights[1] = 1e14
			case 2: // means that are far from 0 for the spread, and from a whole number
				dense.Apply(func(_, _ int, _ float64) float64 { return float64(120 + random.IntN(2)) }, dense)
			}
			var a mat.Matrix = dense
			if rapid.Bool().Draw(t, "sparse") {
				a = testkit.Must(sparse.From(dense))
			}
			floats.Scale(1/floats.Sum(weights), weights)
			shared := testkit.Must(design.New(a, weights, centred, backend(1))).NewFolds(weights, folds)
			for n := -1; n < len(folds); n++ {
				w := slices.Clone(weights)
				for i := n; n >= 0 && i < rows; i += len(folds) {
					w[i] = 0
				}
				floats.Scale(1/floats.Sum(w), w)
				m := testkit.Must(design.New(a, w, centred, backend(1)))
				shared.HoldOut(m, n)
				for at, got := range m.Gram(w).Data {
					j, k := at/cols, at%cols
					allowance := 16 * 0x1p-52 * m.RawSize(int32(j)) * m.RawSize(int32(k))
					if shift == 1e9 { // whose mean is itself rounded
						allowance += 1e-13 * (1 + m.Size(0))
					}
					testkit.Near(t, "an entry", got, moment(mat.Col(nil, j, dense), mat.Col(nil, k, dense), w, centred), allowance+1e-100)
					if m.RawSize(int32(j)) > 30*(m.Size(j)+math.Abs(m.Mean[j])) {
						t.Fatalf("column %d has the size %g, but claims %g", j, m.Size(j), m.RawSize(int32(j)))
					}
				}
			}
		})
	})
}

func TestFitsInLockstepGetTheirOwnProductsAndShareTheReads(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, backend := testkit.Draw(t), testkit.Backends(1)[0]
		a, turns := random.Matrix(20, 5, 1), rapid.SliceOfN(rapid.IntRange(0, 4), 1, 16).Draw(t, "turns")
		view := *testkit.Must(shard.Of(a))
		view.File = &shard.File{}
		scheduler := lockstep.New(&view, backend)
		scheduler.Run(len(turns), func(n int) {
			m := testkit.Must(design.New(&view, slices.Repeat([]float64{0.05}, 20), false, backend))
			m.RunInLockstep(scheduler)
			for range turns[n] {
				x, z, g := random.Vector(5), make([]float64, 20), make([]float64, 5)
				m.Mul(z, x, 0)
				m.MulTrans(g, z)
				testkit.AllNear(t, "AᵀAx", g, times(a.T(), times(a, x)), 1e-11)
			}
		})
		testkit.Near(t, "reads", float64(view.File.RowsRead.Load())/20, float64(len(turns)+2*slices.Max(turns)), 0)
	})
}
