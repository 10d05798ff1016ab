// Completion recovers a matrix of low rank from a third of its entries, by least squares with a nuclear norm penalty. It
// shows a problem with a core.Operator of its own, and a penalty from package prox.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/prox"
	"github.com/reprise-opt/reprise/solvers"
)

const rows, cols, rank = 50, 40, 2

// observed is the core.Operator that picks the observed entries out of the matrix. It lists their positions, counted row by
// row.
type observed []int

func (o observed) Dims() (int, int) { return len(o), rows * cols }

func (o observed) Apply(dst, x []float64) {
	for k, at := range o {
		dst[k] = x[at]
	}
}

func (o observed) ApplyTranspose(dst, y []float64) {
	clear(dst)
	for k, at := range o {
		dst[at] = y[k]
	}
}

func main() {
	// Make a random matrix of low rank, and observe a random third of its entries.
	random := rand.New(rand.NewPCG(1, 2))
	left, right, full := mat.NewDense(rows, rank, nil), mat.NewDense(rank, cols, nil), mat.NewDense(rows, cols, nil)
	for _, factor := range []*mat.Dense{left, right} {
		factor.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, factor)
	}
	full.Mul(left, right)
	all := full.RawMatrix().Data
	seen := observed(random.Perm(rows * cols)[:rows*cols/3])
	values := make([]float64, len(seen))
	seen.Apply(values, all)

	loss, err := core.Squared(values, nil)
	if err != nil {
		log.Fatal(err)
	}
	problem := core.Problem{Operator: seen, Loss: loss, Penalty: prox.NuclearNorm{Rows: rows, Cols: cols, Weight: 1e-4}}
	result, err := solvers.Solve(context.Background(), problem, solvers.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, "by a", result.Certificate.Kind)
	fmt.Printf("error over all the entries: %.0f%%\n", 100*floats.Distance(result.X, all, 2)/floats.Norm(all, 2))
}
