package compat_test

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// fit is one seeded problem. It returns a report for each of its λs.
type fit struct {
	name  string
	solve func(ctx context.Context, settings solvers.Settings) ([]core.Report, error)
}

type shape struct {
	name       string
	rows, cols int
	density    float64
}

var shapes = []shape{{"tall", 400, 24, 1}, {"wide", 50, 300, 1}, {"sparse", 600, 400, 0.02}, {"narrow sparse", 900, 30, 0.15}}

// data returns a matrix, and a response of the loss's kind that depends on its first columns.
func (s shape) data(seed int, loss glm.Loss) (mat.Matrix, []float64) {
	random := testkit.Seeded(uint64(seed))
	dense, y := random.Matrix(s.rows, s.cols, s.density), random.Vector(s.rows)
	for i := range y {
		y[i] += dense.At(i, 0) - dense.At(i, 1) + dense.At(i, 2)/2 + dense.At(i, 7)
		switch loss {
		case glm.Logistic, glm.Hinge, glm.SquaredHinge:
			y[i] = math.Copysign(1, y[i]-0.3)
		case glm.Multinomial:
			y[i] = math.Round(min(max(y[i], -1), 1))
		case glm.Poisson, glm.NegativeBinomial:
			y[i] = math.Floor(math.Exp(y[i] / 2))
		}
	}
	if s.density < 1 {
		return testkit.Must(sparse.From(dense)), y
	}
	return dense, y
}

// variant changes the options for data with so many columns.
type variant struct {
	name  string
	apply func(o *glm.PathOptions, rows, cols int)
}

var variants = []variant{
	{"lasso", func(*glm.PathOptions, int, int) {}},
	{"elastic net", func(o *glm.PathOptions, _, _ int) { o.L1Ratio, o.Standardize = new(0.5), true }},
	{"ridge", func(o *glm.PathOptions, _, _ int) { o.L1Ratio, o.LambdaRatio = new(0.0), new(1e-4) }},
	{"weights, no intercept", func(o *glm.PathOptions, rows, _ int) {
		o.Weights, o.NoIntercept = testkit.Seeded(1).Positive(rows), true
	}},
	{"bounds", func(o *glm.PathOptions, _, _ int) { o.Lower, o.Upper = []float64{-0.2}, []float64{0.6} }},
	{"free columns", func(o *glm.PathOptions, _, cols int) {
		o.Factors = append([]float64{0, 2, 0}, slices.Repeat([]float64{1}, cols-3)...)
	}},
	{"groups", func(o *glm.PathOptions, _, cols int) {
		for j := range cols {
			o.Groups = append(o.Groups, j/3)
		}
		o.GroupL1Ratio = 0.2
	}},
	{"path", func(o *glm.PathOptions, _, _ int) { o.LambdaRatio, o.Count, o.MinRatio = nil, 20, 0.03 }},
}

func modelFit(seed int, loss glm.Loss, s shape, v variant) fit {
	return fit{fmt.Sprintf("%s, %s, %s", loss, s.name, v.name), func(ctx context.Context, settings solvers.Settings) (reports []core.Report, err error) {
		a, y := s.data(seed, loss)
		options := glm.PathOptions{Options: glm.Options{Loss: loss, LambdaRatio: new(0.1), Solver: settings}}
		v.apply(&options, s.rows, s.cols)
		models := make([]*glm.Model, 1)
		if options.Count > 0 {
			models, err = glm.Path(ctx, a, y, options)
		} else {
			models[0], err = glm.Fit(ctx, a, y, options.Options)
		}
		for k := 0; err == nil && k < len(models); k++ {
			reports = append(reports, models[k].Report)
		}
		return reports, err
	}}
}

func byMethod(name string, workingSet bool) variant {
	return variant{fmt.Sprint(name, map[bool]string{true: " on a working set"}[workingSet]), func(o *glm.PathOptions, _, _ int) {
		o.Solver.Method, o.Solver.WorkingSet = testkit.Must(solvers.MethodByName(name, nil)), workingSet
		if name == "subgradient" {
			o.Solver.MaxIterations = 500
		}
	}}
}

// ownLoss hides that a loss is built in.
type ownLoss struct{ core.Loss }

// ownPenalty does the same for a penalty.
type ownPenalty struct{ core.Penalty }

func problemFit(name string, change func(p *core.Problem)) fit {
	return fit{name, func(ctx context.Context, settings solvers.Settings) ([]core.Report, error) {
		a, y := shapes[0].data(1, glm.Squared)
		problem := core.Problem{Matrix: a, Intercept: true, Loss: testkit.Must(core.Squared(y, nil)), Penalty: core.L1(0.05)}
		change(&problem)
		result, err := solvers.Solve(ctx, problem, settings)
		return []core.Report{result.Report}, err
	}}
}

func allFits() (fits []fit) {
	add := func(loss glm.Loss, s shape, v variant) { fits = append(fits, modelFit(len(fits), loss, s, v)) }
	unpenalised := variant{"no penalty", func(o *glm.PathOptions, _, _ int) { o.LambdaRatio = new(0.0) }}
	positive := variant{"no penalty, positive", func(o *glm.PathOptions, _, _ int) { o.LambdaRatio, o.Positive = new(0.0), true }}
	for l, loss := range []glm.Loss{glm.Squared, glm.Logistic, glm.Multinomial, glm.Poisson, glm.Huber, glm.SquaredHinge} {
		for k, v := range variants {
			add(loss, shapes[(k+l)%len(shapes)], v)
			if l < 2 {
				add(loss, shapes[(k+l+2)%len(shapes)], v)
			}
		}
		add(loss, shapes[0], unpenalised)
	}
	for l, loss := range []glm.Loss{glm.Hinge, glm.Absolute, glm.Quantile} {
		for _, v := range []variant{variants[0], variants[2], variants[5], unpenalised} {
			add(loss, shapes[3*(l%2)], v)
		}
	}
	add(glm.Squared, shapes[0], positive)
	add(glm.Logistic, shapes[1], unpenalised)
	for k, name := range glm.Squared.Methods()[1:] {
		add([]glm.Loss{glm.Squared, glm.Logistic}[k%2], shapes[k%3], byMethod(name, false))
	}
	add(glm.Squared, shapes[1], byMethod("gradient-restart", true))
	add(glm.Logistic, shapes[2], byMethod("fista", true))
	add(glm.Hinge, shapes[0], byMethod("mpb", false))
	add(glm.Absolute, shapes[0], byMethod("subgradient", false))
	return append(fits,
		problemFit("the caller's loss", func(p *core.Problem) { p.Loss = ownLoss{p.Loss} }),
		problemFit("the caller's penalty", func(p *core.Problem) { p.Penalty = ownPenalty{p.Penalty} }),
		problemFit("a metric", func(p *core.Problem) { p.Metric = slices.Repeat([]float64{2}, shapes[0].cols) }),
		problemFit("a box", func(p *core.Problem) { p.Penalty = core.Box(-0.5, 0.5) }),
		problemFit("the identity", func(p *core.Problem) { p.Matrix, p.Intercept, p.Penalty = nil, false, core.L1(0.001) }),
		problemFit("equalities", func(p *core.Problem) {
			p.Equalities = &core.Equalities{Matrix: testkit.Seeded(2).Matrix(2, shapes[0].cols, 1), Target: []float64{1, -1}}
		}),
	)
}
