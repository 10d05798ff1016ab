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

// Auto is the method "auto", which leaves the choice to this package. Its fields are for benchmarks.
type Auto struct {
	// Disabled is the set of techniques to disable.
	Disabled inner.Techniques
	// Route, unless it is nil, is the inner solver in every situation that it supports, whatever it costs.
	Route *inner.Route
}

func (Auto) Name() string { return "auto" }
func (Auto) Check() error { return nil }

// Start starts the first-order method that suits the problem, for a caller that cannot run the working-set method.
func (Auto) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return firstOrder(o.Problem).Start(o, start)
}

// Choice is how to solve a problem at some λ. Exactly one of Method and Inner is set.
type Choice struct {
	// Method runs on all the variables.
	Method oracle.Method
	// Inner picks the inner solvers of the working-set method.
	Inner workset.Planner
	// Named says that the only inner solver is the method that the caller named.
	Named bool
	// Disabled is the set of techniques that the working-set method must not use.
	Disabled inner.Techniques
}

// For returns how to solve a problem at a λ by the method that the caller asked for. Auto uses the working-set
// method wherever that suits the problem. Any other method runs inside it only if onWorkingSet is true.
func For(p *problem.Problem, lambda float64, method oracle.Method, onWorkingSet bool) Choice {
	if auto, isAuto := method.(Auto); isAuto {
		return auto.choose(p)
	}
	if !onWorkingSet || !suitsNamedMethodOnWorkingSet(p, lambda) {
		return Choice{Method: method}
	}
	route := firstorder.Route(method)
	return Choice{Named: true, Inner: func(inner.Situation) *inner.Route { return route }}
}

func (a Auto) choose(p *problem.Problem) Choice {
	if !suitsInnerSolvers(p) {
		return Choice{Method: firstOrder(p)}
	}
	disabled := a.Disabled
	if a.Route != nil {
		disabled |= inner.Handover
	}
	fallback := firstorder.Route(firstOrder(p))
	return Choice{Disabled: disabled, Inner: func(s inner.Situation) *inner.Route {
		if a.Route != nil && isAvailable(a.Route, s) {
			return a.Route
		}
		return cheapest(routes, fallback, s)
	}}
}

// isSeparableByColumns reports whether a problem can be restricted to some of its columns. That takes a built-in loss,
// stored columns, and a penalty that is a sum over columns or groups, with nothing else that ties the columns together.
func isSeparableByColumns(p *problem.Problem) bool {
	hasColumns := p.Design != nil && p.Cols > 0
	isTied := p.Equalities != nil || p.HasOwnMetric()
	return p.Loss != nil && hasColumns && p.Blocks() != nil && !isTied
}

func hasSmoothLoss(p *problem.Problem) bool {
	_, smooth := p.Loss.(convex.Smooth)
	return smooth
}

// suitsInnerSolvers reports whether Auto should use the working-set method. No inner solver takes groups under a nonsmooth loss.
func suitsInnerSolvers(p *problem.Problem) bool {
	if !isSeparableByColumns(p) {
		return false
	}
	return hasSmoothLoss(p) || p.Piecewise() != nil && p.Blocks().Members == nil
}

// suitsNamedMethodOnWorkingSet reports whether a method of the caller's choice can be the inner solver. It needs a
// smooth loss, and a duality gap to say when to stop.
func suitsNamedMethodOnWorkingSet(p *problem.Problem, lambda float64) bool {
	if !isSeparableByColumns(p) || !hasSmoothLoss(p) {
		return false
	}
	hasGap, _ := certify.HasGap(p, lambda)
	return hasGap
}

// firstOrder returns the first-order method that is fastest, in the benchmarks, on this kind of problem.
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

// Lockstep returns how many paths on the problem's matrix, each with its own row weights, should run together and
// share their reads of it. lambdas is the length of each path, and a nil method means Auto. Sharing pays only where
// each path would use all the columns and read them at every step. Elsewhere the result is 1.
func Lockstep(p *problem.Problem, lambdas int, method oracle.Method) int {
	auto, isAuto := cmp.Or[oracle.Method](method, Auto{}).(Auto)
	if !isAuto || auto.Disabled.Has(inner.Lockstep) {
		return 1
	}
	// Squared loss needs no reads once it has a Gram matrix, and a coupled loss cannot be evaluated a block of rows at a time.
	if !hasSmoothLoss(p) || p.Quadratic || p.Loss.Kernel().Coupled {
		return 1
	}
	costs := cost.Of(p, lambdas)
	if !costs.SuitsLockstep() {
		return 1
	}
	return costs.ConcurrentFits()
}

// Shares reports whether the fits of a cross-validation should lend each other Gram matrices and Hessians.
func Shares(method oracle.Method) bool {
	auto, _ := method.(Auto)
	return !auto.Disabled.Has(inner.Sharing)
}
