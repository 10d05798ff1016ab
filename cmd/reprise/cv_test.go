package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestCrossValidationChoosesAndSaves(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "", "generate --rows 200 --columns 30 --support 3 --loss logistic -o a.svm")
	report, _ := reprise(t, exitOK, "", "cv a.svm --n-lambdas 20 --l1-ratio 0.5,1 --measure auc --select 1se")
	testkit.Mentions(t, report, "440 of 440 fits optimal", "1se (chosen)", "Mean AUC")
	stdout, _ := reprise(t, exitOK, "", "cv a.svm --n-lambdas 20 --json -o model.json")
	requireFields(t, stdout, "lambda_min lambda_1se curve model solve_seconds")
	got := decode[record.CrossValidation](t, stdout)
	stdout, _ = reprise(t, exitOK, "", "fit a.svm --json --start model.json --lambda "+fmt.Sprint(got.LambdaMin))
	if refit := decode[record.Fit](t, stdout); refit.Iterations != 0 || len(got.Curve) != 20 || got.Lambda1SE < got.LambdaMin {
		t.Errorf("the saved model took %d more iterations, and the result is %+v", refit.Iterations, got.ScoreCurve)
	}
	for _, flags := range []string{"--folds 1", "--select best", "--measure r2", "--l1-ratio 0.5,2", "--fold-column f --seed 2"} {
		reprise(t, exitUsage, "", "cv a.svm "+flags)
	}
}

// The null model predicts the other site's mean, so the squared errors are 25 + 1 and 25 + 4.
func TestFoldsFromAColumn(t *testing.T) {
	stdout, _ := reprise(t, exitOK, "site,x,y\nnorth,1,0\nsouth,2,4\nnorth,3,2\nsouth,4,8\n", "cv - --fold-column site --lambdas 99 --json")
	point := decode[record.CrossValidation](t, stdout).Curve[0]
	testkit.AllNear(t, "mean and standard error", []float64{*point.Mean, *point.SE}, []float64{27.5, 1.5}, 1e-12)
}

// The columns of houses are orthonormal, so each answer is a prox of (3, 0.2).
func TestPenaltiesFromAFile(t *testing.T) {
	for file, want := range map[string][]float64{
		"name,factor\nage,0\n":                {2.5, 0.2},
		"index;factor\n0;Inf\n1;0,2\n":        {0, 0.1},
		"name,lower,upper\nsize,,1\nage,2,\n": {1, 2},
		"name,group\nsize,g\nage,g\n":         {2.294459, 0.152964},
	} {
		inFolderWith(t, map[string]string{"p.csv": file})
		stdout, _ := reprise(t, exitOK, houses, "fit - --penalties p.csv --lambda 0.5 --tol 1e-13 --json")
		got := make([]float64, 2)
		for _, c := range decode[struct{ Coefficients []modelfile.Coefficient }](t, stdout).Coefficients {
			got[c.Index] = c.Value
		}
		testkit.AllNear(t, file, got, want, 1e-5)
	}
	for file, want := range map[string]string{
		"name,factor\nsise,1\n": `line 2: the data has no feature named "sise"`, "name,factor\nage,1\nage,2\n": `line 3: the column "age" was already in line 2`,
		"name,factor\nage,-1\n": "line 2: the factor is -1", "name,weight\nage,1\n": "the header must be", "index,lower,upper\n1,2,1\n": "line 2: no number lies between",
	} {
		inFolderWith(t, map[string]string{"p.csv": file})
		_, stderr := reprise(t, exitFailure, houses, "fit - --penalties p.csv")
		testkit.Mentions(t, stderr, "p.csv: "+want)
	}
}

func TestClassWeightsTakeTheUsersLabels(t *testing.T) {
	const table = "x,y\n1,no\n1,no\n1,no\n1,yes\n"
	for weights, want := range map[string]float64{"balanced": 0, "yes=6": 0.693147, "no=0.5,yes=3": 0.693147} {
		stdout, _ := reprise(t, exitOK, table, "fit - --json --class-weights "+weights)
		testkit.Near(t, weights, decode[record.Fit](t, stdout).Intercept, want, 1e-6)
	}
	_, stderr := reprise(t, exitFailure, table, "fit - --class-weights maybe=2")
	testkit.Mentions(t, stderr, "maybe")
}

func TestEveryCommandHasAnExampleAndCompletes(t *testing.T) {
	var visit func(command string)
	visit = func(command string) {
		help, _ := reprise(t, exitOK, "", command+" --help")
		testkit.Mentions(t, help, "Examples:", "reprise"+command)
		_, list, _ := strings.Cut(help, "Available Commands:\n")
		list, _, _ = strings.Cut(list, "\n\n")
		for line := range strings.Lines(list) {
			if name := strings.Fields(line)[0]; name != "help" {
				visit(command + " " + name)
			}
		}
	}
	visit("")
	for line, want := range map[string]string{"completion bash": "__start_reprise", "__complete cv --loss p": "poisson", "__complete cv --measure a": "auc"} {
		stdout, _ := reprise(t, exitOK, "", line)
		testkit.Mentions(t, stdout, want)
	}
}
