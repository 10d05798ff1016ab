// Package plan picks the solver for a prepared problem, from what its loss and its penalty can do
// and from the cost model.
package plan

import (
	"cmp"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/firstorder"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/methods/alm"
	"github.com/reprise-opt/reprise/internal/engine/methods/pdhg"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/workset"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// Auto is the method "auto", which leaves the choice to this package.
type Auto struct {
	// Without is for benchmarks.
	Without inner.Parts
}

func (Auto) Name() string { return "auto" }
func (Auto) Check() error { return nil }

// Start is for a caller that can only run a first-order method.
func (Auto) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return firstOrder(o.Problem).Start(o, start)
}

// Choice is how to solve a problem at some λ. One of its first two fields is set.
type Choice struct {
	// Method runs on all the variables.
	Method oracle.Method
	// Inner picks the working-set method's inner solvers. Named says that the caller's method is the only one.
	Inner   workset.Planner
	Named   bool
	Without inner.Parts
}

// For returns the choice for a method that was asked for. onWorkingSet puts any but Auto inside the
// working-set method, where that suits the problem.
func For(p *problem.Problem, lambda float64, method oracle.Method, onWorkingSet bool) Choice {
	auto, isAuto := method.(Auto)
	if isAuto {
		method = firstOrder(p)
	}
	if !isAuto && !onWorkingSet || !suitsWorkingSet(p, lambda) {
		return Choice{Method: method}
	}
	fallback := firstorder.Route(method)
	return Choice{Named: !isAuto, Without: auto.Without, Inner: func(s *inner.Subproblem, current *inner.Route, outgrown bool) *inner.Route {
		if !isAuto {
			return fallback
		}
		return cmp.Or(newtonRoute(s, current, outgrown), fallback)
	}}
}

// suitsWorkingSet needs stored columns, a second derivative, a penalty in blocks and a finite gap.
func suitsWorkingSet(p *problem.Problem, lambda float64) bool {
	_, smooth := p.Loss.(convex.Smooth)
	if !smooth || p.Design == nil || p.Cols == 0 || p.Blocks() == nil || p.HasOwnMetric() {
		return false
	}
	hasGap, _ := certify.HasGap(p, lambda)
	return hasGap
}

// newtonRoute returns nil for a working set that is too large for Newton steps. Sparse data starts on
// its columns, and moves to a Gram matrix once that would have paid. A sweep on columns that ranks
// share would take a collective call for each one.
func newtonRoute(s *inner.Subproblem, current *inner.Route, outgrown bool) *inner.Route {
	c, k := s.Costs, float64(len(s.Columns))
	fits, hasGram := k < c.MaxGram(), current == newton.OnGram
	switch {
	case outgrown || s.Ranks != nil && fits:
		return newton.OnGram
	case s.Ranks != nil:
		return nil
	case s.Classes > 1:
		if fits && (hasGram || c.Gram(k, s.Entries) < 20*c.ColumnSweep(k, s.Entries)) {
			return newton.OnGram
		}
	case s.Blocks().Members != nil && !fits: // whose support can be far beyond the rank
	case !fits && (!c.Sparse || k >= c.FarPastRank()):
		return nil
	case fits && (!c.Sparse || c.Narrow(c.Lambdas) || hasGram && cost.GramSweep(k, k/2) < 2*c.ColumnSweep(k, s.Entries)):
		return newton.OnGram
	}
	return newton.OnColumns
}

// firstOrder returns the first-order method that measures fastest for the kind of problem.
func firstOrder(p *problem.Problem) oracle.Method {
	switch {
	case p.Equalities != nil:
		return unlisted{"adaptive-alm", alm.Adaptive}
	case p.Piecewise() != nil:
		return unlisted{"pdhg", pdhg.Start}
	}
	return proxgrad.FISTA{Restart: proxgrad.GradientRestart{}, KeepStep: true}
}

// unlisted is a method that only the planner can pick.
type unlisted struct {
	name  string
	start func(*oracle.Oracle, *oracle.Point) oracle.Run
}

func (m unlisted) Name() string                                           { return m.name }
func (m unlisted) Check() error                                           { return nil }
func (m unlisted) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run { return m.start(o, start) }
