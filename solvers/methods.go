package solvers

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/solvers/lagrange"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

// Method is an algorithm with its parameters. The sub-packages of solvers
// implement it, and NewMethod makes the caller's own. A Method holds no state, so it can
// serve any number of solves at once.
type Method interface {
	// Name returns the name that the command line knows the method by.
	Name() string
	// Check reports a bad parameter.
	Check() error
	// Start begins a run for the driver. Its types are internal.
	Start(o *oracle.Oracle, start *oracle.Point) oracle.Run
}

// aim is the losses that a method was designed for. The nonsmooth methods also
// run on smooth losses.
type aim int

const (
	smooth aim = 1 << iota
	nonsmooth
	constrained // smooth, with Equalities
)

type entry struct {
	name  string
	aim   aim
	build func(p *parameters) Method
}

var methods = []entry{
	{"auto", smooth | nonsmooth | constrained, func(*parameters) Method { return plan.Auto{} }},
	{"ista", smooth, func(p *parameters) Method { return proxgrad.ISTA{LineSearch: p.lineSearch()} }},
	{"fista", smooth, func(p *parameters) Method { return p.fista(false) }},
	{"monotone-fista", smooth, func(p *parameters) Method { return p.fista(true) }},
	{"gradient-restart", smooth, func(p *parameters) Method { return p.restarted(proxgrad.GradientRestart{}, false) }},
	{"function-restart", smooth, func(p *parameters) Method { return p.restarted(proxgrad.FunctionRestart{}, false) }},
	{"speed-restart", smooth, func(p *parameters) Method {
		return p.restarted(proxgrad.SpeedRestart{MinSteps: p.count("min-steps")}, true)
	}},
	{"apg", smooth, func(p *parameters) Method { return proxgrad.APG{LineSearch: p.lineSearch()} }},
	{"fixed-restart", smooth, func(p *parameters) Method {
		return proxgrad.FixedRestart{Period: p.count("period"), Mu: p.positive("mu"), OverAPG: p.overAPG(), LineSearch: p.lineSearch()}
	}},
	{"adares", smooth, func(p *parameters) Method {
		return proxgrad.AdaRES{Mu: p.positive("mu"), OverAPG: p.overAPG(), LineSearch: p.lineSearch()}
	}},
	{"acg", smooth, func(p *parameters) Method { return proxpoint.ACG{Convexity: p.convexity(), LineSearch: p.lineSearch()} }},
	{"restart-acg", smooth, func(p *parameters) Method {
		return proxpoint.RestartACG{Reach: p.positive("reach"), Convexity: p.convexity(), LineSearch: p.lineSearch()}
	}},
	{"gmm", smooth, func(p *parameters) Method {
		return memory.GMM{Bundle: p.bundle(), Convexity: core.Convexity{Penalty: p.number("penalty-mu")}, LineSearch: p.lineSearch()}
	}},
	{"acgm", smooth, func(p *parameters) Method { return p.agmm(false, false) }},
	{"agmm", smooth, func(p *parameters) Method { return p.agmm(true, false) }},
	{"restart-acgm", smooth, func(p *parameters) Method { return p.agmm(false, true) }},
	{"restart-agmm", smooth, func(p *parameters) Method { return p.agmm(true, true) }},
	{"mpb", nonsmooth, func(p *parameters) Method {
		return proxpoint.MPB{Cuts: p.count("cuts"), Step: p.positive("step"), Delta: p.positive("delta"), Reset: p.toggle("reset", false)}
	}},
	{"subgradient", nonsmooth, func(p *parameters) Method { return proxpoint.Subgradient{Step: p.positive("step")} }},
	{"ialm", constrained, func(p *parameters) Method { return lagrange.IALM{Schedule: p.schedule()} }},
	{"ifalm", constrained, func(p *parameters) Method {
		return lagrange.IFALM{Schedule: p.schedule(), Radius: p.positive("radius"), Restart: p.toggle("restart", false)}
	}},
	{"lpalm", constrained, func(p *parameters) Method {
		return lagrange.LPALM{Weight: p.positive("weight"), Lipschitz: p.positive("lipschitz")}
	}},
	{"lu-zhou", constrained, func(p *parameters) Method {
		return lagrange.LuZhou{Schedule: p.schedule(), Growth: p.positive("growth")}
	}},
}

// MethodNames lists the methods that are meant for a loss or, if the loss is
// nil, for any problem without Equalities.
func MethodNames(loss core.Loss) []string {
	if loss == nil {
		return namesFor(smooth | nonsmooth)
	}
	return namesFor(aimOf(loss))
}

// EqualityMethodNames lists the methods for a problem with Equalities.
func EqualityMethodNames() []string { return namesFor(constrained) }

func namesFor(wanted aim) (names []string) {
	for _, e := range methods {
		if e.aim&wanted != 0 {
			names = append(names, e.name)
		}
	}
	return names
}

func aimOf(loss core.Loss) aim {
	switch loss.(type) {
	case convex.Piecewise, convex.Kinked:
		return nonsmooth
	}
	return smooth
}

// aims returns what a method was designed for. The name of the caller's own says nothing.
func aims(method Method) aim {
	switch method.(type) {
	case *ownMethod, proxgrad.FISTA, *proxgrad.FISTA:
		return smooth
	}
	e, _ := lookUp(method.Name())
	return e.aim
}

func lookUp(name string) (entry, error) {
	if k := slices.IndexFunc(methods, func(e entry) bool { return e.name == name }); k >= 0 {
		return methods[k], nil
	}
	return entry{}, fmt.Errorf("unknown method %q: choose one of %s", name, strings.Join(namesFor(^0), ", "))
}

// ParameterNames lists the parameters that MethodByName takes for a method.
func ParameterNames(method string) []string {
	var p parameters
	if e, err := lookUp(method); err == nil {
		e.build(&p)
	}
	return p.known
}

// MethodByName returns a method with parameters given as text, such as
// {"bundle": "8"}. Any that are left out take their defaults.
func MethodByName(name string, given map[string]string) (Method, error) {
	e, err := lookUp(name)
	if err != nil {
		return nil, err
	}
	p := parameters{given: given}
	method := e.build(&p)
	if err = p.finish(); err == nil {
		err = method.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return method, nil
}

// CheckMethod reports a bad parameter, or a method that cannot take the loss in
// a problem without Equalities. Solve makes the same checks.
func CheckMethod(method Method, loss core.Loss) error {
	return cmp.Or(checkConstraint(method, core.Problem{Loss: loss}), checkLoss(method, loss))
}

func checkConstraint(method Method, problem core.Problem) error {
	want, fault := smooth|nonsmooth, "is for problems with equality constraints"
	names := MethodNames(problem.Loss)
	if problem.Equalities != nil {
		if aimOf(problem.Loss) == nonsmooth {
			return errors.New("a problem with equality constraints needs a smooth loss")
		}
		want, fault, names = constrained, "cannot take equality constraints", EqualityMethodNames()
	}
	if aims(method)&want == 0 {
		return fmt.Errorf("the method %s %s: choose one of %s", method.Name(), fault, strings.Join(names, ", "))
	}
	return nil
}

func checkLoss(method Method, loss core.Loss) error {
	if err := method.Check(); err != nil {
		return fmt.Errorf("%s: %w", method.Name(), err)
	}
	if names := MethodNames(loss); aimOf(loss) == nonsmooth && aims(method)&nonsmooth == 0 {
		return fmt.Errorf("the method %s needs a smooth loss: for this one, choose one of %s", method.Name(), strings.Join(names, ", "))
	}
	return nil
}
