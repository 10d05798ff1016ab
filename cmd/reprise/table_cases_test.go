package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// heldOutScore returns the model's score of some name in train's report.
func heldOutScore(t *testing.T, report record.Training, name string) float64 {
	t.Helper()
	for _, score := range report.Scores {
		if score.Name == name {
			return score.Model
		}
	}
	t.Fatalf("there is no score %s", name)
	return 0
}

func TestTrainLearnsFromTablesThatAreEasyToMisread(t *testing.T) {
	for _, c := range []struct {
		line            string
		columns         int
		reason          string // for the first column's role
		rmse, tolerance float64
	}{
		{"stores.tsv --target sales", 3, "8 levels", 1, 0.05},
		{"dates-in-words.csv --target y", 2, "dates", 1, 0.1},
		{"codes.csv --target y", 2, "5 levels", 3.1, 0.1},
		{"long-codes.csv --target y", 3, "6 levels", 0.1, 0.01},
		{"light-levels.csv --target y --weights w", 3, "12 levels", 3.3, 0.1},
	} {
		stdout, _ := reprise(t, exitOK, "", "train --json testdata/tables/"+c.line)
		report := decode[record.Training](t, stdout)
		if len(report.Columns) != c.columns || !strings.Contains(report.Columns[0].Reason, c.reason) {
			t.Errorf("%s: the columns are %+v", c.line, report.Columns)
		}
		testkit.Near(t, c.line, heldOutScore(t, report, "rmse"), c.rmse, c.tolerance)
	}
}

func TestInspectReadsTablesThatAreEasyToMisread(t *testing.T) {
	for line, want := range map[string][]string{
		"database-dates.csv": {
			"sasdt: date, 0 missing, 2024-01-01 09:00:00 to 2024-11-16 02:53:00",
			"oraclets: date, 0 missing, 2024-01-01 09:00:00 to 2024-11-16 02:53:00",
			"zone: date, 0 missing, 2024-01-01 09:00:00 to 2024-11-16 02:53:00",
		},
		"database-dates.csv --date-order ymd": {"yymmdd: date, 0 missing, 2024-01-01 to 2024-11-16"},
		"dots.csv":                            {"kids: number, 6 missing", "my: number, 8 missing"},
		"minutes.csv":                         {"lap: date, 0 missing, 00:00:58.2 to 00:01:59.5"},
		"escaped-quotes.tsv":                  {`item: category, 0 missing,  to , [{15" screen 4} {plain 4}]`},
		"bare-quotes.tsv":                     {`[{ok 4} {junk 2}]`, `{"Free prize" if you reply today 1} {"Late again, sorry 1}`},
	} {
		stdout, _ := reprise(t, exitOK, "", "inspect --json testdata/tables/"+line)
		var got strings.Builder
		for _, c := range decode[formats.Inspection](t, stdout).Columns {
			fmt.Fprintf(&got, "%s: %s, %d missing, %s to %s, %v\n", c.Name, c.Role, c.Missing, c.First, c.Last, c.Levels)
		}
		testkit.Mentions(t, got.String(), want...)
	}
}

func TestEveryRareLevelIsCountedAndKnownAgain(t *testing.T) {
	var table strings.Builder
	table.WriteString("town,y\n")
	for i := range 1500 {
		fmt.Fprintf(&table, "village %d,1\ncity %d,%d\n", i, i%3, i%3)
	}
	inFolderWith(t, nil)
	stdout, _ := reprise(t, exitOK, table.String(), "train - --target y --folds 3 --n-lambdas 3 -o model.json")
	testkit.Mentions(t, stdout, "1503 levels, 1500 rare ones pooled")
	if _, stderr := predicted(t, table.String(), ""); strings.Contains(stderr, "warning") {
		t.Errorf("on the training file: %s", stderr)
	}
	_, stderr := predicted(t, "town\nhamlet\n", "")
	testkit.Mentions(t, stderr, `does not have the levels "hamlet"`)
}

func TestCodesThatAreOneNumberStayApartInPredict(t *testing.T) {
	codes := contents("testdata/tables/codes.csv")
	inFolderWith(t, nil)
	reprise(t, exitOK, codes, "train - --target y -o model.json")
	got, stderr := predicted(t, "dx\n311\n311.0\n311.00\n", "")
	if !slices.IsSorted(got) || got[1]-got[0] < 10 || got[2]-got[1] < 10 || stderr != "" {
		t.Errorf("got %v and %q", got, stderr)
	}
	// Where the model's table had one spelling, any other matches it.
	reprise(t, exitOK, "size,y\n1.0,10\n2.0,20\nlarge,50\n", "fit - --categorical size --lambda 1e-9 -o model.json")
	got, stderr = predicted(t, "size\n1\n2.00\n", "")
	if testkit.AllNear(t, "predictions", got, []float64{10, 20}, 1e-3); stderr != "" {
		t.Errorf("got %q", stderr)
	}
}
