package certify_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func certifyOne(p *problem.Problem, candidate certify.Candidate) certify.Verdict {
	c := certify.New(p, candidate.Lambda, 1e-9, nil)
	defer c.Release()
	return c.Certify([]certify.Candidate{candidate})[0]
}

// opaque wraps a penalty so that the certifier cannot see that it is a penalty.Blocks.
type opaque struct{ penalty.Family }

func (opaque) ForWorkingSet() *penalty.Blocks { return nil }

func TestEveryRouteToTheGapBoundsTheTrueError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		o, all := enginetest.NewOrthogonal(random, 30, 5), []int32{0, 1, 2, 3, 4}
		p, lambda := o.Prepare(o.Matrix), o.LambdaMax()*rapid.Float64Range(0.01, 1.2).Draw(t, "ratio")
		x, noise := o.Solution(lambda), rapid.SampledFrom([]float64{0, 1e-3, 1}).Draw(t, "noise")
		floats.AddScaled(x, noise, random.Vector(5))
		excess := o.Objective(x, lambda) - o.Objective(o.Solution(lambda), lambda)
		packed := p.Design.Pack(design.ByColumns)
		packed.Change(nil, all)
		plain := certify.Candidate{Point: problem.Point{Columns: all, X: x}, Lambda: lambda}
		byPacked, byGram := plain, plain
		byPacked.Packed, byGram.ByGram = packed, true

		c := certify.New(p, lambda, 1e-9, nil)
		verdicts := append(c.Certify([]certify.Candidate{plain, byPacked, byGram, plain}), certifyOne(p, plain), certifyOne(p.WithPenalty(opaque{p.Penalty}), plain))
		plain.Lambda *= 2
		c.Certify([]certify.Candidate{plain})
		again := c.Again(lambda, false)
		if again.Status == "" { // a point that is far off may get a looser bound
			again.Certificate.Gap = min(again.Certificate.Gap, verdicts[0].Certificate.Gap)
		}
		for _, v := range append(verdicts, again) {
			testkit.Near(t, "objective", v.Objective, o.Objective(x, lambda), 1e-11)
			testkit.Near(t, "gap", v.Certificate.Gap, verdicts[0].Certificate.Gap, 1e-10)
			if v.Certificate.Gap < excess-1e-13 || (v.Status == core.Optimal) != (noise == 0) {
				t.Fatalf("the error is %g, but the verdict is %q with a gap of %g", excess, v.Status, v.Certificate.Gap)
			}
		}
	})
}

// The columns u and u + δe are nearly equal, and the solution for the response e has vast coefficients that cancel. A Gram
// matrix loses eight digits there.
func TestAGapFromAGramMatrixCoversItsRounding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		delta := 1e-4 * (1 + testkit.Draw(t).Float64())
		u, e, lambda := []float64{1, 1, -1, -1}, []float64{1, -1, 1, -1}, delta/10
		a := mat.NewDense(4, 2, nil)
		a.SetCol(0, u)
		a.SetCol(1, floats.AddScaledTo(make([]float64, 4), u, delta, e))
		p := testkit.Must(problem.New(core.Problem{Matrix: a, Loss: testkit.Must(core.Squared(e, nil)), Penalty: core.L1(1)}, blas.Backend{}))
		size := (delta - 2*lambda) / (delta * delta)
		candidate := certify.Candidate{Point: problem.Point{Columns: []int32{0, 1}, X: []float64{lambda - size, size}}, Lambda: lambda}
		exact := certifyOne(p, candidate).Objective
		candidate.ByGram = true
		got := certify.New(p, lambda, 1e-3, nil).Certify([]certify.Candidate{candidate})[0]
		testkit.Near(t, "objective", got.Objective, exact, got.Certificate.Gap)
	})
}

// forged is a dishonest packed matrix: it returns the solution's Ax for any x.
type forged struct {
	design.Packed
	solution []float64
}

func (f forged) Mul(z, _ []float64, shift float64) { f.Packed.Mul(z, f.solution, shift) }

func TestNoHintMakesAWrongPointOptimal(t *testing.T) {
	o, all := enginetest.NewOrthogonal(testkit.Seeded(1), 30, 3), []int32{0, 1, 2}
	p, lambda := o.Prepare(o.Matrix), o.LambdaMax()/100
	solution := o.Solution(lambda)
	wrong := floats.ScaleTo(make([]float64, 3), 0.5, solution)
	pack := func(p *problem.Problem, columns ...int32) design.Packed {
		packed := p.Design.Pack(design.ByRows)
		packed.Change(nil, columns)
		return packed
	}
	var doubled mat.Dense // with this matrix, the wrong point has the solution's Ax
	doubled.Scale(2, o.Matrix)
	for name, packed := range map[string]design.Packed{
		"a forged product": forged{pack(p, all...), solution}, "another matrix": pack(o.Prepare(&doubled), all...), "other columns": pack(p, 2, 1, 0),
	} {
		// Alone, a point on all the columns would be certified without its Packed.
		candidate := certify.Candidate{Point: problem.Point{Columns: all, X: wrong}, Lambda: lambda, Packed: packed}
		v := certify.New(p, lambda, 1e-6, nil).Certify([]certify.Candidate{candidate, candidate})[0]
		testkit.Near(t, name, v.Objective, o.Objective(wrong, lambda), 1e-12)
		if v.Status != "" {
			t.Errorf("%s: the verdict is %q", name, v.Status)
		}
	}
}

func TestADualPointIsCheckedToo(t *testing.T) {
	// The least absolute deviation from 1, 2 and 9 is 8/3, at the median.
	given := core.Problem{Matrix: mat.NewDense(3, 1, []float64{1, 1, 1}), Loss: testkit.Must(core.Absolute([]float64{1, 2, 9}, nil)), Penalty: core.L1(1)}
	p := testkit.Must(problem.New(given, blas.Backend{}))
	for _, lambda := range []float64{0, 1e-12} {
		for _, c := range []struct {
			x       float64
			dual    []float64
			optimal bool
		}{{2, []float64{1. / 3, 0, -1. / 3}, true}, {3, []float64{1. / 3, 0, -1. / 3}, false}, {3, []float64{1. / 3, 1. / 3, -2. / 3}, false}, {3, []float64{7}, false}} {
			v := certifyOne(p, certify.Candidate{Point: problem.Point{X: []float64{c.x}}, Lambda: lambda, Dual: c.dual})
			if (v.Status == core.Optimal) != c.optimal {
				t.Errorf("λ = %g, %+v: the verdict is %q with %+v", lambda, c, v.Status, v.Certificate)
			}
		}
	}
}

// The first column is unpenalised, and a coefficient of 1 gives every row its margin, so the optimum is 0. A tiny coefficient suits only the outlier.
// The other rows' slopes then do not cancel, though their sum is far below the rounding of the column, so no projection can make them feasible.
func TestAFailedProjectionProvesNothing(t *testing.T) {
	labels := []float64{1, -1, 1, 1}
	for _, loss := range []core.Loss{testkit.Must(core.Hinge(labels, nil)), testkit.Must(core.SquaredHinge(labels, nil))} {
		given := core.Problem{Matrix: mat.NewDense(4, 2, []float64{1, 1, -1, 1, 1, 0, 1e20, 0}), Loss: loss, Penalty: core.L1(1)}
		p := testkit.Must(problem.New(given, blas.Backend{}))
		p = p.WithPenalty(testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{0, 1}}, penalty.Groups{}, 2)))
		v := certifyOne(p, certify.Candidate{Point: problem.Point{Columns: []int32{0}, X: []float64{1e-18}}, Lambda: 1})
		if v.Status != "" || v.Certificate.Gap < v.Objective {
			t.Errorf("the error is %g, but the verdict is %q with a gap of %g", v.Objective, v.Status, v.Certificate.Gap)
		}
	}
}

func TestAPointOutsideItsBoundsIsNotOptimal(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 30, 3)
	p := o.Prepare(o.Matrix)
	p = p.WithPenalty(testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{1}, Lower: []float64{0, 1e-30, 0}}, penalty.Groups{}, 3)))
	if v := certifyOne(p, certify.Candidate{Lambda: 2 * o.LambdaMax()}); v.Status != "" || !math.IsInf(v.Objective, 1) {
		t.Errorf("x = 0 is %q, with the objective %g", v.Status, v.Objective)
	}
}

func TestWithNoPenaltyTheResidualIsACosine(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 30, 4)
	p, square := o.Prepare(o.Matrix), 0.0
	for j, c := range o.Covariance {
		square += c * c / (o.Spread[j] * o.Spread[j] * 2 * p.Null.Value)
	}
	testkit.Near(t, "the residual at 0, which is the multiple correlation", certifyOne(p, certify.Candidate{}).Certificate.Relative, math.Sqrt(square), 1e-12)
	if v := certifyOne(p, certify.Candidate{Point: problem.Point{X: o.Solution(0)}}); v.Status != core.Optimal || v.Certificate.Kind != core.Residual {
		t.Errorf("least squares' solution is %q, by %+v", v.Status, v.Certificate)
	}
}
