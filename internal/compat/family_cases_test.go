package compat_test

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// familyCase is a seeded problem for one loss and one kind of penalty or job.
type familyCase struct {
	loss glm.Loss
	job  job
}

// job says how to fit a loss. Unless its options say otherwise, it is a LASSO at a tenth of λ_max.
type job struct {
	name       string
	shape      shape
	setOptions func(o *glm.CVOptions)
	// suits is nil for a job that every loss can do.
	suits func(loss glm.Loss) bool
	// usesPDHG marks the penalties that a nonsmooth loss can fit only by a first-order method.
	usesPDHG bool
}

// smallTall has so many rows for its columns that an accurate objective pins the coefficients down.
// The number of rows is a prime, so that no quantile falls between two rows and leaves the intercept open.
var smallTall = shape{"small", 151, 9, 1}

var (
	smallWide   = shape{"small wide", 41, 90, 1}
	smallSparse = shape{"small sparse", 211, 60, 0.1}
)

var columnGroups = []int{0, 0, 0, 1, 1, 1, 2, 2, -1}

var jobs = []job{
	{name: "lasso", shape: smallTall, setOptions: func(*glm.CVOptions) {}},
	{name: "weighted elastic net", shape: smallTall, setOptions: func(o *glm.CVOptions) {
		o.L1Ratio, o.Standardize, o.Weights = new(0.5), true, testkit.Seeded(1).Positive(smallTall.rows)
	}},
	{name: "wide lasso", shape: smallWide, setOptions: func(o *glm.CVOptions) { o.LambdaRatio = new(0.3) }},
	{name: "sparse path", shape: smallSparse, setOptions: func(o *glm.CVOptions) { o.LambdaRatio, o.Count, o.MinRatio = nil, 5, 0.2 }},
	{name: "factors", shape: smallTall, setOptions: func(o *glm.CVOptions) { o.Factors = []float64{0, 3, math.Inf(1), 1, 1, 0.2, 1, 0.5, 1} }},
	{name: "bounds", shape: smallTall, setOptions: func(o *glm.CVOptions) { o.Lower, o.Upper = []float64{-0.1}, []float64{0.3} }},
	{name: "groups", shape: smallTall, usesPDHG: true, setOptions: func(o *glm.CVOptions) { o.Groups = columnGroups }},
	{name: "sparse groups", shape: smallTall, usesPDHG: true, setOptions: func(o *glm.CVOptions) { o.Groups, o.GroupL1Ratio = columnGroups, 0.4 }},
	{name: "class groups", shape: smallTall, suits: isMultinomial, setOptions: func(o *glm.CVOptions) { o.GroupClasses = true }},
	{name: "sparse class groups", shape: smallTall, suits: hasSeveralOutputs, setOptions: func(o *glm.CVOptions) {
		o.GroupClasses, o.GroupL1Ratio = true, 0.4
	}},
	{name: "groups of columns and classes", shape: smallTall, suits: isMultinomial, setOptions: func(o *glm.CVOptions) {
		o.GroupClasses, o.Groups = true, columnGroups
	}},
	{name: "SLOPE", shape: smallTall, suits: hasOneOutput, usesPDHG: true, setOptions: func(o *glm.CVOptions) { o.SlopeFDR = 0.1 }},
	{name: "fused", shape: smallTall, suits: hasOneOutput, usesPDHG: true, setOptions: func(o *glm.CVOptions) { o.Fusion = 0.5 }},
	{name: "relaxed", shape: smallTall, setOptions: func(o *glm.CVOptions) { o.LambdaRatio, o.Relax, o.Blend = new(0.3), true, new(0.25) }},
	{name: "cv", shape: smallTall, setOptions: func(o *glm.CVOptions) { o.LambdaRatio, o.Count, o.MinRatio, o.Folds = nil, 5, 0.02, 4 }},
}

func isMultinomial(loss glm.Loss) bool     { return loss == glm.Multinomial }
func hasSeveralOutputs(loss glm.Loss) bool { return loss == glm.Multinomial || loss == glm.MultiTask }
func hasOneOutput(loss glm.Loss) bool      { return !hasSeveralOutputs(loss) }

func isNonsmooth(loss glm.Loss) bool {
	return slices.Contains([]glm.Loss{glm.Hinge, glm.Absolute, glm.Quantile}, loss)
}

// familyCases pairs every loss that glm knows with every job that suits it.
func familyCases() (cases []familyCase) {
	for _, name := range glm.LossNames() {
		for _, j := range jobs {
			if loss := glm.Loss(name); j.suits == nil || j.suits(loss) {
				cases = append(cases, familyCase{loss, j})
			}
		}
	}
	return cases
}

func (c familyCase) name() string { return fmt.Sprintf("%s, %s", c.loss, c.job.name) }

// pinsCoefficients reports whether the case is solved accurately enough for its coefficients to be compared.
func (c familyCase) pinsCoefficients() bool {
	convergesSlowly := c.job.usesPDHG && isNonsmooth(c.loss)
	return c.job.shape == smallTall && !convergesSlowly
}

func (c familyCase) tolerance() float64 {
	if c.pinsCoefficients() {
		return 1e-11
	}
	return solvers.DefaultTolerance
}

// data returns the matrix and a response in the loss's domain, with the options that the loss needs beside them.
func (c familyCase) data() (mat.Matrix, []float64, glm.Options) {
	a, y := c.job.shape.data(1, c.loss)
	random, rows := testkit.Seeded(2), len(y)
	options := glm.Options{Loss: c.loss}
	switch c.loss {
	case glm.Quantile:
		options.Quantile = new(0.7)
	case glm.Poisson:
		options.Offset = random.Positive(rows)
	case glm.NegativeBinomial:
		options.Offset, options.LossParameters = random.Positive(rows), map[string]float64{"dispersion": 0.4}
	case glm.Gamma:
		options.Offset = random.Positive(rows)
		for i := range y {
			y[i] = math.Exp(y[i] / 2)
		}
	case glm.Tweedie:
		options.TweediePower = new(1.3)
		for i := range y {
			y[i] = max(0, y[i])
		}
	case glm.Binomial:
		for i := range y {
			trials := float64(1 + random.IntN(8))
			options.Trials = append(options.Trials, trials)
			y[i] = math.Round(trials / (1 + math.Exp(-y[i])))
		}
	case glm.Cox:
		survival := &options.Survival
		for i := range y {
			entry := float64(random.IntN(3))
			y[i] = entry + math.Ceil(5*math.Exp(-y[i]/2)) // whole numbers, so that times tie
			survival.Entry = append(survival.Entry, entry)
			survival.Events = append(survival.Events, float64(min(1, random.IntN(4))))
			survival.Strata = append(survival.Strata, i%2)
		}
	case glm.MultiTask:
		second := random.Vector(rows)
		for i := range second {
			second[i] += a.At(i, 4) - a.At(i, 0)/2
		}
		options.OtherResponses = [][]float64{second}
	}
	return a, y, options
}

// solve returns a model for each λ and, if the job is a cross-validation, its curve.
func (c familyCase) solve(ctx context.Context, backend blas.Backend) ([]*glm.Model, *glm.Curve, error) {
	a, y, lossOptions := c.data()
	options := glm.CVOptions{PathOptions: glm.PathOptions{Options: lossOptions}}
	options.LambdaRatio, options.Solver = new(0.1), solvers.Settings{Backend: backend, Tolerance: c.tolerance()}
	c.job.setOptions(&options)
	switch {
	case options.Folds > 0:
		result, err := glm.CrossValidate(ctx, a, y, options)
		if err != nil {
			return nil, nil, err
		}
		return result.Path, &result.Curve, nil
	case options.Count > 0:
		models, err := glm.Path(ctx, a, y, options.PathOptions)
		return models, nil, err
	default:
		model, err := glm.Fit(ctx, a, y, options.Options)
		return []*glm.Model{model}, nil, err
	}
}
