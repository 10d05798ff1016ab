package solvers_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/lagrange"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

func TestABadLimitNamesItsField(t *testing.T) {
	for field, settings := range map[string]solvers.Settings{
		"Tolerance": {Tolerance: math.NaN()}, "MaxIterations": {MaxIterations: -1}, "TimeLimit": {TimeLimit: -1}, "CheckEvery": {CheckEvery: -1},
	} {
		_, err := solvers.Solve(t.Context(), lasso(1), settings)
		d, ok := errors.AsType[*diagnostic.Diagnostic](err)
		if !ok || d.Code != diagnostic.InvalidOption || !slices.Equal(d.Options(), []diagnostic.Option{{Name: field}}) {
			t.Errorf("%s: got %#v", field, err)
		}
	}
}

func TestABadMethodHasACode(t *testing.T) {
	wrongLength := solvers.NewMethod("short", func(o *solvers.Oracle, x []float64) func() bool {
		return func() bool { return o.Loss(nil, x[1:]) > 0 }
	})
	for code, methods := range map[diagnostic.Code][]solvers.Method{
		diagnostic.InvalidOption: {
			proxgrad.FISTA{Damping: 1}, proxgrad.AdaRES{Mu: 2}, proxgrad.FixedRestart{Period: -1},
			memory.GMM{Bundle: memory.Bundle{Size: -1}}, memory.AGMM{Restart: &memory.Restart{Factor: 1}},
			proxpoint.MPB{Cuts: 1}, proxpoint.ACG{Convexity: core.Convexity{Loss: -1}},
			lagrange.IALM{}, // the problem has no equalities
			proxgrad.ISTA{LineSearch: core.LineSearch{Fixed: true, Lipschitz: 0.01}}, // the iterates diverge
		},
		diagnostic.MissingOption: {solvers.NewMethod("empty", nil), proxgrad.ISTA{LineSearch: core.LineSearch{Fixed: true}}},
		diagnostic.Mismatch:      {wrongLength},
	} {
		for _, method := range methods {
			if _, err := solvers.Solve(t.Context(), lasso(1), solvers.Settings{Method: method}); !errors.Is(err, code) {
				t.Errorf("%s: got %v, want the code %s", method.Name(), err, code)
			}
		}
	}
}

func TestEveryBadParameterIsAnInvalidOption(t *testing.T) {
	for _, name := range slices.Concat(solvers.MethodNames(nil), solvers.EqualityMethodNames(), []string{"no-such-method"}) {
		for _, parameter := range append(solvers.ParameterNames(name), "no-such-parameter") {
			for _, value := range []string{"-1", "text"} {
				if _, err := solvers.MethodByName(name, map[string]string{parameter: value}); !errors.Is(err, diagnostic.InvalidOption) {
					t.Errorf("%s with %s=%s: got %v", name, parameter, value, err)
				}
			}
		}
	}
}

func TestARaceKeepsTheCodeOfAnError(t *testing.T) {
	_, err := solvers.Race(t.Context(), lasso(1), solvers.Settings{}, proxgrad.ISTA{}, proxgrad.FISTA{Damping: 1})
	testkit.ErrorWith(t, err, "method 2 of the race: fista: the damping is 1")
	if !errors.Is(err, diagnostic.InvalidOption) {
		t.Errorf("%v has lost its code", err)
	}
}
