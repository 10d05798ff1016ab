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
	"github.com/reprise-opt/reprise/internal/engine/methods/alm"
	"github.com/reprise-opt/reprise/internal/engine/methods/pdhg"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/workset"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

// Auto is the method "auto", which leaves the choice to this package.
type Auto struct {
	// Without and Route are for benchmarks. Route, unless it is nil, is the inner solver wherever there is room for it.
	Without inner.Parts
	Route   *inner.Route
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
	if !isAuto && !onWorkingSet || !suitsWorkingSet(p, lambda, isAuto) {
		return Choice{Method: method}
	}
	if auto.Route != nil {
		auto.Without |= inner.Handover
	}
	fallback := firstorder.Route(method)
	return Choice{Named: !isAuto, Without: auto.Without, Inner: func(s *inner.Subproblem, current *inner.Route, outgrown bool) *inner.Route {
		if !isAuto {
			return fallback
		}
		if auto.Route != nil && (auto.Route.Form != inner.ByGram || float64(len(s.Columns)) < s.Costs.MaxGram()) {
			return auto.Route
		}
		return cmp.Or(innerRoute(s, current, outgrown), fallback)
	}}
}

// suitsWorkingSet needs stored columns and a penalty in blocks. A named method also needs a smooth loss
// and a finite gap.
func suitsWorkingSet(p *problem.Problem, lambda float64, isAuto bool) bool {
	if p.Loss == nil || p.Design == nil || p.Cols == 0 || p.Blocks() == nil || p.HasOwnMetric() || p.Equalities != nil {
		return false
	}
	_, smooth := p.Loss.(convex.Smooth)
	if isAuto {
		return smooth || p.Piecewise() != nil && p.Blocks().Members == nil
	}
	hasGap, _ := certify.HasGap(p, lambda)
	return smooth && hasGap
}

// firstOrder returns the first-order method that measures fastest for the kind of problem.
func firstOrder(p *problem.Problem) oracle.Method {
	switch {
	case p.Equalities != nil:
		return unlisted{"adaptive-alm", alm.Adaptive}
	case p.Kinked:
		return proxpoint.MPB{}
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

// Lockstep returns how many paths of a problem, under other weights, should share their reads of the matrix.
// That pays where each would use all the columns and read them for every step.
func Lockstep(p *problem.Problem, lambdas int, method oracle.Method) int {
	auto, isAuto := cmp.Or[oracle.Method](method, Auto{}).(Auto)
	costs := cost.Of(p, lambdas)
	if _, smooth := p.Loss.(convex.Smooth); !isAuto || auto.Without&inner.Lockstep != 0 || !smooth || p.Quadratic || p.Loss.Kernel().Coupled || !costs.SuitsLockstep() {
		return 1
	}
	return costs.AffordsFits()
}

// Shares reports whether the fits of a cross-validation should lend each other Gram matrices and Hessians.
func Shares(method oracle.Method) bool {
	auto, _ := method.(Auto)
	return auto.Without&inner.Sharing == 0
}
