package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// houses is 10 + 3·size + 0.2·age, on orthogonal columns.
const houses = "size,age,price\n1,1,13.2\n1,-1,12.8\n-1,1,7.2\n-1,-1,6.8\n"

// reprise runs a command line, which must end with the given status.
func reprise(t *testing.T, want int, stdin, line string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if got := run(t.Context(), nil, strings.Fields(line), strings.NewReader(stdin), &out, &errs); got != want {
		t.Fatalf("reprise %s: status %d, want %d\n%s%s", line, got, want, &out, &errs)
	}
	return out.String(), errs.String()
}

// inFolderWith moves to a new folder that holds the given files.
func inFolderWith(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func contents(name string) string { return string(testkit.Must(os.ReadFile(name))) }

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

func TestReport(t *testing.T) {
	stdout, stderr := reprise(t, exitOK, houses, "fit - --lambda 0.5")
	testkit.Mentions(t, stdout, "4 rows × 2 columns", `squared, on the column "price"`, "optimal", "Gap", "to solve", "1 of 2", "size          2.5")
	if stderr != "" {
		t.Errorf("standard error has %q", stderr)
	}
}

func TestJSONHasThePromisedFields(t *testing.T) {
	stdout, _ := reprise(t, exitOK, houses, "fit - --lambda 0.5 --json --method ista --backend go --tol 1e-12")
	requireFields(t, stdout, `status certificate gap objective null_objective lambda lambda_max intercept coefficients
		rows columns iterations gradients restarts method backend load_seconds solve_seconds loss`)
	got := decode[record.Fit](t, stdout)
	testkit.AllNear(t, "results", []float64{got.Intercept, got.Coefficients[0].Value, got.LambdaMax, got.NullObjective, got.Objective},
		[]float64{10, 2.5, 3, 4.52, 1.395}, 1e-5)
	testkit.Mentions(t, stdout, `"index": 0`, `"name": "size"`, `"duality_gap"`, `"method": "ista"`, `"backend": "go"`)

	stdout, _ = reprise(t, exitOK, houses, "fit - --lambda 0 --json")
	testkit.Mentions(t, stdout, `"certificate": "residual"`, `"gap": null`)
	stdout, _ = reprise(t, exitOK, houses, "fit - --lambda-ratio 1 --json")
	testkit.Mentions(t, stdout, `"coefficients": []`)
}

func TestFlagsReachTheModel(t *testing.T) {
	// With the weights, x has mean 1 and variance 3, and y = 2 − x.
	const table = "y,x,w\n2,0,3\n-2,4,1\n"
	for flags, want := range map[string]float64{
		"--lambda 1":                -2.0 / 3,
		"--lambda-ratio 0.5":        -0.5,
		"--lambda 1 --l1-ratio 0":   -0.75,
		"--lambda 1 --standardize":  -(3 - 1.7320508) / 3,
		"--lambda 1 --no-intercept": -0.25,
		"--lambda 1 --positive":     0,
	} {
		stdout, _ := reprise(t, exitOK, table, "fit - --json --tol 1e-12 --loss squared --target y --weights w "+flags)
		got := append(decode[record.Fit](t, stdout).Coefficients, modelfile.Coefficient{})[0]
		testkit.Near(t, flags, got.Value, want, 1e-5)
	}
}

func TestGenerateFitAndSave(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "", "generate --rows 2000 --columns 40 --support 2 --density 0.3 --loss logistic -o a.svm.xz --truth truth.csv")
	reprise(t, exitOK, "", "generate --rows 2000 --columns 40 --support 2 --density 0.3 --loss logistic -o a.csv.gz")
	stdout, _ := reprise(t, exitOK, "", "fit a.svm.xz --lambda-ratio 0.5 --json -o model.json --trace trace.csv --plot plot.png")
	printed, saved := decode[record.Fit](t, stdout), testkit.Must(modelfile.Read(strings.NewReader(contents("model.json"))))
	if saved.Input.IndexBase != 1 || saved.Loss != "logistic" || saved.Intercept != printed.Intercept || len(saved.Coefficients) != 2 {
		t.Fatalf("saved %+v", saved)
	}
	for _, c := range saved.Coefficients {
		testkit.Mentions(t, contents("truth.csv"), ","+c.Name+",")
	}
	if trace := testkit.Must(csv.NewReader(strings.NewReader(contents("trace.csv"))).ReadAll()); len(trace) != printed.Iterations+2 {
		t.Errorf("the trace has %d lines for %d iterations", len(trace), printed.Iterations)
	}
	testkit.Must(png.Decode(strings.NewReader(contents("plot.png"))))
	stdout, _ = reprise(t, exitOK, "", "fit a.csv.gz --lambda-ratio 0.5 --json")
	testkit.Near(t, "objective from the table", decode[record.Fit](t, stdout).Objective, printed.Objective, 1e-6)
}

func TestOtherStatusesStillReportAModel(t *testing.T) {
	data, _ := reprise(t, exitOK, "", "generate --rows 30 --columns 60 --loss logistic")
	for flags, status := range map[string]string{
		"--max-iter 2": "iteration_limit", "--time-limit 1ns": "time_limit", "--tol 1e-16": "stalled", "--lambda 0": "unbounded",
	} {
		stdout, stderr := reprise(t, exitNotOptimal, data, "fit - --json "+flags)
		if got := decode[record.Fit](t, stdout); got.Status != status || !(got.Objective <= got.NullObjective) {
			t.Errorf("%s: got %+v", flags, got.Fit)
		}
		testkit.Mentions(t, stderr, "not certified", status)
	}
}

func TestFaultsAreOneLineAndSpareTheOutput(t *testing.T) {
	inFolderWith(t, map[string]string{
		"model.json": "precious", "good.csv": houses, "bad.svm": "1 1:1\n-1 1;2\n", "nan.csv": "a,y\n1,2\nNaN,3\n",
		"one.svm": "1 1:1\n1 1:2\n", "huge.svm": "1 7:1e200\n2 7:1\n",
	})
	for _, c := range []struct {
		status     int
		args, want string
	}{
		{exitFailure, "bad.svm", `bad.svm: line 2: "1;2" is not index:value`},
		{exitFailure, "nan.csv", `nan.csv: line 3: column "a" is "NaN"`},
		{exitFailure, "missing.svm", "missing.svm: no such file"},
		{exitFailure, "\x1b[2J", `\x1b[2J: no such file`},
		{exitFailure, ".", `bad.svm: line 2`},
		{exitFailure, "good.csv --target cost", `good.csv: line 1: there is no column "cost"`},
		{exitFailure, "one.svm --loss logistic", "one.svm: the response has one class only"},
		{exitFailure, "huge.svm", `huge.svm: column "7" has values too large`},
		{exitFailure, "missing.svm --trace no/trace.csv", "cannot write no/trace.csv"},
		{exitUsage, "good.csv --lambda -1", "--lambda: lambda is -1"},
		{exitUsage, "good.csv --lambda 1 --lambda-ratio 1", "not both"},
		{exitUsage, "good.csv --l1-ratio NaN", "--l1-ratio"},
		{exitUsage, "good.csv --tol 0", "--tol is 0"},
		{exitUsage, "good.csv --loss cubic", "squared, logistic"},
		{exitUsage, "good.csv --method newton", "gradient-restart"},
		{exitUsage, "good.csv --method fista --loss hinge", "auto, mpb, subgradient"},
		{exitUsage, "good.csv --method gmm --param bundel=4", "it takes bundle"},
		{exitUsage, "good.csv --method ista,gmm --param period=4", "they take bundle"},
		{exitUsage, "good.csv --param bundle", "name=value"},
		{exitUsage, "good.csv --quantile 0.9", "only with the quantile loss"},
		{exitUsage, "good.csv --loss quantile --quantile 1", "strictly between"},
		{exitUsage, "good.csv --trace=", "--trace has an empty value"},
		{exitUsage, "good.csv --backend cuda", "native or go"},
		{exitUsage, "good.csv --plot plot.gif", ".png or .svg"},
		{exitUsage, "good.csv --trace ./good.csv", "would be overwritten"},
		{exitUsage, "good.csv --lamda 1", "unknown flag: --lamda"},
		{exitUsage, "", "one data file"},
	} {
		stdout, stderr := reprise(t, c.status, "", "fit -o model.json "+c.args)
		testkit.Mentions(t, stderr, c.want)
		if stdout != "" || strings.Count(stderr, "\n") != 1 || contents("model.json") != "precious" {
			t.Errorf("%s: printed %q and %q, and left %q", c.args, stdout, stderr, contents("model.json"))
		}
	}
	for _, line := range []string{"fitt", "bench nothing", "generate --density 2", "generate --support 101", "version now", "generate -o a.bz2", "bench papers newton"} {
		reprise(t, exitUsage, "", line)
	}
	if entries := testkit.Must(os.ReadDir(".")); len(entries) != 6 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestRace(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "", "generate --rows 60 --columns 8 -o data.csv")
	stdout, _ := reprise(t, exitOK, "", "fit data.csv --method ista,gmm,adares --param bundle=3 --json --trace trace.csv --plot race.svg -o model.json")
	race := decode[record.Race](t, stdout)
	if len(race.Models) != 3 {
		t.Fatalf("got %s", stdout)
	}
	for _, fit := range race.Models {
		testkit.Near(t, fit.Method, fit.Objective, race.Models[0].Objective, 1e-6*fit.NullObjective)
		testkit.Mentions(t, contents("trace.csv"), ","+fit.Method+"\n")
		testkit.Mentions(t, contents("race.svg"), ">"+fit.Method+"<")
		if saved := testkit.Must(modelfile.Read(strings.NewReader(contents("model.json")))); fit.Method == race.Winner && saved.Intercept != fit.Intercept {
			t.Errorf("the saved model is not that of %s", race.Winner)
		}
	}
	stdout, _ = reprise(t, exitOK, "", "fit data.csv --method all")
	testkit.Mentions(t, stdout, append(glm.Squared.Methods(), "Fastest to a certified model")...)
	stdout, _ = reprise(t, exitNotOptimal, "", "fit data.csv --method all --loss absolute --max-iter 3 --tol 1e-18")
	testkit.Mentions(t, stdout, "mpb", "subgradient", "iteration_limit", "Closest to a certified model")
}

func TestQuantileOfAGroup(t *testing.T) {
	// Each group's fit is its own 0.7 quantile: 4 and 40.
	const table = "group,y\n0,1\n0,2\n0,3\n0,4\n0,5\n1,10\n1,20\n1,30\n1,40\n1,50\n"
	stdout, _ := reprise(t, exitOK, table, "fit - --loss quantile --quantile 0.7 --lambda 0.001 --tol 1e-10 --json")
	got := decode[record.Fit](t, stdout)
	testkit.AllNear(t, "model", []float64{got.Quantile, got.Intercept, got.Coefficients[0].Value}, []float64{0.7, 4, 36}, 1e-6)
}

func TestPapersOnTheUsersFile(t *testing.T) {
	inFolderWith(t, nil)
	reprise(t, exitOK, "", "generate --rows 50 --columns 5 -o data.svm")
	stdout, _ := reprise(t, exitOK, "", "bench papers fercoq-qu --data data.svm --quick -o plots")
	testkit.Mentions(t, stdout, "Lasso", "logistic", "adares μ₀=0.001")
	testkit.Must(png.Decode(strings.NewReader(contents("plots/fercoq-qu-logistic-100.png"))))
}

func TestUsersTextStaysText(t *testing.T) {
	inFolderWith(t, map[string]string{"<b>&.csv": strings.Replace(houses, "size", "\"\x1b[31m\nred\"", 1)})
	stdout, _ := reprise(t, exitOK, "", "fit <b>&.csv --plot plot.svg")
	testkit.Mentions(t, stdout, `\x1b[31m\nred`)
	var picture struct {
		Text []string `xml:"g>text"`
	}
	if err := xml.Unmarshal([]byte(contents("plot.svg")), &picture); err != nil {
		t.Fatal(err)
	}
	testkit.Mentions(t, strings.Join(picture.Text, " "), "<b>&.csv")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestALostReportIsAFailure(t *testing.T) {
	var stderr bytes.Buffer
	if status := run(t.Context(), nil, []string{"fit", "-"}, strings.NewReader(houses), fullDisk{}, &stderr); status != exitFailure {
		t.Errorf("the status is %d", status)
	}
	testkit.Mentions(t, stderr.String(), "no space left")
}

func TestInterruptDoesNotWaitForInput(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	reader, writer := io.Pipe()
	defer writer.Close()
	go func() {
		testkit.Must(io.WriteString(writer, "1 1:1\n"))
		interrupt()
	}()
	var stderr bytes.Buffer
	if status := run(ctx, nil, []string{"fit", "-"}, reader, io.Discard, &stderr); status != exitFailure {
		t.Errorf("the status is %d", status)
	}
	testkit.Mentions(t, stderr.String(), "interrupted")
}

func TestProgressIsWipedBeforeAMessage(t *testing.T) {
	var terminal bytes.Buffer
	status := &statusLine{writer: &terminal, width: 8}
	status.progress(func() string { return "reading: 5%" })
	status.printf("done")
	if got, want := terminal.String(), "\rreading\x1b[K\r\x1b[Kdone\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestVersionAndBench(t *testing.T) {
	stdout, _ := reprise(t, exitOK, "", "version")
	testkit.Mentions(t, stdout, "reprise ", blas.Backend{}.Describe())
	stdout, _ = reprise(t, exitOK, "", "bench backends --quick") // fails if the back ends disagree
	testkit.Mentions(t, stdout, "sparse gradient", "Gram matrix", "read bandwidth")
}
