package loss_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// classesWithOffsets returns a sample that has every class, and an offset for each class between −size and size.
func classesWithOffsets(random testkit.Random, rows, classes int, size float64) loss.Sample {
	sample := loss.Sample{Y: make([]float64, rows), Weights: random.Positive(rows)}
	for i := range sample.Y {
		sample.Y[i] = float64(random.IntN(classes))
		if i < classes {
			sample.Y[i] = float64(i)
		}
	}
	for range classes {
		column := make([]float64, rows)
		for i := range column {
			column[i] = size * (2*random.Float64() - 1)
		}
		sample.Offsets = append(sample.Offsets, column)
	}
	return sample
}

// checkNullModel fails unless the biases are optimal: each class's mean probability must equal its share of the weight.
func checkNullModel(t testkit.T, sample loss.Sample, l convex.Loss) {
	t.Helper()
	classes := len(sample.Offsets)
	predicted, observed, scores := make([]float64, classes), make([]float64, classes), make([]float64, classes)
	for i, w := range sample.Weights {
		for k := range scores {
			scores[k] = sample.Offsets[k][i] + l.(convex.MultiClass).Bias(k)
		}
		logTotal := floats.LogSumExp(scores)
		for k, score := range scores {
			predicted[k] += w * math.Exp(score-logTotal)
		}
		observed[int(sample.Y[i])] += w
	}
	for k := range predicted {
		testkit.Near(t, "a class's predicted weight over its observed weight", predicted[k]/observed[k], 1, 1e-10)
	}
}

func TestTheBiasesUnderOffsetsAreTheNullModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, classes := testkit.Draw(t), rapid.SampledFrom([]int{2, 3, 8, 30}).Draw(t, "classes")
		rows := classes + rapid.IntRange(0, 100).Draw(t, "more rows")
		size := rapid.SampledFrom([]float64{0, 1, 30, 700}).Draw(t, "size")
		sample := classesWithOffsets(random, rows, classes, size)
		rarity := rapid.SampledFrom([]float64{1, 1e-3, 1e-12, 1e-100}).Draw(t, "weight of class 0")
		shape := rapid.SampledFrom([]string{"uniform", "extreme", "revealing", "unweighted rows"}).Draw(t, "shape")
		for i, y := range sample.Y {
			if y == 0 {
				sample.Weights[i] *= rarity
			}
			switch {
			case shape == "extreme":
				for _, column := range sample.Offsets {
					column[i] = math.Copysign(size, column[i])
				}
			case shape == "revealing":
				sample.Offsets[int(y)][i] = size
			case shape == "unweighted rows" && i >= classes && i%2 == 0:
				sample.Weights[i] = 0
			}
		}
		checkNullModel(t, sample, testkit.Must(loss.Multinomial.New(sample, loss.Parameters{Intercept: true})))
	})
}

func TestTheBiasesOfAThousandClasses(t *testing.T) {
	testkit.Long(t)
	sample := classesWithOffsets(testkit.Seeded(1), 2000, 1000, 5)
	checkNullModel(t, sample, testkit.Must(loss.Multinomial.New(sample, loss.Parameters{Intercept: true})))
}

// The first rank has no rows, and the second lacks most of the classes.
func TestTheBiasesAreFoundOnSeveralRanks(t *testing.T) {
	for _, size := range []float64{1, 700} {
		whole, cuts := classesWithOffsets(testkit.Seeded(2), 60, 5, size), []int{0, 0, 2, 60}
		built := make([]convex.Loss, 3)
		err := testkit.OnRanks(3, func(g *ranks.Group) (err error) {
			from, to := cuts[g.Rank], cuts[g.Rank+1]
			part := loss.Sample{Y: whole.Y[from:to], Weights: whole.Weights[from:to], Ranks: g}
			for _, column := range whole.Offsets {
				part.Offsets = append(part.Offsets, column[from:to])
			}
			built[g.Rank], err = loss.Multinomial.New(part, loss.Parameters{Intercept: true})
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		for _, l := range built {
			checkNullModel(t, whole, l)
			testkit.AllNear(t, "biases on two ranks", l.Kernel().Root, built[0].Kernel().Root, 0)
		}
	}
}

func TestAClassWithNoWeightHasNoBiasUnderOffsets(t *testing.T) {
	sample := classesWithOffsets(testkit.Seeded(3), 3, 3, 1)
	sample.Weights[1] = 0
	if _, err := loss.Multinomial.New(sample, loss.Parameters{Intercept: true}); !errors.Is(err, diagnostic.InsufficientData) {
		t.Fatalf("the error is %v", err)
	}
}

// A loss with offsets has the same value and slopes at z as the plain loss has at z plus the offsets. At θ = ∇g(u), the
// slack is the Bregman divergence of z from u.
func TestOffsetsShiftTheLinearPredictorsOfClassesAndResponses(t *testing.T) {
	const rows, outputs = 7, 3
	for _, family := range []*loss.Family{&loss.Multinomial, &loss.MultiTask} {
		t.Run(family.Name, rapid.MakeCheck(func(t *rapid.T) {
			random := testkit.Draw(t)
			sample := classesWithOffsets(random, rows, outputs, rapid.SampledFrom([]float64{1, 20, 700}).Draw(t, "size"))
			if family == &loss.MultiTask {
				sample.OtherResponses = [][]float64{random.Vector(rows), random.Vector(rows)}
			}
			if rapid.Bool().Draw(t, "one column for all") {
				sample.Offsets = sample.Offsets[:1]
			}
			bare := sample
			bare.Offsets = nil
			l := testkit.Must(family.New(sample, loss.Parameters{Intercept: rapid.Bool().Draw(t, "intercept")}))

			z, u := random.Vector(rows*outputs), random.Vector(rows*outputs)
			shifted := slices.Clone(z)
			for at := range shifted {
				shifted[at] += sample.Offsets.Of(at / rows)[at%rows] + l.(convex.MultiClass).Bias(at/rows)
			}
			slopes, want, theta := make([]float64, len(z)), make([]float64, len(z)), make([]float64, len(z))
			value := l.Evaluate(slopes, z)
			rounding := 1e-12 * (1 + value)
			testkit.Near(t, "value", value, testkit.Must(family.New(bare, loss.Parameters{})).Evaluate(want, shifted), rounding)
			testkit.AllNear(t, "slopes", slopes, want, rounding)

			divergence := value - l.Evaluate(theta, u) - floats.Dot(theta, z) + floats.Dot(theta, u)
			if slack := l.Slack(z, slopes, theta, 1); !(slack >= divergence-rounding) || slack > 1.3*divergence+rounding && !math.IsInf(slack, 1) {
				t.Fatalf("the slack is %g, which is no close bound on %g", slack, divergence)
			}
		}))
	}
}

func TestTheBiasesOfSeveralResponsesAreTheirMeansLessTheOffsets(t *testing.T) {
	sample := loss.Sample{Y: []float64{1, 3}, OtherResponses: [][]float64{{10, 30}}, Offsets: loss.Offsets{{1, 1}, {4, 2}}}
	l := testkit.Must(loss.MultiTask.New(sample, loss.Parameters{Intercept: true})).(convex.MultiClass)
	testkit.AllNear(t, "biases", []float64{l.Bias(0), l.Bias(1)}, []float64{1, 17}, 0)
	testkit.AllNear(t, "the caller's responses", slices.Concat(sample.Y, sample.OtherResponses[0]), []float64{1, 3, 10, 30}, 0)
}
