package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// The expected values in this file come from R's packages survival and glmnet.

const coxFlags = " --target t --event e "

// predictedColumn returns one column of what predict wrote, with NaN for a missing cell.
func predictedColumn(t *testing.T, output string, column int) (values []float64) {
	t.Helper()
	for _, row := range testkit.Must(csv.NewReader(strings.NewReader(output)).ReadAll())[1:] {
		if row[column] == "NA" {
			row[column] = "NaN"
		}
		values = append(values, testkit.Must(strconv.ParseFloat(row[column], 64)))
	}
	return values
}

// withCells returns a table with each row of data changed by edit.
func withCells(table string, edit func(cells []string)) string {
	lines := strings.Split(strings.TrimSpace(table), "\n")
	for n := 1; n < len(lines); n++ {
		cells := strings.Split(lines[n], ",")
		edit(cells)
		lines[n] = strings.Join(cells, ",")
	}
	return strings.Join(lines, "\n") + "\n"
}

func TestRisksAreRelativeToTheTrainingMeans(t *testing.T) {
	table, model := contents("testdata/survival/year-risk.csv"), filepath.Join(t.TempDir(), "model.json")
	for _, fit := range []string{"train - --lambdas 0", "fit - --lambda 0", "fit - --lambda 0.01 --relax"} {
		reprise(t, exitOK, table, fit+coxFlags+"--tol 1e-10 -o "+model)
		stdout, _ := reprise(t, exitOK, table, "predict "+model+" - --type risk,link")
		testkit.AllNear(t, fit, predictedColumn(t, stdout, 0)[:2], []float64{0.185134, 1.896556}, 2e-6)
		testkit.Near(t, "link", predictedColumn(t, stdout, 1)[0], math.Log(0.185134), 1e-5)
	}
	dates := withCells(table, func(cells []string) { cells[0] += "-07-01" })
	reprise(t, exitOK, dates, "train -"+coxFlags+"-o "+model)
	stdout, _ := reprise(t, exitOK, dates, "predict "+model+" -")
	testkit.AllNear(t, "risks with a column of dates", predictedColumn(t, stdout, 0)[:2], []float64{0.185, 1.897}, 0.2) // with a penalty, and with weekdays
}

func TestAYearStallsNoFit(t *testing.T) {
	table := contents("testdata/survival/year-stall.csv")
	centred := withCells(table, func(cells []string) { cells[0] = strconv.Itoa(testkit.Must(strconv.Atoi(cells[0])) - 2017) })
	var results []record.Training
	for _, data := range []string{table, centred} {
		stdout, _ := reprise(t, exitOK, data, "train - --json"+coxFlags)
		results = append(results, decode[record.Training](t, stdout))
	}
	testkit.Near(t, "λ", results[0].LambdaMin, results[1].LambdaMin, 1e-9)
	testkit.Near(t, "year", results[0].Model.Coefficients[0].Value, results[1].Model.Coefficients[0].Value, 1e-5)
}

func TestTrainIsIndifferentToAShiftInOneStratum(t *testing.T) {
	table := withCells(contents("testdata/survival/year-risk.csv"), func(cells []string) {
		cells[0] = []string{"north", "south"}[testkit.Must(strconv.Atoi(cells[0]))%2] + "," + cells[0]
	})
	table = "site," + table
	shifted := withCells(table, func(cells []string) {
		if cells[0] == "south" {
			cells[2] = fmt.Sprint(testkit.Must(strconv.ParseFloat(cells[2], 64)) + 1e6)
		}
	})
	var outputs []string
	model := filepath.Join(t.TempDir(), "model.json")
	for _, data := range []string{table, shifted} {
		report, _ := reprise(t, exitOK, data, "train - --strata site --tol 1e-10 -o "+model+coxFlags)
		testkit.Mentions(t, report, "standardised within the strata")
		stdout, _ := reprise(t, exitOK, data, "predict "+model+" - --type link,risk,survival --times 200")
		outputs = append(outputs, stdout)
	}
	for column, name := range []string{"link", "risk", "survival"} {
		testkit.AllNear(t, name, predictedColumn(t, outputs[1], column), predictedColumn(t, outputs[0], column), 1e-5)
	}
	_, stderr := reprise(t, exitOK, "year,age\n2020,50\n", "predict "+model+" -")
	testkit.Mentions(t, stderr, "no column of strata")
}

func TestTrainEndsThePathOnceTheScoreHasTurned(t *testing.T) {
	stdout, _ := reprise(t, exitOK, "", "train testdata/survival/square.csv --json"+coxFlags)
	early := decode[record.Training](t, stdout)
	stdout, _ = reprise(t, exitOK, "", "cv testdata/survival/square.csv --json --standardize --n-lambdas 40"+coxFlags)
	whole := decode[record.CrossValidation](t, stdout)
	if len(early.Curve) > 20 || len(whole.Curve) != 40 || early.LambdaMin != whole.LambdaMin || len(early.Model.Coefficients) == 0 {
		t.Errorf("train chose %v of %d λs, and cv %v of %d", early.LambdaMin, len(early.Curve), whole.LambdaMin, len(whole.Curve))
	}
	stdout, _ = reprise(t, exitOK, "", "train testdata/survival/square.csv"+coxFlags)
	testkit.Mentions(t, stdout, "clearly turned")
}

func TestNearTiesAndNegativeStartsGiveCoxphsCoefficient(t *testing.T) {
	for line, want := range map[string]float64{
		"near-ties.csv" + coxFlags:                               0.865153,
		"negative-start.csv --target t --event ev --entry start": 0.995486,
	} {
		stdout, _ := reprise(t, exitOK, "", "fit --lambda 0 --tol 1e-10 --json testdata/survival/"+line)
		testkit.Near(t, line, decode[record.Fit](t, stdout).Coefficients[0].Value, want, 1e-6)
	}
}

func TestSurvivalInAStratumWithNoEventAndBeyondTheFollowUp(t *testing.T) {
	model := filepath.Join(t.TempDir(), "model.json")
	reprise(t, exitOK, "", "fit testdata/survival/quiet-stratum.csv --strata site -o "+model+coxFlags)
	stdout, stderr := reprise(t, exitOK, "site,x\nquiet,1\n", "predict "+model+" - --type survival --times 100")
	if got := predictedColumn(t, stdout, 0); got[0] != 1 || stderr != "" {
		t.Errorf("the survival is %v, with %q", got, stderr)
	}
	stdout, stderr = reprise(t, exitOK, "site,x\nquiet,1\nelsewhere,1\n", "predict "+model+" - --type survival --times 100,9000")
	testkit.Mentions(t, stderr, `"elsewhere"`, "the time 9000 is beyond the follow-up")
	if got := predictedColumn(t, stdout, 0); !math.IsNaN(got[1]) {
		t.Errorf("the survival in an unknown stratum is %v", got[1])
	}
}

func TestCoxFoldsAreWeighedByTheirEvents(t *testing.T) {
	stdout, _ := reprise(t, exitOK, "", "cv testdata/survival/folds.csv --loss cox --ties breslow --event ev --fold-column fold --standardize --json "+
		"--lambdas .3,.24,.192,.154,.123,.0983,.0786,.0629,.0503,.0403,.0322")
	testkit.Near(t, "λ within a standard error", decode[record.CrossValidation](t, stdout).Lambda1SE, 0.123, 0)
}

func TestAdviceNamesNoFlagThatIsOn(t *testing.T) {
	const stalls = "testdata/survival/year-risk.csv --tol 1e-300" + coxFlags
	for line, namesIt := range map[string]bool{"fit " + stalls: true, "fit --standardize " + stalls: false, "train --n-lambdas 3 --folds 2 " + stalls: false} {
		_, stderr := reprise(t, exitNotOptimal, "", line)
		if testkit.Mentions(t, stderr, "stalled"); strings.Contains(stderr, "--standardize") != namesIt {
			t.Errorf("%s: %s", line, stderr)
		}
	}
}
