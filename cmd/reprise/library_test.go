package main

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm/train"
	"github.com/reprise-opt/reprise/report"
)

// troubledTable has a row without a target, a column that gives the target away, and a column on a far larger scale than the others.
func troubledTable() string {
	random, table := testkit.Seeded(3), "a,copy,huge,town,y\n1,2,3,x,\n"
	for i := range 60 {
		y := random.NormFloat64()
		table += fmt.Sprintf("%v,%v,%v,%c,%v\n", random.NormFloat64(), 2*y, 1000*random.NormFloat64(), 'x'+i%3, y)
	}
	return table
}

func withoutTimes(report string) string {
	return regexp.MustCompile(`Time  .*|_seconds": .*`).ReplaceAllString(report, "")
}

func TestTheLibraryGivesTheWarningsAndReportsOfTrain(t *testing.T) {
	inFolderWith(t, map[string]string{"a.csv": troubledTable()})
	const line = "train a.csv --target y --standardize=false --n-lambdas 6"
	text, stderr := reprise(t, exitOK, "", line+" --report page.html")
	asJSON, _ := reprise(t, exitOK, "", line+" --json")

	options := train.Options{Data: formats.Options{Target: "y"}, Unstandardized: true}
	options.CV.Count = 6
	result := testkit.Must(train.File(t.Context(), "a.csv", options))
	var warnings []string
	for _, warning := range result.Diagnostics {
		warnings = append(warnings, diagnostic.Text(warning, asFlag))
	}
	printed := regexp.MustCompile(`(?m)^warning: (a\.csv: )?`).ReplaceAllString(stderr, "")
	if want := strings.Join(warnings, "\n") + "\n"; printed != want || len(warnings) < 4 {
		t.Errorf("the command printed\n%sbut the library has\n%s", printed, want)
	}
	for want, write := range map[string]func(io.Writer, *train.Result, report.Options) error{text: report.Text, contents("page.html"): report.HTML, asJSON: report.JSON} {
		var got bytes.Buffer
		if err := write(&got, result, report.Options{Spelling: asFlag}); err != nil || withoutTimes(got.String()) != withoutTimes(want) {
			t.Errorf("the command wrote\n%.2000s\nbut the library wrote\n%.2000s\n%v", want, &got, err)
		}
	}
}

func TestTheJSONListsEachWarningAsData(t *testing.T) {
	inFolderWith(t, map[string]string{"a.csv": troubledTable()})
	for _, command := range []string{"fit", "fit --method fista,auto", "path --n-lambdas 2", "cv --n-lambdas 2"} {
		stdout, stderr := reprise(t, exitOK, "", command+" a.csv --ignore town,copy --missing drop --json")
		got := decode[struct{ Diagnostics []record.Diagnostic }](t, stdout).Diagnostics
		if len(got) != strings.Count(stderr, "\n") {
			t.Errorf("%s: the JSON has %+v, but the warnings are\n%s", command, got, stderr)
		}
		isAboutScale := func(d record.Diagnostic) bool {
			return d.Code == diagnostic.UnevenScales && d.Column == "huge" && slices.Equal(d.Options, []string{"--standardize"}) && strings.Contains(stderr, d.Message)
		}
		if !slices.ContainsFunc(got, isAboutScale) {
			t.Errorf("%s: got %+v", command, got)
		}
	}
}
