package internal_test

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

var tryFaults = flag.Bool("faults", false, "put each fault into the build, and see that some test fails")

// faults are deliberate, each with the file, the text that it replaces, and the packages whose tests should notice.
var faults = []struct{ name, file, right, wrong, tested string }{
	{"the gradient restart never fires", "solvers/proxgrad/restart.go", "s.extrapolated, s.trial) > 0", "s.extrapolated, s.trial) > 1e300", methods},
	{"the speed restart never fires", "solvers/proxgrad/restart.go", "cmp.Or(rule.MinSteps, 10)", "cmp.Or(rule.MinSteps, 1e9)", methods},
	{"FISTA's momentum ignores a change of step", "solvers/proxgrad/fista.go", "r.momentum, search.L/accepted)", "r.momentum, accepted/accepted)", methods},
	{"FISTA's damped momentum ignores a change of step", "solvers/proxgrad/fista.go", "math.Sqrt(growth)*momentum", "momentum", methods},
	{"AdaRES never halves μ", "solvers/proxgrad/adares.go", "r.mu/2 < minMu ||", "r.mu > 0 ||", methods},
	{"I-FALM has no momentum", "solvers/lagrange/lagrange.go", "Accelerated: true", "Accelerated: false", methods},
	{"its γ_p is 0", "solvers/lagrange/lagrange.go", "= p.dualAccuracy/(2*p.Diameter),", "= 0,", methods},
	{"its γ_d is 0", "solvers/lagrange/lagrange.go", "p.primalAccuracy/(4*radius)", "0", methods},
	{"Lu and Zhou's ρ never grows", "solvers/lagrange/lagrange.go", "most = 1e6", "most = 1", methods},
	{"the dual step is halved", "internal/engine/methods/alm/dual.go", "l.Multipliers, s.Rho, d.slope", "l.Multipliers, s.Rho/2, d.slope", methods},
	{"Liang's test (14) never passes", "solvers/proxpoint/restart.go", "<= 0.9*r.ProxWeight", "<= -r.ProxWeight", methods},
	{"the hard restart acts as the soft one", "solvers/memory/restart.go", "next, r.Hard", "next, false", methods},
	{"line 9 of Florea's Algorithm 3.5 is left out", "solvers/memory/restart.go", "next = r.firstStep", "", methods},
	{"the max-norm rule drops the smallest cut", "solvers/memory/bundle.go", "Norm2(k) > m", "Norm2(k) < m", methods},

	{"the gap leaves out the loss's slack", "internal/engine/certify/gap.go", "return g.lossSlack(e, dual, s)", "return 0", engine},
	{"the gap forgets the columns at 0", "internal/engine/certify/gap.go", "if worst >= 0 {", "if worst < -1 {", engine},
	{"the gap forgets the groups at 0", "internal/engine/certify/gap.go", " && !b.MayMove(members, product, lambda)", "", engine},
	{"the dual point is not balanced", "internal/engine/certify/evaluate.go", "g.Loss.Balance(e.theta)", "", engine},
	{"a failed projection counts as feasible", "internal/engine/certify/evaluate.go", "g.projector.project(e.theta, e.projected, g.all)", "g.projector.project(e.theta, e.projected, g.all) || true", engine},
	{"the tolerance is ten times too loose", "internal/engine/certify/certify.go", "v.Certificate.Relative <= min(", "v.Certificate.Relative <= 10*min(", engine},
	{"a Gram matrix's rounding is ignored", "internal/engine/certify/evaluate.go", "rounding := sumRounding(g.Problem) * reach", "rounding := 0.0", engine},
	{"a residual is not confirmed", "internal/engine/certify/residual.go", "r.confirm(v)", "", engine},
	{"Newton's line search takes any step", "internal/engine/inner/newton/linesearch.go", "actual+rise <= 1e-4*(linear+rise)+noise", "true", engine},
	{"the Newton finish ignores the ridge", "internal/engine/inner/activeset/activeset.go", "gradient[n] + penalty.L2[n]*v +", "gradient[n] +", engine},
	{"the BFGS update has the wrong scale", "internal/engine/inner/newton/gram_refresh.go", "1/math.Sqrt(seen)", "3/math.Sqrt(seen)", engine},
	{"the quasi-Newton metric never gets a block", "internal/engine/inner/newton/quasi_metric.go", "reviews && m.review()", "reviews && m.review() && false", engine},
	{"the quasi-Newton metric never gets clusters", "internal/engine/inner/newton/quasi_metric.go", "c.Sparse && m.clusters", "false && m.clusters", engine},
	{"the quasi-Newton steps aim for no margins", "internal/engine/inner/newton/quasi_margins.go", "weight - allowed*", "weight - 0*allowed*", engine},
	{"the limited-memory model never takes the block update", "internal/engine/inner/lbfgs/lbfgs.go", "case isBlock || i == j:", "case isBlock && false || i == j:", engine},
	{"the limited-memory model misses a change of the free set", "internal/engine/inner/lbfgs/minimise.go", "own.flip(weight-weights[n], w, n)", "", engine},
	{"a quasi-Newton step learns from a wild overshoot", "internal/engine/inner/newton/quasi.go", "try < mostTries && change.isWild", "try < mostTries && false", "./models/glm"},
	{"a rank judges by itself whether its copy is exact", "internal/data/design/sliced.go", "c.m.data.Ranks == nil && ", "", "./models/glm"},
	{"the certifier multiplies by rounded columns", "internal/data/design/interfaces.go", "(s.sliced == nil || s.sliced.isExact())", "true", "./internal/data/design"},
	{"a multi-task sweep forgets the changes that it holds", "internal/engine/inner/newton/tasks.go", "slope += change * entries[l]", "slope += 0 * change * entries[l]", engine},
	{"Cox's slack is a hundredth of its bound", "internal/convex/loss/cox.go", "(1 - s) * l.divergence;", "(1 - s) * l.divergence / 100;", engine},
}

const (
	methods = "./solvers"
	engine  = "./internal/convex/... ./internal/engine/... ./solvers ./models/glm"
)

// Without -faults, this only checks that each still applies.
func TestEachFaultFailsATest(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			path, folder := filepath.Join(testkit.Root(), fault.file), t.TempDir()
			source := string(testkit.Must(os.ReadFile(path)))
			if count := strings.Count(source, fault.right); count != 1 {
				t.Fatalf("%s has %q %d times", fault.file, fault.right, count)
			}
			if !*tryFaults {
				return
			}
			broken, overlay := filepath.Join(folder, "broken.go"), filepath.Join(folder, "overlay.json")
			testkit.Must(0, os.WriteFile(broken, []byte(strings.Replace(source, fault.right, fault.wrong, 1)), 0o600))
			testkit.Must(0, os.WriteFile(overlay, testkit.Must(json.Marshal(map[string]map[string]string{"Replace": {path: broken}})), 0o600))
			goTest := func(flags ...string) ([]byte, error) {
				command := exec.CommandContext(t.Context(), "go", slices.Concat([]string{"test", "-vet=off", "-failfast", "-timeout=3m"}, flags, strings.Fields(fault.tested))...)
				command.Dir, command.Env = testkit.Root(), append(os.Environ(), "RAPID_NOFAILFILE=true", "RAPID_SHRINKTIME=0s")
				return command.CombinedOutput()
			}
			output, _ := goTest("-overlay", overlay)
			failed := regexp.MustCompile(`--- FAIL: (\w+)`).FindSubmatch(output)
			if failed == nil {
				t.Fatalf("no test fails:\n%.2000s", output)
			}
			if _, err := goTest("-run", "^"+string(failed[1])+"$"); err != nil {
				t.Fatalf("%s fails without the fault too", failed[1])
			}
			t.Logf("%s fails", failed[1])
		})
	}
}
