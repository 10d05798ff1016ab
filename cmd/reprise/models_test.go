package main

import (
	"bytes"
	"encoding/json"
	"image"
	"image/png"
	"os"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/solution"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// nearest is the point of x + y ≥ 2 that is nearest the origin.
const nearest = "NAME\nROWS\n N o\n G sum\nCOLUMNS\n x sum 1\n y sum 1\nRHS\n r sum 2\nQUADOBJ\n x x 1\n y y 1\nENDATA\n"

func requireFields(t *testing.T, stdout, names string) {
	t.Helper()
	fields := decode[map[string]json.RawMessage](t, stdout)
	for name := range strings.FieldsSeq(names) {
		if fields[name] == nil {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestQP(t *testing.T) {
	stored := contents("testdata/solution1.json")
	inFolderWith(t, map[string]string{"old.json": stored, "new.json": strings.Replace(stored, `"version": 1`, `"version": 2`, 1)})
	stdout, _ := reprise(t, exitOK, nearest, "qp - --json --method ialm --param weight=5 -o x.json")
	requireFields(t, stdout, "status objective x multipliers primal_residual dual_residual gap solve_seconds")
	got := decode[solution.Record](t, stdout)
	testkit.AllNear(t, "x and its multiplier", append(got.X, got.Multipliers...), []float64{1, 1, -1}, 1e-5)
	for _, start := range []string{"x.json", "old.json"} {
		stdout, _ = reprise(t, exitOK, nearest, "qp - --start "+start)
		testkit.Mentions(t, stdout, "optimal", "0 iterations", "2 variables, 1 row")
	}
	_, stderr := reprise(t, exitFailure, nearest, "qp - --start new.json")
	testkit.Mentions(t, stderr, "new.json", "version 2")
	_, stderr = reprise(t, exitNotOptimal, strings.Replace(nearest, "QUADOBJ", "BOUNDS\n UP b x 0.5\n UP b y 0.5\nQUADOBJ", 1), "qp -")
	testkit.Mentions(t, stderr, "infeasible", "rows sum")
	_, stderr = reprise(t, exitUsage, nearest, "qp - --method fista")
	testkit.Mentions(t, stderr, "auto, ialm, ifalm, lpalm, lu-zhou")
}

func TestDenoise(t *testing.T) {
	step := &image.Gray{Pix: []byte{0, 0, 255, 255}, Stride: 4, Rect: image.Rect(0, 0, 4, 1)}
	var file bytes.Buffer
	if err := png.Encode(&file, step); err != nil {
		t.Fatal(err)
	}
	inFolderWith(t, map[string]string{"in.png": file.String(), "cut.png": file.String()[:45]})
	for flags, want := range map[string][]byte{"--lambda 0": step.Pix, "--lambda 0.4": {51, 51, 204, 204}, "--lambda 0.4 --method adares": {51, 51, 204, 204}} {
		stdout, _ := reprise(t, exitOK, "", "denoise in.png -o out.png --json "+flags)
		requireFields(t, stdout, "status objective gap solve_seconds")
		if got := testkit.Must(png.Decode(strings.NewReader(contents("out.png")))).(*image.Gray).Pix; !bytes.Equal(got, want) {
			t.Errorf("%s gave %v", flags, got)
		}
	}
	for line, phrase := range map[string]string{"cut.png": "cut.png: the PNG image is", "in.png --max-pixels 3": "4 × 1, which is over the limit of 3"} {
		_, stderr := reprise(t, exitFailure, "", "denoise -o none.png --lambda 1 "+line)
		testkit.Mentions(t, stderr, phrase)
	}
	for _, line := range []string{"-o none.png", "--lambda 1", "--lambda -1 -o none.png", "--lambda 1 -o none.jpg", "--lambda 1 -o in.png"} {
		reprise(t, exitUsage, "", "denoise in.png "+line)
	}
	if _, err := os.Stat("none.png"); err == nil {
		t.Error("a failure left an output")
	}
}

func TestStarsInPrograms(t *testing.T) {
	sense := contents("testdata/sense-comment.mps")
	for name, c := range map[string]struct {
		content   string
		objective float64
		warns     bool
	}{
		"a name that starts with one":   {contents("testdata/star-name.mps"), 6, false},
		"PuLP's comment":                {sense, 28, true},
		"PuLP's comment for a minimum":  {strings.Replace(sense, "Maximize", "Minimize", 1), 0, false},
		"a section against the comment": {strings.Replace(sense, "ROWS", "OBJSENSE\n    MIN\nROWS", 1), 0, false},
		"a section with the comment":    {strings.Replace(sense, "ROWS", "OBJSENSE\n    MAX\nROWS", 1), 28, false},
	} {
		t.Run(name, func(t *testing.T) {
			stdout, stderr := reprise(t, exitOK, c.content, "qp - --json --tol 1e-9")
			testkit.Near(t, "objective", decode[struct{ Objective float64 }](t, stdout).Objective, c.objective, 1e-6)
			if strings.Contains(stderr, "line 1: the objective is maximised") != c.warns {
				t.Errorf("standard error has %q", stderr)
			}
		})
	}
}
