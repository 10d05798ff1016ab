package plan

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/dualcd"
	"github.com/reprise-opt/reprise/internal/engine/inner/interior"
	"github.com/reprise-opt/reprise/internal/engine/inner/lanczos"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// The planner looks only at the kinds of loss and penalty, so these have one or two rows and columns.
var (
	squared  = testkit.Must(core.Squared([]float64{1}, nil)).(convex.Loss)
	logistic = testkit.Must(core.Logistic([]float64{1}, nil)).(convex.Loss)
	hinge    = testkit.Must(core.Hinge([]float64{1}, nil)).(convex.Loss)
	// otherLoss is smooth, and has no dual step. It stands for Poisson loss, and for the losses with several classes.
	otherLoss = testkit.Must(core.Poisson([]float64{1}, nil, nil)).(convex.Loss)

	lasso      = testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{1}}, penalty.Groups{}, 2))
	ridge      = testkit.Must(penalty.NewBlocks(kernel.Separable{L2: []float64{1}}, penalty.Groups{}, 2))
	elasticNet = testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{1}, L2: []float64{1}}, penalty.Groups{}, 2))
	groupLasso = testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{0, 0}}, penalty.Groups{Members: [][]int32{{0, 1}}, Weight: []float64{1, 1}}, 2))

	fallback = &inner.Route{Name: "first-order"}
)

// sketch describes a situation by its sizes, with no data behind it.
type sketch struct {
	loss    convex.Loss
	penalty *penalty.Blocks

	rows, cols float64
	perRow     float64 // the entries in a row of sparse data, or 0 for dense data
	set        float64 // the columns in the working set, or 0 for all of them
	classes    float64 // or 0 for one
	multiTask  bool
	lambdas    int     // or 0 for one
	ranks      float64 // or 0 for one
	spare      float64
	mapped     bool

	current                 *inner.Route
	gaveWay, illConditioned bool
}

func (k sketch) situation() inner.Situation {
	classes, set, lambdas := cmp.Or(k.classes, 1), cmp.Or(k.set, k.cols), cmp.Or(k.lambdas, 1)
	entries := k.rows * cmp.Or(k.perRow, k.cols) * classes
	_, quadratic := k.loss.(convex.Quadratic)
	variables := int(set * classes)
	sub := &inner.Subproblem{
		Problem: &problem.Problem{Loss: k.loss, Penalty: k.penalty, Classes: int(classes), MultiTask: k.multiTask, Quadratic: quadratic},
		Costs: cost.Model{
			Rows: k.rows * classes, Cols: k.cols * classes, Entries: entries, Classes: classes, Ranks: cmp.Or(k.ranks, 1),
			Sparse: k.perRow > 0, Mapped: k.mapped, Quadratic: quadratic, MultiTask: k.multiTask, Lambdas: lambdas, Spare: k.spare,
		},
		HasGap:  true,
		Lambdas: slices.Repeat([]float64{1}, lambdas),
		Columns: make([]int32, variables),
		X:       make([]float64, variables+1),
		Entries: entries * set / k.cols,
		Whole:   set == k.cols,
	}
	sub.ColumnTerms.Members = k.penalty.Members
	return inner.Situation{Subproblem: sub, Current: k.current, GaveWay: k.gaveWay, IllConditioned: k.illConditioned}
}

func TestTheCheapestRouteInEachSituation(t *testing.T) {
	gram, columns, tasks, cg, quasi := newton.OnGram, newton.OnColumns, newton.OnTasks, newton.ByCG, newton.ByQuasiNewton
	for _, c := range []struct {
		name string
		want *inner.Route
		sketch
	}{
		{"a small set of dense columns", gram, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 20000, set: 50}},
		{"a large set of wide dense columns", columns, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 20000, set: 600}},
		{"the same set on a path", gram, sketch{loss: logistic, penalty: lasso, rows: 1000, cols: 20000, set: 600, lambdas: 100}},
		{"the same set of tall columns", gram, sketch{loss: squared, penalty: lasso, rows: 50000, cols: 2000, set: 600}},
		{"the same set once sweeps have proved slow", gram, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 20000, set: 600, current: gram, illConditioned: true}},
		{"a set that is not worth transposing", gram, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 20000, set: 200, current: gram}},
		{"the same set, already transposed", columns, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 20000, set: 200, current: columns}},
		{"dense columns with no room for a Gram matrix", quasi, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 20000, set: 5000}},
		{"as many columns in groups", columns, sketch{loss: squared, penalty: groupLasso, rows: 1000, cols: 20000, set: 5000}},

		{"wide sparse data", columns, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 500}},
		{"narrow sparse data", gram, sketch{loss: logistic, penalty: lasso, rows: 30000, cols: 120, perRow: 14, set: 60}},
		{"sparse sweeps that gave way", gram, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 500, current: columns, gaveWay: true, illConditioned: true}},
		{"a sparse Gram matrix that is paid for", gram, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 600, current: gram, illConditioned: true}},
		{"a sparse Gram matrix that has grown slow", columns, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 2000, current: gram, illConditioned: true}},
		{"sparse columns far beyond the rank", quasi, sketch{loss: squared, penalty: lasso, rows: 1000, cols: 50000, perRow: 70, set: 6000}},
		{"sparse columns among ranks", gram, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 500, ranks: 4}},
		{"too many columns among ranks", quasi, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 9000, ranks: 4}},
		{"sparse columns whose rows overflow the cache", quasi, sketch{loss: logistic, penalty: lasso, rows: 1e6, cols: 50000, perRow: 30, set: 20000}},
		{"fewer such columns, after those steps gave way", gram, sketch{loss: logistic, penalty: lasso, rows: 1e6, cols: 50000, perRow: 30, set: 1000, current: quasi, gaveWay: true, illConditioned: true}},
		{"slow sparse sweeps with no room for a Gram matrix", quasi, sketch{loss: logistic, penalty: lasso, rows: 20000, cols: 50000, perRow: 70, set: 9000, current: quasi, illConditioned: true}},
		{"no memory for a copy", gram, sketch{loss: logistic, penalty: lasso, rows: 1e5, cols: 500, perRow: 100, spare: 2e6}},
		{"no memory for a copy or a Gram matrix", fallback, sketch{loss: logistic, penalty: lasso, rows: 1e5, cols: 500, perRow: 100, spare: 1e5}},

		{"tall ridge regression", gram, sketch{loss: squared, penalty: ridge, rows: 5000, cols: 1000}},
		{"wide ridge regression", lanczos.Route, sketch{loss: squared, penalty: ridge, rows: 500, cols: 5000}},
		{"the same after Lanczos gave way", cg, sketch{loss: squared, penalty: ridge, rows: 500, cols: 5000, current: lanczos.Route, gaveWay: true}},
		{"the same in a mapped file", cg, sketch{loss: squared, penalty: ridge, rows: 500, cols: 5000, mapped: true}},
		{"sparse ridge regression", cg, sketch{loss: squared, penalty: ridge, rows: 20000, cols: 1500, perRow: 70}},
		{"the same after conjugate gradients gave way", gram, sketch{loss: squared, penalty: ridge, rows: 20000, cols: 1500, perRow: 70, current: cg, gaveWay: true, illConditioned: true}},
		{"a sparse ridge classifier", dualcd.Route, sketch{loss: logistic, penalty: ridge, rows: 20000, cols: 50000, perRow: 70}},
		{"the same after the dual gave way", cg, sketch{loss: logistic, penalty: ridge, rows: 20000, cols: 50000, perRow: 70, current: dualcd.Route, gaveWay: true}},
		{"the same with a loss that has no dual step", cg, sketch{loss: otherLoss, penalty: ridge, rows: 20000, cols: 50000, perRow: 70}},
		{"the same with an L1 term", columns, sketch{loss: logistic, penalty: elasticNet, rows: 20000, cols: 50000, perRow: 70, set: 500}},
		{"a narrow sparse ridge classifier", gram, sketch{loss: logistic, penalty: ridge, rows: 30000, cols: 120, perRow: 14}},

		{"hinge loss with a ridge term", dualcd.Route, sketch{loss: hinge, penalty: ridge, rows: 5000, cols: 50}},
		{"hinge loss after the dual gave way", interior.Route, sketch{loss: hinge, penalty: ridge, rows: 5000, cols: 50, current: dualcd.Route, gaveWay: true}},
		{"hinge loss after both gave way", fallback, sketch{loss: hinge, penalty: ridge, rows: 5000, cols: 50, current: interior.Route, gaveWay: true}},
		{"hinge loss with no ridge term", interior.Route, sketch{loss: hinge, penalty: lasso, rows: 5000, cols: 50}},
		{"hinge loss on too many columns", fallback, sketch{loss: hinge, penalty: lasso, rows: 5000, cols: 5000, set: 4000}},

		{"classes on a few dense columns", gram, sketch{loss: otherLoss, penalty: lasso, rows: 5000, cols: 800, classes: 10, set: 30}},
		{"classes on many dense columns", columns, sketch{loss: otherLoss, penalty: lasso, rows: 5000, cols: 800, classes: 10, set: 200}},
		{"classes on sparse columns", columns, sketch{loss: otherLoss, penalty: lasso, rows: 5000, cols: 8000, perRow: 50, classes: 10, set: 30}},
		{"several responses", tasks, sketch{loss: otherLoss, multiTask: true, penalty: groupLasso, rows: 1000, cols: 800, classes: 5, set: 100}},
		{"several responses after their sweeps gave way", gram, sketch{loss: otherLoss, multiTask: true, penalty: groupLasso, rows: 1000, cols: 800, classes: 5, set: 100, current: tasks, gaveWay: true, illConditioned: true}},
		{"several responses on many sparse columns", columns, sketch{loss: otherLoss, multiTask: true, penalty: groupLasso, rows: 1000, cols: 8000, perRow: 20, classes: 5, set: 1500}},
	} {
		if got := cheapest(routes, fallback, c.situation()); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got.Name, c.want.Name)
		}
	}
}

// A new solver needs only its own Route and an entry in the list.
func TestANewRouteIsTakenWhereItFitsAndIsCheapest(t *testing.T) {
	random := testkit.Seeded(1)
	given := core.Problem{Matrix: random.Matrix(40, 8, 1), Loss: testkit.Must(core.Squared(random.Vector(40), nil)), Penalty: core.L1(1)}
	p := testkit.Must(problem.New(given, blas.Backend{}))
	sub := inner.NewSubproblem(p, []float64{0.1})
	sub.SetColumns([]int32{0, 1, 2})
	situation := inner.Situation{Subproblem: sub}
	usual := routes
	t.Cleanup(func() { routes = usual })

	for _, c := range []struct {
		name         string
		supports     bool
		relativeCost float64
		want         string
	}{
		{"cheaper", true, 0.99, "new"},
		{"dearer", true, 1.01, "newton-gram"},
		{"cheaper but unsupported", false, 0.5, "newton-gram"},
		{"with no estimate", true, math.NaN(), "newton-gram"},
	} {
		routes = append(slices.Clone(usual), &inner.Route{
			Name:     "new",
			Supports: func(inner.Situation) bool { return c.supports },
			Cost:     func(s inner.Situation) float64 { return c.relativeCost * newton.OnGram.Cost(s) },
		})
		if got := For(p, 0.1, Auto{}, false).Inner(situation); got.Name != c.want {
			t.Errorf("with a route that is %s, the planner took %s", c.name, got.Name)
		}
	}
}
