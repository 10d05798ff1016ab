// Portfolio tracks an index with shares that are not negative and add up to 1.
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
	random, returns, index := rand.New(rand.NewPCG(1, 2)), mat.NewDense(days, assets, nil), make([]float64, days)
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
	result, err := solvers.Solve(context.Background(), core.Problem{Matrix: returns, Loss: loss, Penalty: prox.Simplex{}}, solvers.Settings{})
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
