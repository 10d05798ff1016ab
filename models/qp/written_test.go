package qp_test

import (
	"compress/gzip"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/qp"
)

// The files and the optima are from bench/peers/edge_fixtures.py.
func TestProgramsFromHiGHSAndPuLPHaveHiGHSsOptimum(t *testing.T) {
	var programs []struct {
		Writer, Text string
		Optimum      float64
	}
	packed := testkit.Must(os.Open("testdata/written.json.gz"))
	defer packed.Close()
	if err := json.NewDecoder(testkit.Must(gzip.NewReader(packed))).Decode(&programs); err != nil || len(programs) != 100 {
		t.Fatal(err, len(programs))
	}
	for _, p := range programs {
		file, err := formats.ReadQP(t.Context(), strings.NewReader(p.Text), p.Writer)
		if err != nil {
			t.Fatalf("%v in\n%s", err, p.Text)
		}
		got := testkit.Must(qp.Solve(t.Context(), file.Problem, qp.Settings{Tolerance: 1e-8}))
		if got.Status != core.Optimal || math.Abs(got.Objective-p.Optimum) > 1e-6*(1+math.Abs(p.Optimum)) {
			t.Errorf("%s at %v, want %v, from %s's\n%s", got.Status, got.Objective, p.Optimum, p.Writer, p.Text)
		}
	}
}
