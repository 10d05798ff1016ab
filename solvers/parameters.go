package solvers

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/solvers/lagrange"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// parameters reads a method's parameters from text. It records every name that it is asked for, so building a method from
// the table also lists the parameters that the method takes. A reader returns a parameter's default if it was not given.
type parameters struct {
	given map[string]string
	known []string // the names that have been asked for
	err   error    // the first invalid value
}

// text returns the text of a parameter, and whether it was given.
func (p *parameters) text(name string) (string, bool) {
	p.known = append(p.known, name)
	text, ok := p.given[name]
	return text, ok
}

// fail records that a parameter has an invalid value, unless an error is already recorded. valid describes the values that
// it can take.
func (p *parameters) fail(name, valid string) {
	if p.err == nil {
		p.err = message.New(diagnostic.InvalidOption, "%s is %q, but must be %s", name, p.given[name], valid)
	}
}

// finish returns an error if a parameter was given that the method never asked for, or if a value was invalid.
func (p *parameters) finish() error {
	for _, name := range slices.Sorted(maps.Keys(p.given)) {
		if !slices.Contains(p.known, name) {
			return message.New(diagnostic.InvalidOption, "unknown parameter %q: it takes %s", name, cmp.Or(strings.Join(p.known, ", "), "none"))
		}
	}
	return p.err
}

// number reads a parameter that may be any number. It returns nil if the parameter was not given.
func (p *parameters) number(name string) *float64 {
	text, ok := p.text(name)
	if !ok {
		return nil
	}
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		p.fail(name, "a number")
	}
	return &v
}

// positive reads a number above 0, and returns 0 if the parameter was not given. It refuses an explicit 0, which the method
// would mistake for a request for its default.
func (p *parameters) positive(name string) float64 {
	v := p.number(name)
	if v == nil {
		return 0
	}
	if !(*v > 0) {
		p.fail(name, "above 0")
	}
	return *v
}

// count reads a whole number from 1 up, and returns 0 if the parameter was not given.
func (p *parameters) count(name string) int {
	text, ok := p.text(name)
	n, err := strconv.Atoi(text)
	if ok && (err != nil || n < 1) {
		p.fail(name, "a whole number from 1 up")
	}
	return n
}

// isSecond reads a parameter that is one of two words, of which the first is the default. It reports whether the second was
// given.
func (p *parameters) isSecond(name, first, isSecond string) bool {
	text, ok := p.text(name)
	if ok && text != first && text != isSecond {
		p.fail(name, first+" or "+isSecond)
	}
	return text == isSecond
}

// boolean reads a parameter that is "true" or "false".
func (p *parameters) boolean(name string, byDefault bool) bool {
	return p.isSecond(name, strconv.FormatBool(byDefault), strconv.FormatBool(!byDefault)) != byDefault
}

func (p *parameters) lineSearch() core.LineSearch {
	return core.LineSearch{
		Lipschitz: p.positive("lipschitz"), Fixed: p.boolean("fixed-step", false),
		Increase: p.positive("increase"), Decrease: p.positive("decrease"),
	}
}

func (p *parameters) convexity() core.Convexity {
	return core.Convexity{Loss: *cmp.Or(p.number("loss-mu"), new(0.0)), Penalty: p.number("penalty-mu")}
}

func (p *parameters) overAPG() bool { return p.isSecond("over", "fista", "apg") }

func (p *parameters) fista(monotone bool) proxgrad.FISTA {
	return proxgrad.FISTA{Monotone: monotone, Damping: p.positive("damping"), LineSearch: p.lineSearch()}
}

// restarted returns FISTA with a restart rule. keepStep is the default for the parameter keep-step.
func (p *parameters) restarted(rule proxgrad.Restart, keepStep bool) proxgrad.FISTA {
	keepStep = p.boolean("keep-step", keepStep)
	m := p.fista(false)
	m.Restart, m.KeepStep = rule, keepStep
	return m
}

func (p *parameters) bundle() memory.Bundle {
	return memory.Bundle{Size: p.count("bundle"), MaxNorm: p.isSecond("replace", "cyclic", "max-norm"), InnerSteps: p.count("inner-steps")}
}

// agmm returns one of the four forms of AGMM: with or without a bundle, and with or without restarts.
func (p *parameters) agmm(withMemory, restarted bool) memory.AGMM {
	m := memory.AGMM{Bundle: memory.Bundle{Size: 1}}
	if withMemory {
		m.Bundle, m.NewtonSteps = p.bundle(), p.count("newton-steps")
	}
	if restarted {
		m.Restart = &memory.Restart{Growth: p.positive("growth"), Contraction: p.positive("contraction"), Factor: p.positive("factor")}
		m.Restart.Hard = withMemory && p.isSecond("restart", "soft", "hard")
	} else {
		m.Convexity = p.convexity()
	}
	m.LineSearch = p.lineSearch()
	return m
}

func (p *parameters) schedule() lagrange.Schedule {
	return lagrange.Schedule{
		Weight: p.positive("weight"), Accuracy: p.positive("accuracy"), Diameter: p.positive("diameter"),
		First: p.positive("first"), Decay: p.positive("decay"), Lipschitz: p.positive("lipschitz"),
	}
}
