package main

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"encoding/xml"
	"fmt"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestTableCases(t *testing.T) {
	for _, c := range []struct {
		line, warning string
		rows          int
		want          []float64
	}{
		{"ledger.csv", "", 24, []float64{5000, 2, -4000, 1}},
		{"units-row.csv", "line 2, with \"°C\"", 14, []float64{100, 2, -1}},
		{"formula-errors.csv --missing drop", "2 of 14 rows", 12, []float64{0, 1, 10}},
		{"total-row.csv --ignore store", "line 17 looks like a row of totals", 16, nil},
		{"total-row.csv --ignore store --footer 1", "", 15, nil},
	} {
		stdout, stderr := reprise(t, exitOK, "", "fit --lambda 0 --json testdata/"+c.line)
		fit := decode[record.Fit](t, stdout)
		got := []float64{fit.Intercept}
		for _, coefficient := range fit.Coefficients {
			got = append(got, coefficient.Value)
		}
		if testkit.Mentions(t, stderr, c.warning); fit.Rows != c.rows || c.warning == "" && stderr != "" {
			t.Errorf("%s: %d rows, with %q", c.line, fit.Rows, stderr)
		}
		testkit.AllNear(t, c.line, got[:len(c.want)], c.want, 1e-6)
	}
	stdout, stderr := reprise(t, exitOK, "", "train testdata/total-row.csv --target sales --json")
	if testkit.Mentions(t, stderr, "line 17", "left out"); decode[record.Training](t, stdout).Model.Rows != 15 {
		t.Error("train keeps the totals")
	}
}

func TestAnIdentifierThatDecidesTheModel(t *testing.T) {
	stdout, stderr := reprise(t, exitOK, "", "fit --json --target diagnosis "+testkit.Data(t, "tables/wisc_bc_data.csv"))
	if got := decode[record.Fit](t, stdout).Coefficients; len(got) != 1 || got[0].Name != "id" {
		t.Errorf("the answer has changed to %+v", got)
	}
	testkit.Mentions(t, stderr, `"id" is used as a quantity`, "on these scales", "reprise train")
}

func TestWarningsAboutScalesAndTargets(t *testing.T) {
	const table = "label,big,small,user_id\n1,1000,1,501\n0,3000,2,977\n1,2000,4,312\n0,9000,3,640\n1,5000,1,158\n"
	for _, command := range []string{"fit", "path", "cv --folds 2"} {
		_, stderr := reprise(t, exitOK, table, command+" -")
		testkit.Mentions(t, stderr, `the response is the last column, "user_id"`, `column "big" has`)
		if _, stderr = reprise(t, exitOK, table, command+" - --target label --ignore user_id --standardize"); strings.Contains(stderr, "column") {
			t.Errorf("%s: got %s", command, stderr)
		}
	}
	_, stderr := reprise(t, exitOK, table, "fit - --ignore user_id --standardize")
	testkit.Mentions(t, stderr, `although another is named "label"`)
}

// messy has y = 2·spend + 5 in the north, among every kind of trouble. Some come only after the rows that guesses are made from.
func messy() string {
	var table strings.Builder
	table.WriteString("id,\"the buyer's name, in full\",region,spend,late,day,unused,y\n")
	for i := range 6000 {
		spend, region, late, day := fmt.Sprintf(`"$1,%03d"`, i*37%1000), []string{"north", "NA", ""}[i%3], "", ""
		y := 2*(1000+i*37%1000) + 5*(1-min(1, i%3))
		if i > 5000 {
			late, day = []string{"yes", "no"}[i%2], fmt.Sprintf("2024-01-%02d", 1+i%28)
		}
		if i == 5500 {
			spend, y = "ask", 2999
		}
		fmt.Fprintf(&table, "%d,person %d,%s,%s,%s,%s,,%d\n", i+1, i, region, spend, late, day, y)
	}
	return table.String() + "Total,,,,,,,1\n"
}

func TestTheAdvisedCommandWorksAndGivesTheRightModel(t *testing.T) {
	inFolderWith(t, map[string]string{"a table.csv": messy(), "one.csv": "x,y\n1,2\n?,3\n2,4\n"})
	advised := func(args ...string) (result record.Fit, message string) {
		var stdout, stderr bytes.Buffer
		if status := run(t.Context(), nil, args, nil, &stdout, &stderr); status != exitFailure {
			t.Fatalf("status %d", status)
		}
		line := regexp.MustCompile(`reprise (fit .*)`).FindStringSubmatch(stderr.String())[1]
		command := exec.CommandContext(t.Context(), "sh", "-c", `"$0" `+line, testkit.Must(os.Executable()))
		command.Env = append(os.Environ(), "REPRISE_TEST_AS_COMMAND=1")
		out, err := command.Output()
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		return decode[record.Fit](t, string(out)), stderr.String()
	}
	fit, message := advised("fit", "a table.csv", "--json", "--lambda", "0.01")
	testkit.Mentions(t, message, "a table.csv: line 2", "7 columns", `"region", "late"`, `"spend"`, "line 6002", "reprise train 'a table.csv' --target y")
	got := map[string]float64{}
	for _, c := range fit.Coefficients {
		got[c.Name] = c.Value
	}
	testkit.AllNear(t, "rows, spend and north", []float64{float64(fit.Rows), got["spend"], got["region=north"] / 2.5}, []float64{6000, 2, 2}, 0.02)
	if fit, _ = advised("fit", "one.csv", "--json"); fit.Rows != 3 {
		t.Errorf("got %d rows", fit.Rows)
	}
	_, stderr := reprise(t, exitOK, messy(), "fit - --categorical auto --missing mean --also-na ask --footer 1 -o model.json")
	testkit.Mentions(t, stderr, `in full" is left out`, `"id" is used as a quantity`, "days since 1970")
	testkit.Mentions(t, contents("model.json"), `"late=yes"`, `"version": 4`)
}

func TestTrainDecidesAndEachDecisionHasAFlag(t *testing.T) {
	inFolderWith(t, map[string]string{"t.csv": messy()})
	roles := func(flags string) (list string, result record.Training) {
		stdout, _ := reprise(t, exitOK, "", "train t.csv --json --folds 3 --n-lambdas 3 --target y "+flags)
		result = decode[record.Training](t, stdout)
		for _, c := range result.Columns {
			list += c.Role + " "
		}
		requireFields(t, stdout, "status measure folds lambda_min lambda_1se curve model columns scores terms")
		return list, result
	}
	if got, r := roles(""); got != "ignored ignored category number category date ignored target " || !r.Model.Standardize || r.Model.Rows != 6000 {
		t.Errorf("got %s", got)
	}
	got, r := roles("--number id --ignore region,day --categorical spend --rare-below 7 --standardize=false --footer 0")
	if got != "number ignored ignored category category ignored ignored target " || r.Model.Standardize || r.Model.Rows != 6001 {
		t.Errorf("got %s", got)
	}
	if _, r = roles("--missing drop --ignore region"); r.Model.Rows != 998 {
		t.Errorf("got %d rows", r.Model.Rows)
	}
	reprise(t, exitFailure, "", "train t.csv --target y --missing error")
	_, stderr := reprise(t, exitUsage, "", "train t.csv")
	testkit.Mentions(t, stderr, "region", "category", "--target")

	reprise(t, exitOK, "", "generate --rows 60 --columns 5 --support 2 -o data.svm")
	stdout, _ := reprise(t, exitOK, "", "train data.svm")
	testkit.Mentions(t, stdout, "standardised", "RMSE")
	stdout, _ = reprise(t, exitOK, "", "inspect data.svm")
	testkit.Mentions(t, stdout, "60 rows and 5 features")
}

func TestPredictAppliesAllThatTheModelStored(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "x,y\n1,2\n2,4\nNA,9\n3,6\n", "fit - --missing drop --lambda 0 -o model.json")
	stdout, _ := reprise(t, exitOK, "name,id,x\n\"=1+1\",007,NA\n\"a,b\",008,NA\n", "predict model.json - --keep id,name")
	if want := "id,name,prediction\n007,'=1+1,NA\n008,\"a,b\",NA\n"; stdout != want {
		t.Errorf("got %q", stdout)
	}
	reprise(t, exitFailure, "x\nNA\n", "predict model.json - --missing error")
	reprise(t, exitFailure, "x\n1\n", "predict model.json - --keep id")

	reprise(t, exitOK, "job,y\n"+strings.Repeat("Clerk,<=50K\nJudge,>50K\n", 4), "train - --target y -o model.json")
	stdout, stderr := reprise(t, exitOK, "job,y\nclerk,<=50K.\nJUDGE,>50k.\n", "predict model.json - --json")
	testkit.Mentions(t, stdout, `"error": 0,`, `"scored_rows": 2`)
	testkit.Mentions(t, stderr, `"<=50K.", ">50k.", taken for the model's "<=50K", ">50K"`)

	// Of this stored file, the intercept is 1, a missing fee −2, another town 0.5, and a Tuesday 3.
	inFolderWith(t, map[string]string{"model.json": contents(filepath.Join(testkit.Root(), "formats/modelfile/testdata/version3.json"))})
	got, _ := predicted(t, "day;sex;town;fee\n3/5/2024;m;Ulm;1.200 €\n5/3/2024;f;Bonn;ask\n;x;NA;1\n", "")
	testkit.AllNear(t, "predictions", got, []float64{4, -0.5, 1}, 0)
}

func TestNamesStayTextInTheReport(t *testing.T) {
	const attack = `<script>alert(1)</script>`
	for _, classes := range []int{2, 3, 0} {
		records := [][]string{{attack, `"><img src=x>`, "</title>y"}}
		for i := range 90 {
			y := fmt.Sprint(i%9 + i%2)
			if classes > 0 {
				y = fmt.Sprint("<b>", (i%9+i%2)*classes/10)
			}
			records = append(records, []string{fmt.Sprint(i % 9), []string{"<i>", "&amp;"}[i%2], y})
		}
		var table strings.Builder
		testkit.Must(0, csv.NewWriter(&table).WriteAll(records))
		inFolderWith(t, nil)
		reprise(t, exitOK, table.String(), "train - --target 3 --report r.html --n-lambdas 10")
		page := contents("r.html")
		testkit.Mentions(t, page, "&lt;script&gt;alert(1)", map[bool]string{true: "ROC curve", false: "Residuals"}[classes > 0], "Calibration", "Cross-validation curve", "Coefficient path")
		if found := regexp.MustCompile(`<script|<img src=x|<b>|<i>|</title>y|https?:|ZgotmplZ`).FindString(page); found != "" {
			t.Errorf("the page has %s", found)
		}
		pictures := regexp.MustCompile(`base64,([^"]*)"`).FindAllStringSubmatch(html.UnescapeString(page), -1)
		for _, picture := range pictures {
			svg := testkit.Must(base64.StdEncoding.DecodeString(picture[1]))
			if err := xml.Unmarshal(svg, new(struct{})); err != nil || bytes.Contains(svg, []byte("<script")) || len(pictures) != 4 {
				t.Errorf("of %d pictures, one is not sound: %v", len(pictures), err)
			}
		}
	}
}

func TestPredictReadsTablesAsTrainDoes(t *testing.T) {
	inFolderWith(t, nil)
	table := "x;zip;y\n"
	for i := range 30 {
		table += fmt.Sprintf("%d,5;0%d;%d,5\n", i%7, 2134+i%2, i%7+10*(i%2))
	}
	reprise(t, exitOK, table, "train - --target y -o model.json")
	for content, want := range map[string]float64{
		"x,zip\n5.125,02134\n": 5.125, "x;zip\n5,125;2135\n": 15.125, "x;zip\n1.000;02134\n": 1000, "x;zip;note\n2;02134;\nTotal;;\nSource: a survey\n": 2,
	} {
		got, stderr := predicted(t, content, "")
		if testkit.AllNear(t, content, got, []float64{want}, 0.01*want); strings.Contains(stderr, "thousands") != (want == 1000) {
			t.Errorf("%q: got %s", content, stderr)
		}
	}
}
