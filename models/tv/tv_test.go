package tv_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/tv"
	"github.com/reprise-opt/reprise/solvers"
)

// The edge stays sharp, and each side moves in by λ over its width.
func Example() {
	row := mat.NewDense(1, 4, []float64{0, 0.1, 1, 0.9})
	result, err := tv.Denoise(context.Background(), []*mat.Dense{row}, 0.2, tv.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.2f\n", result.Status, result.Channels[0].RawRowView(0))
	// Output: optimal [0.15 0.15 0.85 0.85]
}

func denoise(b *mat.Dense, lambda float64, settings tv.Settings) *tv.Result {
	return testkit.Must(tv.Denoise(context.Background(), []*mat.Dense{b}, lambda, settings))
}

func objective(u, b *mat.Dense, lambda float64) (sum float64) {
	height, width := b.Dims()
	for i := range height {
		for j := range width {
			v := u.At(i, j)
			sum += math.Pow(v-b.At(i, j), 2)/2 + lambda*math.Hypot(u.At(min(i+1, height-1), j)-v, u.At(i, min(j+1, width-1))-v)
		}
	}
	return sum
}

// A step of height 1 after k of n columns shrinks by λ/k and λ/(n − k).
func TestEveryMethodShrinksAStepByTheClosedForm(t *testing.T) {
	const lambda = 0.3
	step, want := mat.NewDense(5, 11, nil), mat.NewDense(5, 11, nil)
	step.Apply(func(_, j int, _ float64) float64 { return float64(min(j/4, 1)) }, step)
	want.Apply(func(_, _ int, v float64) float64 { return v + (1-v)*lambda/4 - v*lambda/7 }, step)
	for _, name := range glm.Squared.Methods() {
		for _, pair := range [][2]*mat.Dense{{step, want}, {mat.DenseCopyOf(step.T()), mat.DenseCopyOf(want.T())}} {
			result := denoise(pair[0], lambda, tv.Settings{Method: testkit.Must(solvers.MethodByName(name, nil)), Tolerance: 1e-7})
			if result.Status != core.Optimal || !mat.EqualApprox(result.Channels[0], pair[1], math.Sqrt(2*result.Gap)) {
				t.Errorf("%s: %s, with the gap %g and the image %v", name, result.Status, result.Gap, result.Channels[0])
			}
		}
	}
}

func TestTheGapBoundsTheError(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(threads int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			b := testkit.Draw(t).Matrix(rapid.IntRange(1, 4).Draw(t, "height"), rapid.IntRange(1, 19).Draw(t, "width"), 1)
			lambda := rapid.SampledFrom([]float64{1e-9, 0.1, 1, 1e9}).Draw(t, "λ")
			early := denoise(b, lambda, tv.Settings{Backend: backend(1), MaxIterations: rapid.IntRange(1, 30).Draw(t, "steps")})
			reached := objective(early.Channels[0], b, lambda)
			testkit.Near(t, "objective", early.Objective, reached, 1e-12*reached)
			late := denoise(b, lambda, tv.Settings{Backend: backend(1), Tolerance: 1e-4})
			if excess := reached - objective(late.Channels[0], b, lambda); late.Status != core.Optimal || excess > early.Gap {
				t.Fatalf("%s; the gap was %g, but the error at least %g", late.Status, early.Gap, excess)
			}
		})
	})
}

func TestThreadsAndChannelsDoNotMix(t *testing.T) {
	a, b := testkit.Seeded(1).Matrix(300, 201, 1), testkit.Seeded(2).Matrix(300, 201, 1)
	alone := denoise(b, 0.5, tv.Settings{Backend: testkit.Backends(1)[0], MaxIterations: 10})
	both := testkit.Must(tv.Denoise(t.Context(), []*mat.Dense{a, b}, 0.5, tv.Settings{Backend: testkit.Backends(3)[0], MaxIterations: 10}))
	if !mat.Equal(alone.Channels[0], both.Channels[1]) || both.Status != core.IterationLimit {
		t.Errorf("the images differ, or the status %s is wrong", both.Status)
	}
}

func TestNothingToRemove(t *testing.T) {
	constant := mat.NewDense(2, 3, []float64{0.1, 0.1, 0.1, 0.1, 0.1, 0.1})
	for _, name := range []string{"auto", "fista"} {
		for lambda, b := range map[float64]*mat.Dense{0: testkit.Seeded(1).Matrix(5, 5, 1), 1: constant} {
			result := denoise(b, lambda, tv.Settings{Method: testkit.Must(solvers.MethodByName(name, nil))})
			if result.Status != core.Optimal || result.Gap != 0 || !mat.Equal(result.Channels[0], b) {
				t.Errorf("%s at λ = %v: %+v", name, lambda, result)
			}
		}
	}
}

func TestFaults(t *testing.T) {
	_, err := tv.Denoise(t.Context(), []*mat.Dense{mat.NewDense(1, 2, []float64{0, math.NaN()})}, 1, tv.Settings{})
	testkit.ErrorWith(t, err, "pixel (0, 1) of channel 0 is NaN")
	_, err = tv.Denoise(t.Context(), []*mat.Dense{nil}, 1, tv.Settings{})
	testkit.ErrorWith(t, err, "no pixels")
	_, err = tv.Denoise(t.Context(), nil, -1, tv.Settings{})
	testkit.ErrorWith(t, err, "lambda is -1")
}

func TestErrorsHaveACodeAndAPlace(t *testing.T) {
	_, err := tv.Denoise(t.Context(), []*mat.Dense{mat.NewDense(2, 3, []float64{0, 0, 0, 0, 0, math.NaN()})}, 1, tv.Settings{})
	d, ok := errors.AsType[*diagnostic.Diagnostic](err)
	if !ok || d.Code != diagnostic.InvalidValue || !reflect.DeepEqual(d.Place, diagnostic.Place{Row: new(1), Index: new(2)}) {
		t.Errorf("a NaN pixel gives %#v", err)
	}
	for code, lambda := range map[diagnostic.Code]float64{diagnostic.InvalidOption: -1, diagnostic.InsufficientData: 1} {
		if _, err := tv.Denoise(t.Context(), nil, lambda, tv.Settings{}); !errors.Is(err, code) {
			t.Errorf("got %v, want the code %s", err, code)
		}
	}
}
