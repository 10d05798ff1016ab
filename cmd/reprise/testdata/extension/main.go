// This program extends Reprise from a module of its own. It prints a line for each fit.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// barzilaiBorwein is the proximal gradient method with their step, halved until the objective falls.
var barzilaiBorwein = solvers.NewMethod("barzilai-borwein", func(o *solvers.Oracle, x []float64) func() bool {
	grad, next, nextGrad, step := slices.Clone(x), slices.Clone(x), slices.Clone(x), 1/o.Curvature()
	objective := o.Loss(grad, x) + o.Penalty(x)
	return func() bool {
		for before := objective; ; step /= 2 {
			o.Prox(next, floats.AddScaledTo(next, x, -step, grad), step)
			if objective = o.Loss(nextGrad, next) + o.Penalty(next); !(objective > before*(1+1e-14)) {
				break
			}
		}
		floats.Sub(x, next)
		floats.Sub(grad, nextGrad)
		if curvature := floats.Dot(x, grad); curvature > 0 {
			step = floats.Dot(x, x) / curvature
		}
		copy(x, next)
		copy(grad, nextGrad)
		return false
	}
})

var slowing = proxgrad.NewRestart("slowing", func(s proxgrad.Step) bool {
	current, trial := s.Objectives()
	return s.Age > 3 && trial > 0.999*current
})

// pseudoHuber is √(1 + r²) − 1.
type pseudoHuber struct{}

func (pseudoHuber) At(y, z float64) (value, slope, curvature float64) {
	root := math.Hypot(1, z-y)
	return (z - y) * (z - y) / (root + 1), (z - y) / root, 1 / (root * root * root)
}

func (pseudoHuber) Slopes(float64) (lower, upper float64) { return -1, 1 }
func (pseudoHuber) Conjugate(y, s float64) float64        { return s*y + s*s/(1+math.Sqrt(1-s*s)) }

// euclidean is a multiple of ‖x‖.
type euclidean float64

func (e euclidean) Value(x []float64) float64 { return float64(e) * floats.Norm(x, 2) }

func (e euclidean) Prox(dst, v, steps []float64) {
	floats.ScaleTo(dst, max(0, 1-steps[0]*float64(e)/floats.Norm(v, 2)), v)
}

func (e euclidean) Conjugate(v []float64) (value, scale float64) {
	return 0, min(1, float64(e)/floats.Norm(v, 2))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, random, a, y := context.Background(), rand.New(rand.NewPCG(1, 2)), mat.NewDense(80, 200, nil), make([]float64, 80)
	a.Apply(func(_, j int, _ float64) float64 { return random.NormFloat64() * float64(1+j%3) }, a)
	for i := range y {
		y[i] = 3 + a.At(i, 0) - a.At(i, 1) + random.NormFloat64()
	}
	show := func(r core.Report) { fmt.Println(r.Solver, r.Status, r.Certificate.Kind) }
	problem := core.Problem{Matrix: a, Intercept: true, Loss: must(core.Squared(y, nil)), Penalty: core.L1(0.2)}
	for _, e := range must(solvers.Race(ctx, problem, solvers.Settings{}, barzilaiBorwein, proxgrad.FISTA{Restart: slowing})) {
		show(e.Report)
	}
	show(must(glm.CrossValidate(ctx, a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: glm.Options{OwnLoss: pseudoHuber{}}, Count: 20}})).Model.Report)
	problem.Loss, problem.Penalty = must(core.Rows(pseudoHuber{}, y, nil)), euclidean(0.5)
	show(must(solvers.Solve(ctx, problem, solvers.Settings{Method: barzilaiBorwein})).Report)
}
