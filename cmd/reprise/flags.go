package main

import (
	"math"
	"time"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/solvers"
)

// refuseEmptyValues returns an error for a flag that was given an empty value, as in -o "$unset". The flag would otherwise be ignored.
func refuseEmptyValues(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if value := flag.Value.String(); value == "" || value == "[]" {
			err = usagef("--%s has an empty value", flag.Name)
		}
	})
	return err
}

// solverFlags say how to solve and when to stop.
type solverFlags struct {
	backend          string
	threads, maxIter int
	tolerance        float64
	timeLimit        time.Duration
}

// register adds the flags to a command, which gives its own help for --tol.
func (f *solverFlags) register(flags *pflag.FlagSet, toleranceHelp string) {
	flags.Float64Var(&f.tolerance, "tol", solvers.DefaultTolerance, toleranceHelp)
	flags.IntVar(&f.maxIter, "max-iter", solvers.DefaultMaxIterations, "stop after this many iterations")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "stop solving after this long, such as 30s or 5m")
	flags.StringVar(&f.backend, "backend", blas.Available()[0], "the back end's `name`: native or go")
	flags.IntVar(&f.threads, "threads", 0, "the most threads to use (default: all cores)")
}

// settings checks the flags, and returns them as settings with no method.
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

// redefine changes a registered flag's help. Unless the value is empty, it also makes that value the flag's default.
func redefine(flags *pflag.FlagSet, name, value, usage string) {
	flag := flags.Lookup(name)
	flag.Usage = usage
	if value != "" {
		flag.DefValue = value
		_ = flag.Value.Set(value) // the program supplies the value, so it parses
	}
}

func registerWorkingSet(flags *pflag.FlagSet, on *bool) {
	flags.BoolVar(on, "working-set", false, "run a named method on a few columns at a time, as auto does (needs a smooth loss and λ > 0)")
}

// checkPlot returns an error if --plot was given a name that lacks the extension of an image format.
func checkPlot(name string) error {
	if name == "" {
		return nil
	}
	if err := chart.CheckName(name); err != nil {
		return usagef("--plot: %w", err)
	}
	return nil
}
