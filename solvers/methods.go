package solvers

import (
	"cmp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/solvers/lagrange"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

// Method is an algorithm together with its parameters. Get one from a sub-package of solvers, from [MethodByName], or from
// [NewMethod] for an algorithm of your own. A Method holds no state, so it can serve any number of solves at once.
type Method interface {
	// Name returns the method's name, which for a built-in method is the one that MethodByName and the command line take.
	Name() string
	// Check returns an error if a parameter is out of range. Solve calls it.
	Check() error
	// Start begins a run inside Solve.
	//
	// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run a method,
	// set it as Settings.Method and call [Solve]. To write one, use [NewMethod].
	Start(o *oracle.Oracle, start *oracle.Point) oracle.Run
}

// problemKinds is a set of kinds of problem, such as the kinds that a method was designed for. A method for nonsmooth
// losses can also run on smooth ones.
type problemKinds int

const (
	smooth      problemKinds = 1 << iota // a smooth loss, without Equalities
	nonsmooth                            // a nonsmooth loss, without Equalities
	constrained                          // a smooth loss, with Equalities
)

// namedMethod is an entry in the table of built-in methods.
type namedMethod struct {
	name  string
	kinds problemKinds               // the problems that the method was designed for
	build func(p *parameters) Method // makes the method, reading each of its parameters
}

// methods lists the built-in methods, in the order in which they are shown to users.
var methods = []namedMethod{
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
		return proxpoint.MPB{Cuts: p.count("cuts"), Step: p.positive("step"), Delta: p.positive("delta"), Reset: p.boolean("reset", false)}
	}},
	{"subgradient", nonsmooth, func(p *parameters) Method { return proxpoint.Subgradient{Step: p.positive("step")} }},
	{"ialm", constrained, func(p *parameters) Method { return lagrange.IALM{Schedule: p.schedule()} }},
	{"ifalm", constrained, func(p *parameters) Method {
		return lagrange.IFALM{Schedule: p.schedule(), Radius: p.positive("radius"), Restart: p.boolean("restart", false)}
	}},
	{"lpalm", constrained, func(p *parameters) Method {
		return lagrange.LPALM{Weight: p.positive("weight"), Lipschitz: p.positive("lipschitz")}
	}},
	{"lu-zhou", constrained, func(p *parameters) Method {
		return lagrange.LuZhou{Schedule: p.schedule(), Growth: p.positive("growth")}
	}},
}

// MethodNames lists the names of the built-in methods that are designed for the loss, in a problem without Equalities. For
// a nil loss it lists the methods for both smooth and nonsmooth losses.
func MethodNames(loss core.Loss) []string {
	if loss == nil {
		return namesFor(smooth | nonsmooth)
	}
	return namesFor(kindOf(loss))
}

// EqualityMethodNames lists the names of the built-in methods for a problem with Equalities.
func EqualityMethodNames() []string { return namesFor(constrained) }

// namesFor lists the built-in methods that are designed for any of the wanted kinds of problem.
func namesFor(wanted problemKinds) (names []string) {
	for _, e := range methods {
		if e.kinds&wanted != 0 {
			names = append(names, e.name)
		}
	}
	return names
}

// kindOf returns smooth or nonsmooth, whichever the loss is.
func kindOf(loss core.Loss) problemKinds {
	switch loss.(type) {
	case convex.Piecewise, convex.Kinked:
		return nonsmooth
	}
	return smooth
}

// kindsFor returns the kinds of problem that a method was designed for. A user's own method, and FISTA with a user's
// restart rule, can have any name, so they are recognised by their types.
func kindsFor(method Method) problemKinds {
	switch method.(type) {
	case *ownMethod, proxgrad.FISTA, *proxgrad.FISTA:
		return smooth
	}
	e, _ := lookUp(method.Name())
	return e.kinds
}

// lookUp returns the built-in method with the given name.
func lookUp(name string) (namedMethod, error) {
	if k := slices.IndexFunc(methods, func(e namedMethod) bool { return e.name == name }); k >= 0 {
		return methods[k], nil
	}
	return namedMethod{}, message.New(diagnostic.InvalidOption, "unknown method %q: choose one of %s", name, strings.Join(namesFor(^0), ", "))
}

// ParameterNames lists the parameters that MethodByName takes for a method. It returns nil for an unknown method.
func ParameterNames(method string) []string {
	var p parameters
	if e, err := lookUp(method); err == nil {
		e.build(&p)
	}
	return p.known
}

// MethodByName returns the built-in method with the given name, and with parameters given as text, such as {"bundle": "8"}.
// Parameters that are left out take their defaults. It returns an error for an unknown name or parameter, and for a value
// that is out of range.
func MethodByName(name string, given map[string]string) (Method, error) {
	e, err := lookUp(name)
	if err != nil {
		return nil, err
	}
	p := parameters{given: given}
	method := e.build(&p)
	err = p.finish()
	if err == nil {
		err = method.Check()
	}
	if err != nil {
		return nil, message.Wrap("%s: %w", name, err)
	}
	return method, nil
}

// CheckMethod returns an error if the method has a bad parameter, or cannot solve a problem that has this loss and no
// Equalities. A nil loss stands for a smooth one. Solve makes the same checks.
func CheckMethod(method Method, loss core.Loss) error {
	return cmp.Or(checkConstraint(method, core.Problem{Loss: loss}), checkLoss(method, loss))
}

// checkConstraint returns an error unless the method and the problem agree on whether there are equality constraints.
func checkConstraint(method Method, problem core.Problem) error {
	isConstrained := problem.Equalities != nil
	switch {
	case !isConstrained && kindsFor(method)&(smooth|nonsmooth) == 0:
		return unsuitable(method, "is for problems with equality constraints:", MethodNames(problem.Loss))
	case isConstrained && kindOf(problem.Loss) == nonsmooth:
		return message.New(diagnostic.Unsupported, "a problem with equality constraints needs a smooth loss")
	case isConstrained && kindsFor(method)&constrained == 0:
		return unsuitable(method, "cannot take equality constraints:", EqualityMethodNames())
	}
	return nil
}

// checkLoss returns an error if the method has a bad parameter, or needs a smooth loss and has a nonsmooth one.
func checkLoss(method Method, loss core.Loss) error {
	if err := method.Check(); err != nil {
		return message.Wrap("%s: %w", method.Name(), err)
	}
	if kindOf(loss) == nonsmooth && kindsFor(method)&nonsmooth == 0 {
		return unsuitable(method, "needs a smooth loss: for this one,", MethodNames(loss))
	}
	return nil
}

// unsuitable returns the error for a method that cannot solve a problem, with the reason and the names of the methods that
// can.
func unsuitable(method Method, reason string, others []string) error {
	return message.New(diagnostic.InvalidOption, "the method %s %s choose one of %s", method.Name(), reason, strings.Join(others, ", "))
}
