package main

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/report/solution"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestPowersOfYearsGetLeastSquaresAnswer(t *testing.T) {
	for _, backend := range blas.Available() {
		stdout, _ := reprise(t, exitOK, "", "fit testdata/year-powers.csv --lambda 0 --json --backend "+backend)
		got := decode[record.Fit](t, stdout)
		testkit.Near(t, "objective", got.Objective, 0.00134671186, 1e-10) // terms of 1e7 cancel in each prediction
		testkit.Near(t, "year4", got.Coefficients[3].Value, 4.500353e-07, 1e-13)
		if got.Iterations > 2 {
			t.Errorf("it took %d iterations", got.Iterations)
		}
	}
}

func TestALevelThatSeparatesIsNamed(t *testing.T) {
	files := map[string]string{
		"classes.csv": contents("testdata/one-class-level.csv"), "counts.csv": contents("testdata/zero-count-level.csv"),
		"site.csv": "name,factor\nsite_b,0\n", "plot.csv": "name,factor\nplot_b,0\n",
	}
	inFolderWith(t, files)
	for line, column := range map[string]string{
		"classes.csv --lambda 0": "site_b", "classes.csv --penalties site.csv": "site_b", "classes.csv --lambda 0 --method gradient-restart": "site_b",
		"counts.csv --loss poisson --lambda 0": "plot_b", "counts.csv --loss poisson --lambda 0.05 --penalties plot.csv": "plot_b",
		"classes.csv --lambda 0 --loss multinomial": "site_b",
	} {
		stdout, stderr := reprise(t, exitNotOptimal, "", "fit --json "+line)
		testkit.Mentions(t, stderr, "unbounded", `1 column with no penalty ("`+column+`")`)
		if got := decode[record.Fit](t, stdout); got.Status != "unbounded" || !slices.Equal(got.SeparatingColumns, []string{column}) {
			t.Errorf("%s: %s, by %q", line, got.Status, got.SeparatingColumns)
		}
	}
	reprise(t, exitOK, "", "fit counts.csv --loss poisson --lambda 0 --lower -5")
}

func TestCrossValidationNamesAnUnboundedFold(t *testing.T) {
	// The only row of site b that was not cured is in fold 2.
	data := "fold,dose,site_b,cured\n2,0.3,1,0\n"
	for i := range 30 {
		data += fmt.Sprintf("%d,%d,%d,%d\n", 1+i%3, i%7, i/24, max(i/24, i/2%2))
	}
	inFolderWith(t, map[string]string{"a.csv": data, "free.csv": "name,factor\nsite_b,0\n"})
	stdout, stderr := reprise(t, exitNotOptimal, "", "cv a.csv --fold-column fold --penalties free.csv --n-lambdas 5 --json")
	testkit.Mentions(t, stderr, `without fold 2 there is no minimum`, `"site_b"`)
	got := decode[record.CrossValidation](t, stdout)
	if want := []record.UnboundedFold{{Fold: 2, SeparatingColumns: []string{"site_b"}}}; !reflect.DeepEqual(got.UnboundedFolds, want) || got.Model.Status != "optimal" || got.Folds != 3 || got.Uncertified != 5 {
		t.Errorf("got %s", stdout)
	}
}

func TestProgramsAndArraysOfOtherTools(t *testing.T) {
	stdout, _ := reprise(t, exitOK, "", "qp testdata/dollar-comment.mps --json")
	testkit.Near(t, "objective", *decode[solution.Record](t, stdout).Objective, -12, 1e-9)
	stdout, _ = reprise(t, exitOK, "", "fit testdata/named-arrays.npz --lambda 0 --tol 1e-12 --json")
	got := decode[record.Fit](t, stdout)
	testkit.AllNear(t, "terms", []float64{got.Intercept, got.Coefficients[0].Value, got.Coefficients[1].Value, got.Coefficients[2].Value}, []float64{3, 1, -2, 0.5}, 1e-6)
}
