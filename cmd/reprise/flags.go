package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/chart"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// refuseEmptyValues catches flags like -o "$unset", which would be ignored.
func refuseEmptyValues(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Value.String() == "" {
			err = usagef("--%s has an empty value", flag.Name)
		}
	})
	return err
}

// modelFlags describe the objective.
type modelFlags struct {
	loss                                   string
	lambda, lambdaRatio, l1Ratio, quantile float64
	noIntercept, standardize, positive     bool
}

// registerLambda is for the commands that fit one model.
func (f *modelFlags) registerLambda(flags *pflag.FlagSet) {
	flags.Float64Var(&f.lambda, "lambda", 0, "the penalty's strength λ")
	flags.Float64Var(&f.lambdaRatio, "lambda-ratio", glm.DefaultLambdaRatio, "λ as a share of λ_max, the least λ that gives the empty model")
}

func (f *modelFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.loss, "loss", "", fmt.Sprintf(
		"the loss's `name`: %s (default: logistic if the response has two values, else squared)", strings.Join(glm.LossNames(), ", ")))
	flags.Float64Var(&f.quantile, "quantile", 0.5, "τ, for the quantile loss")
	flags.Float64Var(&f.l1Ratio, "l1-ratio", 1, "α: 1 is the LASSO, 0 is ridge, and between is the elastic net")
	flags.BoolVar(&f.noIntercept, "no-intercept", false, "fit no intercept")
	flags.BoolVar(&f.standardize, "standardize", false, "penalise as if each column had a standard deviation of 1")
	flags.BoolVar(&f.positive, "positive", false, "allow no negative coefficient")
}

func (f *modelFlags) options(flags *pflag.FlagSet) (glm.Options, error) {
	base := glm.Options{NoIntercept: f.noIntercept, Standardize: f.standardize, Positive: f.positive}
	// Each flag is checked as it is added, so that a fault can name it.
	for _, flag := range []struct {
		name string
		add  func()
	}{
		{"loss", func() { base.Loss = glm.Loss(f.loss) }},
		{"quantile", func() { base.Quantile = &f.quantile }},
		{"lambda", func() { base.Lambda = &f.lambda }},
		{"lambda-ratio", func() { base.LambdaRatio = &f.lambdaRatio }},
		{"l1-ratio", func() { base.L1Ratio = &f.l1Ratio }},
	} {
		if flags.Changed(flag.name) {
			flag.add()
		}
		if err := base.Check(); err != nil {
			return base, usagef("--%s: %w", flag.name, err)
		}
	}
	return base, nil
}

// solverFlags say how to solve and when to stop.
type solverFlags struct {
	backend          string
	threads, maxIter int
	tolerance        float64
	timeLimit        time.Duration
}

func (f *solverFlags) register(flags *pflag.FlagSet, tolerance string) {
	flags.Float64Var(&f.tolerance, "tol", solvers.DefaultTolerance, tolerance)
	flags.IntVar(&f.maxIter, "max-iter", solvers.DefaultMaxIterations, "stop after this many iterations")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "stop solving after this long, such as 30s or 5m")
	flags.StringVar(&f.backend, "backend", blas.Available()[0], "the back end's `name`: native or go")
	flags.IntVar(&f.threads, "threads", 0, "the most threads to use (default: all cores)")
}

func (f *solverFlags) settings() (solvers.Settings, error) {
	settings := solvers.Settings{Tolerance: f.tolerance, MaxIterations: f.maxIter, TimeLimit: f.timeLimit}
	switch {
	case !(f.tolerance > 0) || math.IsInf(f.tolerance, 0):
		return settings, usagef("--tol is %v, but must be positive and finite", f.tolerance)
	case f.maxIter < 1:
		return settings, usagef("--max-iter is %d, but must be at least 1", f.maxIter)
	case f.timeLimit < 0:
		return settings, usagef("--time-limit is %v, but must not be negative", f.timeLimit)
	}
	var err error
	if settings.Backend, err = blas.New(f.backend, f.threads); err != nil {
		return settings, usageError{err}
	}
	return settings, nil
}

func registerWorkingSet(flags *pflag.FlagSet, on *bool) {
	flags.BoolVar(on, "working-set", false, "run a named method on a few columns at a time, as auto does (needs a smooth loss and λ > 0)")
}

func checkPlot(name string) error {
	if err := chart.CheckName(name); name != "" && err != nil {
		return usagef("--plot: %w", err)
	}
	return nil
}
