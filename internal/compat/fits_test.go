package compat_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"math"
	"os"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
)

var rerecord = flag.Bool("record", false, "write the records anew, after a change that is meant to alter the work")

const recordFile = "testdata/fits.jsonl"

// work is what a fit cost, summed over its λs.
type work struct{ Iterations, Gradients int }

func (w *work) add(more work) {
	w.Iterations += more.Iterations
	w.Gradients += more.Gradients
}

// exceeds reports whether either count is over a tenth above the recorded one. A count of two or
// three cannot change by a tenth, so each λ is allowed one more.
func (w work) exceeds(recorded work, lambdas int) bool {
	return w.Iterations > recorded.Iterations*11/10+lambdas || w.Gradients > recorded.Gradients*11/10+lambdas
}

// record sums up a fit over its λs.
type record struct {
	Name      string
	Status    core.Status
	Objective float64
	// Error is the gap, or else the tolerance's share of the null objective.
	Error float64
	work
	lambdas int
}

func (f fit) run(t *testing.T, backend blas.Backend) record {
	reports, err := f.solve(t.Context(), solvers.Settings{Backend: backend})
	if err != nil {
		t.Fatalf("%s: %v", f.name, err)
	}
	r := record{Name: f.name, Status: core.Optimal, lambdas: len(reports)}
	for _, report := range reports {
		if report.Status != core.Optimal {
			r.Status = report.Status
		}
		if report.Certificate.Kind == core.DualityGap {
			r.Error += report.Certificate.Gap
		} else {
			r.Error += solvers.DefaultTolerance * report.NullObjective
		}
		r.Objective += report.Objective
		r.add(work{report.Iterations, report.Gradients})
	}
	return r
}

// The work is compared on the back end go alone, since it depends on rounding, and that of
// the native kernels differs among processors.
func TestRecordedFits(t *testing.T) {
	testkit.Long(t)
	if *rerecord {
		var lines bytes.Buffer
		for _, f := range allFits() {
			testkit.Must(0, json.NewEncoder(&lines).Encode(f.run(t, testkit.Must(blas.New(blas.Go, 1)))))
		}
		testkit.Must(0, os.WriteFile(recordFile, lines.Bytes(), 0o600))
	}
	recorded := json.NewDecoder(bytes.NewReader(testkit.Must(os.ReadFile(recordFile))))
	var before, after work
	for _, f := range allFits() {
		var want record
		if err := recorded.Decode(&want); err != nil || want.Name != f.name {
			t.Fatalf("the record of %q is %q (%v)", f.name, want.Name, err)
		}
		for _, backend := range testkit.Backends(1) {
			got := f.run(t, backend)
			if got.Status != want.Status || want.Status != core.Unbounded && !(math.Abs(got.Objective-want.Objective) <= max(got.Error, want.Error)) {
				t.Errorf("the answer changed on %s:\n got %+v\nwant %+v", backend.Name(), got, want)
			}
			if backend.Name() != blas.Go {
				continue
			}
			if got.exceeds(want.work, got.lambdas) {
				t.Errorf("the work grew by over a tenth:\n got %+v\nwant %+v", got, want)
			}
			before.add(want.work)
			after.add(got.work)
		}
	}
	t.Logf("%d fits: %d iterations and %d gradients, against %d and %d", len(allFits()), after.Iterations, after.Gradients, before.Iterations, before.Gradients)
}
