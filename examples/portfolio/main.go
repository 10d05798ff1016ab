// Portfolio finds the mix of assets whose daily returns track an index most closely. The weights of the assets must not be
// negative and must add up to 1, which is the constraint prox.Simplex.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/prox"
	"github.com/reprise-opt/reprise/solvers"
)

func main() {
	const days, assets = 500, 30
	// Simulate the returns. The index is a mix of three of the assets, plus noise.
	random := rand.New(rand.NewPCG(1, 2))
	returns := mat.NewDense(days, assets, nil)
	index := make([]float64, days)
	for day := range days {
		market := 0.01 * random.NormFloat64()
		for asset := range assets {
			returns.Set(day, asset, market+0.02*random.NormFloat64())
		}
		index[day] = 0.5*returns.At(day, 3) + 0.3*returns.At(day, 7) + 0.2*returns.At(day, 20) + 0.001*random.NormFloat64()
	}

	loss, err := core.Squared(index, nil)
	if err != nil {
		log.Fatal(err)
	}
	problem := core.Problem{Matrix: returns, Loss: loss, Penalty: prox.Simplex{}}
	result, err := solvers.Solve(context.Background(), problem, solvers.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, "by a", result.Certificate.Kind)
	for asset, share := range result.X {
		if share > 0.01 {
			fmt.Printf("asset %d: %.1f\n", asset, share)
		}
	}
}
