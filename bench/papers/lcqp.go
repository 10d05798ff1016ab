package papers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/lagrange"
	"github.com/reprise-opt/reprise/sparse"
)

// lcqp is the linearly constrained quadratic program of Burns and Liang (2026): minimise scale·(½‖Rx‖² + c·x) subject to Ax
// = b and |x_j| ≤ 10. The field root is R, which has ‖R‖ = 1, so scale is the Lipschitz constant L_f.
type lcqp struct {
	root, a *mat.Dense
	b, c    []float64
	scale   float64
}

const (
	lcqpBox   = 10      // the bound on each |x_j|
	lcqpLimit = 100_000 // the most steps in a run
)

// lcqps generates count problems, from consecutive seeds that start at first.
func (l *lab) lcqps(first, count int) (all []lcqp) {
	n := max(l.scaled(200), 20)
	if l.Quick {
		count = 2
	}
	for seed := range count {
		random := rand.New(rand.NewPCG(uint64(first+seed), 6))
		normal := func(rows, cols int, density float64) *mat.Dense {
			m := mat.NewDense(rows, cols, nil)
			m.Apply(func(i, j int, _ float64) float64 {
				if i != j && random.Float64() >= density { // the diagonal keeps the rank full
					return 0
				}
				return random.NormFloat64()
			}, m)
			return m
		}
		q := lcqp{normal(n/4, n, 1), normal(n/2, n, 0.1), normal(1, n/2, 1).RawRowView(0), normal(1, n, 1).RawRowView(0), 1}
		var svd mat.SVD
		svd.Factorize(q.root, mat.SVDNone)
		q.root.Scale(1/svd.Values(nil)[0], q.root)
		all = append(all, q)
	}
	return all
}

// cost is what a method spent to reach a point and multipliers that are ε-optimal. Both fields are +Inf if it never did.
type cost struct{ gradients, seconds float64 }

// lcqpMethod builds a method from a schedule. For a fair comparison, every method takes the fixed step of its theory, and
// has its penalty weight ρ tuned in the same way.
type lcqpMethod struct {
	name   string
	build  func(s lagrange.Schedule) solvers.Method
	weight float64 // ρ‖A‖²/L_f
}

var lcqpMethods = []lcqpMethod{
	{name: "ifalm", build: func(s lagrange.Schedule) solvers.Method { return lagrange.IFALM{Schedule: s, Radius: 1000} }},
	{name: "lpalm", build: func(s lagrange.Schedule) solvers.Method {
		return lagrange.LPALM{Weight: s.Weight, Lipschitz: s.Lipschitz}
	}},
	{name: "ifalm with restarts", build: func(s lagrange.Schedule) solvers.Method {
		return lagrange.IFALM{Schedule: s, Radius: 1000, Restart: true}
	}},
	{name: "ialm", build: func(s lagrange.Schedule) solvers.Method { return lagrange.IALM{Schedule: s} }},
	{name: "lu-zhou", build: func(s lagrange.Schedule) solvers.Method { return lagrange.LuZhou{Schedule: s} }},
}

// tuned returns the methods, each with the weight from a common grid that needs the fewest gradients over the given
// problems. Those problems must not be used in the comparisons.
func (l *lab) tuned(problems []lcqp) []lcqpMethod {
	methods, grid, rows := slices.Clone(lcqpMethods), []float64{0.1, 0.3, 1, 3, 10, 30, 100, 300}, [][]string{{"ρ‖A‖²/L_f"}}
	for _, weight := range grid {
		rows = append(rows, []string{fmt.Sprint(weight)})
	}
	for m, method := range methods {
		totals := make([]float64, len(grid))
		for k := range grid {
			method.weight = grid[k]
			for _, q := range problems {
				totals[k] += l.costToSolve(q, method, 1e-4).gradients / float64(len(problems))
			}
			rows[k+1] = append(rows[k+1], fmt.Sprintf("%.0f", totals[k]))
		}
		rows[0], methods[m].weight = append(rows[0], method.name), grid[floats.MinIdx(totals)]
	}
	l.table(fmt.Sprintf("Tuning: mean gradients over %d problems, to ε = 1e-4", len(problems)), rows)
	return methods
}

// costToSolve runs a method until ‖Ax − b‖ ≤ ε and the Lagrangian's shortest subgradient has a norm of at most scale·ε. The
// time of that test is not counted.
func (l *lab) costToSolve(q lcqp, method lcqpMethod, epsilon float64) cost {
	rank, n := q.root.Dims()
	a, err := sparse.From(q.a)
	root, rows, image := l.Backend.Products(q.root.RawMatrix()), a.Products(l.Backend), make([]float64, rank)
	loss := core.Function(n, func(grad, x []float64) float64 {
		root.Mul(image, x)
		root.MulTrans(grad, image)
		floats.Add(grad, q.c)
		floats.Scale(q.scale, grad)
		return q.scale * (floats.Dot(image, image)/2 + floats.Dot(q.c, x))
	})
	problem := core.Problem{Loss: loss, Penalty: core.Box(-lcqpBox, lcqpBox), Equalities: &core.Equalities{Matrix: a, Target: q.b}}
	schedule := lagrange.Schedule{Accuracy: epsilon * min(1, q.scale), Diameter: 2 * lcqpBox * math.Sqrt(float64(n)), First: 100 * q.scale}
	schedule.Weight, schedule.Lipschitz = method.weight, q.scale
	excess, grad, product := make([]float64, len(q.b)), make([]float64, n), make([]float64, n)
	optimal := func(s oracle.State) bool {
		rows.Mul(excess, s.Point.X)
		if floats.Distance(excess, q.b, 2) > epsilon {
			return false
		}
		loss.Evaluate(grad, s.Point.X)
		rows.MulTrans(product, s.Multipliers)
		for j, x := range s.Point.X {
			grad[j] += product[j]
			if math.Abs(x) == lcqpBox && grad[j]*x < 0 {
				grad[j] = 0
			}
		}
		return floats.Norm(grad, 2) <= q.scale*epsilon
	}
	l.check(err)
	o, run, ok := l.begin(instance{name: "LCQP", problem: problem}, method.build(schedule))
	var spent time.Duration
	for steps := 0; ok && steps < l.scaled(lcqpLimit); steps += 10 {
		began := time.Now()
		for range 10 {
			run.Step()
		}
		spent += time.Since(began)
		if optimal(run.State()) {
			return cost{float64(o.Gradients), spent.Seconds()}
		}
		ok = l.check(o.Err())
	}
	return cost{math.Inf(1), math.Inf(1)}
}

// medianOf returns the median of one field of the costs, which part selects.
func medianOf(costs []cost, part func(cost) float64) float64 {
	values := make([]float64, len(costs))
	for k, c := range costs {
		values[k] = part(c)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func gradientsOf(c cost) float64 { return c.gradients }

// lcqpExperiments tunes the augmented Lagrangian methods, and compares them by a performance profile, over a range of
// accuracies, and over a range of scales of the objective.
func lcqpExperiments(l *lab) {
	methods, problems := l.tuned(l.lcqps(1000, 5)), l.lcqps(0, 20)
	l.profile(methods, l.lcqps(0, 60))
	// This variant of LPALM keeps the ρ that suits L_f = 1. For the other methods, ρ grows in proportion to L_f.
	static := methods[1]
	static.name, static.build = "lpalm, static ρ", func(s lagrange.Schedule) solvers.Method {
		s.Weight /= s.Lipschitz
		return methods[1].build(s)
	}
	l.sweep("accuracy", "ε", []float64{1e-2, 1e-3, 1e-4, 1e-5, 1e-6}, methods[:3], problems, func(_ *lcqp, epsilon float64) float64 { return epsilon })
	l.sweep("rescaling", "L_f", []float64{1e-2, 1e-1, 1, 1e1, 1e2}, append(methods[:2:2], static), problems, func(q *lcqp, scale float64) float64 {
		q.scale = scale
		return 1e-3
	})
}

// profile adds the methods' performance profile (Dolan and Moré 2002) as a plot, and a table that sums it up.
func (l *lab) profile(methods []lcqpMethod, problems []lcqp) {
	costs, fastest := make([][]cost, len(methods)), slices.Repeat([]float64{math.Inf(1)}, len(problems))
	for k, q := range problems {
		for m, method := range methods {
			costs[m] = append(costs[m], l.costToSolve(q, method, 1e-4))
			fastest[k] = min(fastest[k], costs[m][k].seconds)
		}
	}
	rows := [][]string{{"method", "solved", "fastest on", "within 2× on", "median gradients", "median ms"}}
	picture := chart.Chart{Title: "Burns and Liang: LCQP", XLabel: "time, over that of the fastest method", YLabel: "share of the problems", LogX: true, LinearY: true}
	for m, method := range methods {
		var ratios []float64
		for k, c := range costs[m] {
			if !math.IsInf(c.seconds, 1) {
				ratios = append(ratios, c.seconds/fastest[k])
			}
		}
		slices.Sort(ratios)
		series := chart.Series{Name: method.name}
		for k, ratio := range ratios {
			for _, count := range []int{k, k + 1} {
				series.Points = append(series.Points, chart.Point{X: ratio, Y: float64(count) / float64(len(problems))})
			}
		}
		within := func(factor float64) int { return floats.Count(func(r float64) bool { return r <= factor }, ratios) }
		picture.Series, rows = append(picture.Series, series), append(rows, []string{
			method.name, fmt.Sprint(len(ratios)), fmt.Sprint(within(1)), fmt.Sprint(within(2)),
			fmt.Sprint(medianOf(costs[m], gradientsOf)), fmt.Sprintf("%.1f", 1e3*medianOf(costs[m], func(c cost) float64 { return c.seconds })),
		})
	}
	l.table(fmt.Sprintf("%d problems, to ε = 1e-4", len(problems)), rows)
	l.plot("profile", picture)
}

// sweep adds a table and a plot of each method's median gradients, as one quantity takes each of the values. vary adjusts a
// copy of a problem for one value, and returns the ε to solve it to.
func (l *lab) sweep(name, label string, values []float64, methods []lcqpMethod, problems []lcqp, vary func(q *lcqp, value float64) float64) {
	rows := [][]string{{label}}
	picture := chart.Chart{Title: "Burns and Liang: " + name, XLabel: label, YLabel: "median gradients", LogX: true}
	for _, value := range values {
		rows = append(rows, []string{fmt.Sprintf("%g", value)})
	}
	for _, method := range methods {
		series := chart.Series{Name: method.name}
		for k, value := range values {
			var costs []cost
			for _, q := range problems {
				epsilon := vary(&q, value)
				costs = append(costs, l.costToSolve(q, method, epsilon))
			}
			median := medianOf(costs, gradientsOf)
			rows[k+1], series.Points = append(rows[k+1], fmt.Sprint(median)), append(series.Points, chart.Point{X: value, Y: median})
		}
		rows[0], picture.Series = append(rows[0], method.name), append(picture.Series, series)
	}
	l.table(fmt.Sprintf("The %s sweep: median gradients over %d problems", name, len(problems)), rows)
	l.plot(name, picture)
}
