package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

func TestHuberOnATrend(t *testing.T) {
	const line = "fit testdata/huber-trend.csv --loss huber --lambda 0 --json"
	stdout, stderr := reprise(t, exitOK, "", line)
	testkit.Near(t, "least squares' slope", decode[record.Fit](t, stdout).Coefficients[0].Value, 4.18, 0.005)
	testkit.Mentions(t, stderr, "warning", "--huber-delta auto")
	stdout, stderr = reprise(t, exitOK, "", line+" --huber-delta auto")
	testkit.Near(t, "the robust slope", decode[record.Fit](t, stdout).Coefficients[0].Value, 4.96, 0.05)
	if stderr != "" {
		t.Error(stderr)
	}
}

func TestFoldsWithOneClassAreReported(t *testing.T) {
	_, stderr := reprise(t, exitOK, "", "cv testdata/rare-class.csv --measure auc")
	testkit.Mentions(t, stderr, "warning", "6 of", "one class")
}

func TestSuccessesOutOfTrials(t *testing.T) {
	stdout, _ := reprise(t, exitOK, "", "fit testdata/trials.csv --loss binomial --target died --trials tested --lambda 0 --json")
	got := decode[record.Fit](t, stdout)
	testkit.AllNear(t, "terms", []float64{got.Intercept, got.Coefficients[0].Value}, []float64{-2.371263, 0.672642}, 2e-6)
}

func patients() string {
	random, text := testkit.Seeded(4), "age,dose,ward,start,stop,died,cost,visits,id,day\n"
	for i := range 150 {
		age, dose := random.NormFloat64(), random.NormFloat64()
		text += fmt.Sprintf("%.2f,%.2f,%s,%d,%.0f,%d,%.2f,%d,p%d,2024-%02d-01\n", age, dose, []string{"east", "west"}[i%2], i%2,
			2+10*random.ExpFloat64()*math.Exp(-age), min(1, i%5), float64(min(1, i%3))*math.Exp(dose+random.NormFloat64()/2), 1+i/12%4, i/3, 1+i%12)
	}
	return text
}

// modelKind is the flags for a model of the patients, the columns that it ignores, and the first heading of its predictions.
type modelKind struct{ flags, ignored, header string }

// kindOf returns a model of a loss. By default its target has two classes, or else positive whole numbers.
func kindOf(loss glm.Loss) modelKind {
	flags := "--loss " + string(loss)
	switch hasClasses := slices.Contains(loss.Measures(), glm.ErrorRate); {
	case loss == glm.Cox:
		return modelKind{flags + " --target stop --event died --entry start --strata ward", "cost,visits", "prediction"}
	case loss == glm.Tweedie:
		return modelKind{flags + " --tweedie-power 1.2 --target cost --offset start", "ward,stop", "prediction"}
	case loss == glm.Binomial:
		return modelKind{flags + " --target died --trials visits", "ward,stop", "prediction"}
	case loss == glm.MultiTask: // which several targets imply
		return modelKind{"--targets cost,stop", "ward", "cost"}
	case loss == glm.Multinomial:
		return modelKind{flags + " --target visits --group-classes", "ward,start", "prediction"}
	case hasClasses:
		return modelKind{flags + " --target died", "ward", "prediction"}
	}
	return modelKind{flags + " --target stop", "ward", "prediction"}
}

// Each loss goes through every command, and its file predicts and scores.
func TestEveryFamilyThroughEveryCommand(t *testing.T) {
	inFolderWith(t, map[string]string{"a.csv": patients()})
	kinds := []modelKind{{"--target cost --relax", "ward", "prediction"}}
	for _, name := range glm.LossNames() {
		kinds = append(kinds, kindOf(glm.Loss(name)))
	}
	for _, c := range kinds {
		for _, command := range []string{"fit", "path --n-lambdas 5", "cv --n-lambdas 5 --fold-groups id", "cv --n-lambdas 5 --folds 3 --fold-time day", "train --n-lambdas 5 --fold-groups id"} {
			ignored := slices.DeleteFunc([]string{c.ignored, "id", "day"}, func(name string) bool { return strings.HasSuffix(command, " "+name) })
			line := fmt.Sprintf("%s a.csv %s --ignore %s --json", command, c.flags, strings.Join(ignored, ","))
			t.Run(line, func(t *testing.T) {
				if strings.HasPrefix(command, "path") {
					reprise(t, exitOK, "", line)
					return
				}
				if stdout, _ := reprise(t, exitOK, "", line+" -o m.json"); strings.HasPrefix(command, "cv") {
					requireFields(t, stdout, "fold_of")
				}
				stdout, stderr := reprise(t, exitOK, "", "predict m.json a.csv")
				testkit.Mentions(t, stderr, "Scores on 150 rows")
				testkit.Mentions(t, strings.SplitN(stdout, "\n", 2)[0], c.header)
			})
		}
	}
}

// With no coefficient, the cumulative hazard is Nelson and Aalen's: 1/4, and then 1/2 more.
func TestSurvivalAtGivenTimes(t *testing.T) {
	inFolderWith(t, map[string]string{"a.csv": "x,died,time\n1,1,1\n2,0,2\n0,1,3\n4,0,4\n"})
	reprise(t, exitOK, "", "fit a.csv --loss cox --event died --lambda-ratio 1 -o m.json")
	stdout, _ := reprise(t, exitOK, "x\n7\n", "predict m.json - --type survival --times 0.5,1,3.5")
	for k, cell := range testkit.Must(csv.NewReader(strings.NewReader(stdout)).ReadAll())[1] {
		testkit.Near(t, "survival", testkit.Must(strconv.ParseFloat(cell, 64)), math.Exp(-[]float64{0, 0.25, 0.75}[k]), 1e-12)
	}
}

func TestBadRowsOfAFamilyGetTheirLine(t *testing.T) {
	for _, c := range []struct{ row, flags, cause string }{
		{"2,4,1,4", "--loss cox --event e --entry s", "before"},
		{"2,0,2,4", "--loss cox --event e", "censored"},
		{"2,0,1,0", "--loss gamma", "positive"},
		{"2,0,1,-1", "--loss tweedie", "negative"},
		{"2,0,1,4", "--trials x", "more successes than trials"},
	} {
		_, stderr := reprise(t, exitFailure, "x,s,e,y\n5,0,1,3\n"+c.row+"\n9,0,1,7\n", "fit - "+c.flags)
		testkit.Mentions(t, stderr, "line 3", c.cause)
	}
}

func TestSLOPEAndTheFusedLassoThroughEveryCommand(t *testing.T) {
	table, _ := reprise(t, exitOK, "", "generate --rows 60 --columns 8 --support 3 --loss logistic -o -")
	inFolderWith(t, map[string]string{"a.svm": table})
	for flag, name := range map[string]string{" --slope-fdr 0.1": "SLOPE with q = 0.1", " --fusion 2": "fused LASSO with fusion 2"} {
		for _, line := range []string{"fit a.svm --loss hinge", "cv a.svm --n-lambdas 5 --folds 3"} {
			stdout, _ := reprise(t, exitOK, "", line+flag+" -o model.json")
			testkit.Mentions(t, stdout, name)
			reprise(t, exitOK, "", "predict model.json a.svm")
		}
	}
}
