package main

import (
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// withStatus rewrites a table whose column "ev" has 1 for a censored time and 2 for an event.
func withStatus(table, censored, event string) string {
	return strings.NewReplacer(",1,", ","+censored+",", ",2,", ","+event+",").Replace(table)
}

func TestEventValueSaysWhichValueIsAnEvent(t *testing.T) {
	table := contents("testdata/tables/status-1-2.csv")
	inFolderWith(t, nil)
	const cox = " - --loss cox --target t --event ev "
	var firstScores string
	for _, c := range []struct{ censored, event, flag string }{
		{"0", "1", "1"}, {"1", "2", "2"}, {"1.0", "2.0", "2"}, {"1", "2", "2.0"}, {"1", "0", "0"}, {"Alive", "Dead", "Dead"}, {"No", "Yes", "Yes"},
		{"True", "False", "FALSE"}, {"-", "+", "+"},
	} {
		data, flags := withStatus(table, c.censored, c.event), cox+"--event-value="+c.flag
		stdout, _ := reprise(t, exitOK, data, "fit"+flags+" --lambda 0 --tol 1e-10 --json -o model.json")
		testkit.Near(t, c.event+": the coefficient of R's coxph", decode[record.Fit](t, stdout).Coefficients[0].Value, 0.995486, 1e-6)
		scores, stderr := reprise(t, exitOK, data, "predict model.json - --json")
		if firstScores == "" {
			firstScores = scores
		}
		if testkit.Mentions(t, scores, "concordance"); scores != firstScores || stderr != "" {
			t.Errorf("%s: predict gives %s%s", c.event, scores, stderr)
		}
	}
	for _, command := range []string{"path", "cv --folds 3", "train --folds 3"} {
		reprise(t, exitOK, withStatus(table, "Alive", "Dead"), command+cox+"--event-value Dead --n-lambdas 3")
	}
}

func TestAnEventColumnThatCannotBeReadIsRefused(t *testing.T) {
	table := contents("testdata/tables/status-1-2.csv")
	words := withStatus(table, "Alive", "Dead")
	for _, c := range []struct {
		data, flags string
		phrases     []string
	}{
		{table, "", []string{"line 2", "--event-value", `"1", "2"`}},
		{words, "", []string{"line 2", "--event-value", `"Alive", "Dead"`}},
		{table, "--event-value 3", []string{`never has the event value "3"`, `"1", "2"`}},
		{words + "1,DEAD,1\n", "--event-value Dead", []string{`"DEAD"`, "spell them alike"}},
		{table + "1,.,1\n", "--event-value 2 --missing error", []string{"line 62", "missing"}},
		{table + "1,-,1\n", "--event-value 2 --missing error", []string{"line 62", "missing"}},
	} {
		for _, command := range []string{"fit", "train"} {
			_, stderr := reprise(t, exitFailure, c.data, command+" - --target t --event ev "+c.flags)
			testkit.Mentions(t, stderr, c.phrases...)
		}
	}
	reprise(t, exitUsage, table, "fit - --event-value 2")
}

func TestPredictWarnsOfEventsAndStrataThatTheModelLacks(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "x,site,ev,t\n1,a,Dead,1\n2,a,Dead,3\n3,a,Alive,2\n1,b,Dead,2\n2,b,Dead,1\n", "fit - --target t --event ev --event-value Dead --strata site -o model.json")
	for row, warning := range map[string]string{
		"1,a,1,2": `never has the event value "Dead"`, "1,a,DEAD,2": `"DEAD", taken for the event value`,
		"1,c,Dead,2": `does not have the strata "c"`, "1,,Dead,2": "no stratum",
	} {
		_, stderr := reprise(t, exitOK, "x,site,ev,t\n"+row+"\n", "predict model.json -")
		testkit.Mentions(t, stderr, warning)
	}
	if _, stderr := predicted(t, "x,site,ev,t\n1,a,1,2\n", "--event-value 1"); strings.Contains(stderr, "warning") {
		t.Errorf("the flag does not override the model: %s", stderr)
	}
}
