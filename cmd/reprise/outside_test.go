//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// TestMain lets a test start this binary as the command itself.
func TestMain(m *testing.M) {
	if os.Getenv("REPRISE_TEST_AS_COMMAND") != "" {
		main()
	}
	os.Exit(m.Run())
}

func TestCtrlCReportsTheBestPoint(t *testing.T) {
	inFolderWith(t, nil)
	// ISTA needs far more than the iteration limit on this problem.
	reprise(t, exitOK, "", "generate --rows 100 --columns 200 --correlation 0.999 -o data.svm")
	// A second interrupt would kill the command, so each attempt sends one,
	// later than the last, until one lands after the load.
	for delay := 100 * time.Millisecond; delay < time.Minute; delay *= 2 {
		var stdout bytes.Buffer
		command := exec.CommandContext(t.Context(), testkit.Must(os.Executable()), strings.Fields("fit data.svm --method ista --lambda 1e-7 --json -o model.json")...)
		command.Env, command.Stdout = append(os.Environ(), "REPRISE_TEST_AS_COMMAND=1"), &stdout
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		time.Sleep(delay)
		if err := command.Process.Signal(syscall.SIGINT); err != nil {
			t.Fatal(err)
		}
		if _ = command.Wait(); command.ProcessState.ExitCode() != exitNotOptimal {
			continue
		}
		if got := decode[record.Fit](t, stdout.String()); got.Iterations > 0 {
			if got.Status != "interrupted" || !(got.Objective < got.NullObjective) || got.Gap == nil {
				t.Errorf("got %+v", got.Fit)
			}
			testkit.Mentions(t, contents("model.json"), `"interrupted"`)
			return
		}
	}
	t.Error("no interrupt gave a model")
}

// inModuleWith moves to a new module that requires this one.
func inModuleWith(t *testing.T, program string) {
	const module = "github.com/reprise-opt/reprise"
	root := testkit.Root()
	inFolderWith(t, map[string]string{
		"main.go": program,
		"go.sum":  contents(filepath.Join(root, "go.sum")),
		"go.mod": strings.Replace(contents(filepath.Join(root, "go.mod")), module, "outside", 1) +
			fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", module, root),
	})
}

func goRun(t *testing.T, args ...string) string {
	tags := map[string]string{blas.Go: "purego"}[blas.Available()[0]]
	got, err := exec.CommandContext(t.Context(), "go", append([]string{"run", "-tags=" + tags, "."}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, got)
	}
	return string(got)
}

func TestExtensionsAndExamplesOutsideTheModule(t *testing.T) {
	testkit.Long(t)
	for folder, want := range map[string]string{
		"cmd/reprise/testdata/extension": `^barzilai-borwein optimal duality_gap\nslowing optimal duality_gap\nworking-set/\S+ optimal duality_gap\nbarzilai-borwein optimal duality_gap\n$`,
		"examples/completion":            `^optimal by a duality_gap\nerror over all the entries: [0-4]%`,
		"examples/portfolio":             `^optimal by a duality_gap\nasset 3: 0.5\nasset 7: 0.3\nasset 20: 0.2\n$`,
		"examples/restart":               `^fista is optimal .*\ndoubling-restart is optimal .* [1-9] restarts\n(.* is optimal .*\n){3}fastest`,
	} {
		t.Run(folder, func(t *testing.T) {
			inModuleWith(t, contents(filepath.Join(testkit.Root(), folder, "main.go")))
			if got := goRun(t); !regexp.MustCompile(want).MatchString(got) {
				t.Error(got)
			}
		})
	}
}

// The README's program, built as a module of its own, must find the command's model.
func TestTheReadmeProgramOutsideTheModule(t *testing.T) {
	testkit.Long(t)
	program := regexp.MustCompile("(?s)```go\n(package main.*?)```").FindStringSubmatch(contents(filepath.Join(testkit.Root(), "README.md")))
	inModuleWith(t, program[1])
	reprise(t, exitOK, "", "generate --rows 200 --columns 30 --loss logistic -o data.svm")
	got := goRun(t, "data.svm")
	stdout, _ := reprise(t, exitOK, "", "fit data.svm --json")
	want := decode[record.Fit](t, stdout)
	testkit.Mentions(t, got, fmt.Sprintln(want.Status, *want.Gap, want.Intercept))
	for _, c := range want.Coefficients {
		testkit.Mentions(t, got, fmt.Sprintln(c.Name, c.Value))
	}
}

func TestAProgramOutsideTheModuleTrainsOnItsOwnRowsAsTheCommandDoes(t *testing.T) {
	testkit.Long(t)
	inModuleWith(t, contents(filepath.Join(testkit.Root(), "cmd/reprise/testdata/own-rows/main.go")))
	if err := os.WriteFile("a.csv", []byte(troubledTable()), 0o600); err != nil {
		t.Fatal(err)
	}
	got := goRun(t, "a.csv")
	text, _ := reprise(t, exitOK, "", "train a.csv --target y")
	asJSON, _ := reprise(t, exitOK, "", "train a.csv --target y --json")
	result, codes := decode[record.Training](t, asJSON), ""
	for _, warning := range result.Diagnostics {
		codes += fmt.Sprintln(warning.Code)
	}
	if want := codes + text; withoutTimes(got) != withoutTimes(want) || len(result.Diagnostics) < 2 {
		t.Errorf("the program printed\n%s\nbut the command gives\n%s", got, want)
	}
	saved := decode[record.Fit](t, contents("own-model.json"))
	if saved.Intercept != result.Model.Intercept || !reflect.DeepEqual(saved.Coefficients, result.Model.Coefficients) {
		t.Errorf("the program's model is %+v, but the command's is %+v", saved.Coefficients, result.Model.Coefficients)
	}
}

func TestAFailedWriteSparesTheOldModel(t *testing.T) {
	inFolderWith(t, map[string]string{"model.json": "old"})
	reprise(t, exitOK, "", "generate --rows 300 --columns 200 --support 100 -o data.svm")
	through := func(script string) string {
		command := exec.CommandContext(t.Context(), "sh", "-c", script, testkit.Must(os.Executable()), "fit", "data.svm", "--json", "-o", "model.json")
		command.Env = append(os.Environ(), "REPRISE_TEST_AS_COMMAND=1")
		output, _ := command.CombinedOutput()
		return string(output)
	}
	// A limit on a file's size fails a write part of the way, as a full disk does.
	testkit.Mentions(t, through(`ulimit -f 2; "$0" "$@" >/dev/null; echo status $?`), "cannot write model.json", "status 1")
	if files := testkit.Must(os.ReadDir(".")); contents("model.json") != "old" || len(files) != 2 {
		t.Errorf("the folder holds %v", files)
	}
	through(`"$0" "$@" | true`)
	reprise(t, exitOK, "", "predict model.json data.svm")
}
