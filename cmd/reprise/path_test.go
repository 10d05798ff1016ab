package main

import (
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

const pathData = "<b>,z,y\n1,0,1\n2,1,2.5\n3,0,2.9\n4,2,4.7\n5,1,5\n"

func TestPathAgreesWithFit(t *testing.T) {
	inFolderWith(t, map[string]string{"a.csv": pathData})
	report, _ := reprise(t, 0, "", "path a.csv --n-lambdas 5 --lambda-min-ratio 0.1 --tol 1e-10 --plot path.svg -o path.json")
	testkit.Mentions(t, report, "5 of 5 optimal", "Non-zero")
	testkit.Mentions(t, contents("path.svg"), "&lt;b&gt;")
	testkit.Mentions(t, contents("path.json"), `"format": "reprise-path"`, `"version": 1`, `"models"`, `"solve_seconds"`)
	models := decode[record.Path](t, contents("path.json")).Models
	for _, method := range []string{"auto", "fista --working-set"} {
		out, _ := reprise(t, 0, "", "fit a.csv --lambda-ratio 0.1 --tol 1e-10 --json --method "+method)
		testkit.Near(t, "objective", models[4].Objective, decode[record.Fit](t, out).Objective, 1e-9)
	}
}

func TestPathReportsWhatIsNotCertified(t *testing.T) {
	inFolderWith(t, map[string]string{"a.csv": pathData})
	out, warning := reprise(t, 3, "", "path a.csv --lambdas 0.01,9 --method ista --max-iter 1 --json")
	testkit.Mentions(t, warning, "1 of 2 models not certified")
	if models := decode[record.Path](t, out).Models; models[0].Lambda != 9 || models[1].Status != "iteration_limit" {
		t.Errorf("the models are %+v", models)
	}
	for _, flags := range []string{"--n-lambdas 0", "--lambda-min-ratio 0", "--lambda 1", "--plot a.gif", "--method fista,ista"} {
		_, fault := reprise(t, 2, "", "path a.csv "+flags)
		testkit.Mentions(t, fault, strings.Fields(flags)[0])
	}
}
