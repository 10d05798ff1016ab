package solvers

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/solvers/lagrange"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// parameters reads a method's parameters from text. It notes each name that it
// is asked for, so that a method's entry in the table is also its list of names.
type parameters struct {
	given map[string]string
	known []string
	err   error
}

func (p *parameters) text(name string) (string, bool) {
	p.known = append(p.known, name)
	text, ok := p.given[name]
	return text, ok
}

func (p *parameters) fail(name, valid string) {
	p.err = cmp.Or(p.err, fmt.Errorf("%s is %q, but must be %s", name, p.given[name], valid))
}

func (p *parameters) finish() error {
	for _, name := range slices.Sorted(maps.Keys(p.given)) {
		if !slices.Contains(p.known, name) {
			return fmt.Errorf("unknown parameter %q: it takes %s", name, cmp.Or(strings.Join(p.known, ", "), "none"))
		}
	}
	return p.err
}

// number returns nil for a parameter that was not given.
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

// positive refuses 0, which a method would take for its default.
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

func (p *parameters) count(name string) int {
	text, ok := p.text(name)
	n, err := strconv.Atoi(text)
	if ok && (err != nil || n < 1) {
		p.fail(name, "a whole number from 1 up")
	}
	return n
}

// second reports whether a parameter is the second of two choices.
func (p *parameters) second(name, first, second string) bool {
	text, ok := p.text(name)
	if ok && text != first && text != second {
		p.fail(name, first+" or "+second)
	}
	return text == second
}

func (p *parameters) toggle(name string, byDefault bool) bool {
	return p.second(name, strconv.FormatBool(byDefault), strconv.FormatBool(!byDefault)) != byDefault
}

func (p *parameters) lineSearch() core.LineSearch {
	return core.LineSearch{
		Lipschitz: p.positive("lipschitz"), Fixed: p.toggle("fixed-step", false),
		Increase: p.positive("increase"), Decrease: p.positive("decrease"),
	}
}

func (p *parameters) convexity() core.Convexity {
	return core.Convexity{Loss: *cmp.Or(p.number("loss-mu"), new(0.0)), Penalty: p.number("penalty-mu")}
}

func (p *parameters) overAPG() bool { return p.second("over", "fista", "apg") }

func (p *parameters) fista(monotone bool) proxgrad.FISTA {
	return proxgrad.FISTA{Monotone: monotone, Damping: p.positive("damping"), LineSearch: p.lineSearch()}
}

func (p *parameters) restarted(rule proxgrad.Restart, keepStep bool) proxgrad.FISTA {
	keepStep = p.toggle("keep-step", keepStep)
	m := p.fista(false)
	m.Restart, m.KeepStep = rule, keepStep
	return m
}

func (p *parameters) bundle() memory.Bundle {
	return memory.Bundle{Size: p.count("bundle"), MaxNorm: p.second("replace", "cyclic", "max-norm"), InnerSteps: p.count("inner-steps")}
}

func (p *parameters) agmm(withMemory, restarted bool) memory.AGMM {
	m := memory.AGMM{Bundle: memory.Bundle{Size: 1}}
	if withMemory {
		m.Bundle, m.NewtonSteps = p.bundle(), p.count("newton-steps")
	}
	if restarted {
		m.Restart = &memory.Restart{Growth: p.positive("growth"), Contraction: p.positive("contraction"), Factor: p.positive("factor")}
		m.Restart.Hard = withMemory && p.second("restart", "soft", "hard")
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
