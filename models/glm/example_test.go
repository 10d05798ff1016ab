package glm_test

import (
	"context"
	"fmt"
	"log"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

func ExampleFit() {
	features := mat.NewDense(4, 2, []float64{
		1, 1,
		1, -1,
		-1, 1,
		-1, -1,
	})
	response := []float64{13.2, 12.8, 7.2, 6.8} // 10 + 3·size + 0.2·age
	model, err := glm.Fit(context.Background(), features, response, glm.Options{
		Lambda: new(0.5),
		Names:  []string{"size", "age"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, intercept %.2f\n", model.Status, model.Intercept)
	for _, c := range model.Coefficients {
		fmt.Printf("%s %.2f\n", c.Name, c.Value)
	}
	// Output:
	// optimal, intercept 10.00
	// size 2.50
}

// Sparse logistic regression, on the pure-Go back end.
func ExampleFit_logistic() {
	features := sparse.NewDOK(4, 1000)
	features.Set(0, 17, 1)
	features.Set(1, 17, 1)
	backend, err := blas.New(blas.Go, 1)
	if err != nil {
		log.Fatal(err)
	}
	model, err := glm.Fit(context.Background(), features, []float64{1, 1, 0, 0}, glm.Options{
		Lambda: new(0.05),
		Solver: solvers.Settings{Backend: backend, Tolerance: 1e-10},
	})
	if err != nil {
		log.Fatal(err)
	}
	c := model.Coefficients[0]
	fmt.Printf("%s %s: column %d has %.3f\n", model.Status, model.Loss, c.Index, c.Value) // 2·ln 9
	// Output: optimal logistic: column 17 has 4.394
}

// Columns enter the model one by one as λ falls.
func ExamplePath() {
	features := mat.NewDense(4, 2, []float64{1, 1, 1, -1, -1, 1, -1, -1})
	models, err := glm.Path(context.Background(), features, []float64{5, 3, -3, -5}, glm.PathOptions{Count: 4, MinRatio: 0.125})
	if err != nil {
		log.Fatal(err)
	}
	for _, model := range models {
		fmt.Printf("λ = %.1f: %.1f %s\n", model.Lambda, model.Vector(), model.Status)
	}
	// Output:
	// λ = 4.0: [0.0 0.0] optimal
	// λ = 2.0: [2.0 0.0] optimal
	// λ = 1.0: [3.0 0.0] optimal
	// λ = 0.5: [3.5 0.5] optimal
}
