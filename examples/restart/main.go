// Restart defines a new restart rule for FISTA, and races it against the published rules on a LASSO.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// doubling restarts after 8 steps, then after 16, and so on. The best period is unknown, but one of these is within a
// factor of 2 of it.
var doubling = proxgrad.NewRestart("doubling-restart", func(s proxgrad.Step) bool { return s.Age>>s.Restarts >= 8 })

func main() {
	const rows, cols = 200, 300
	random := rand.New(rand.NewPCG(1, 2))
	a, y := mat.NewDense(rows, cols, nil), make([]float64, rows)
	a.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, a)
	for i := range y {
		y[i] = a.At(i, 0) - a.At(i, 1) + random.NormFloat64()
	}
	loss, err := core.Squared(y, nil)
	if err != nil {
		log.Fatal(err)
	}

	methods := []solvers.Method{proxgrad.FISTA{}}
	for _, rule := range []proxgrad.Restart{doubling, proxgrad.GradientRestart{}, proxgrad.FunctionRestart{}, proxgrad.SpeedRestart{}} {
		methods = append(methods, proxgrad.FISTA{Restart: rule})
	}
	problem := core.Problem{Matrix: a, Loss: loss, Penalty: core.L1(0.01)}
	entrants, err := solvers.Race(context.Background(), problem, solvers.Settings{}, methods...)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range entrants { // e.Trace has the data for a plot
		fmt.Printf("%s is %s after %d steps and %d restarts\n", e.Method, e.Status, e.Iterations, e.Restarts)
	}
	fmt.Println("fastest:", entrants[solvers.Winner(entrants)].Method)
}
