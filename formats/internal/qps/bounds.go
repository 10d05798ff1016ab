package qps

import (
	"math"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// boundLine reads a line of BOUNDS: a type, the name of a set if there is one, a column and, for some types, a value.
func (p *parser) boundLine(fields []string) error {
	kind := strings.ToUpper(fields[0])
	var names []string // of the set, if it has one, and of the column
	var value float64
	var err error
	switch kind {
	case "LO", "UP", "FX":
		names, value, err = p.boundWithValue(fields)
	case "FR", "MI", "PL":
		names, err = p.boundWithoutValue(fields)
	case "BV", "LI", "UI", "SC", "SI":
		err = message.New(diagnostic.Unsupported, "the bound type %s is not supported: integer and semi-continuous variables are not convex", kind)
	default:
		err = malformedf("the bound type is %s, but must be LO, UP, FX, FR, MI or PL", text.Quote(kind))
	}
	if err != nil {
		return err
	}
	if len(names) == 2 {
		if err := p.inSet(names[0]); err != nil {
			return err
		}
	}
	return p.setBound(p.columnNamed(names[len(names)-1]), kind, value)
}

// boundWithValue returns the names and the value on a line whose type of bound needs a value.
func (p *parser) boundWithValue(fields []string) (names []string, value float64, err error) {
	const want = "a type, a set's name, a column and a value"
	if len(fields) != 3 && len(fields) != 4 {
		return nil, 0, p.wrongFields(fields, want)
	}
	names = fields[1 : len(fields)-1]
	value, err = bound(fields[len(fields)-1])
	if err != nil {
		return nil, 0, err
	}
	if _, isColumn := p.columnIndex[names[0]]; isColumn || len(names) == 2 {
		return names, value, nil
	}
	// The line's only name introduces a new variable, unless it names the set of bounds and the column is missing.
	if p.set != nil && *p.set == names[0] {
		return nil, 0, p.wrongFields(fields, want)
	}
	if !p.warnedOfBound {
		p.warnedOfBound = true
		warning := message.New(diagnostic.Guessed, "line %d: %s is taken for a new variable; if it names the set of bounds, the line lacks a column", message.Line(p.line), text.Quote(names[0]))
		p.warnings = append(p.warnings, message.At(warning, message.Column(names[0])))
	}
	return names, value, nil
}

// boundWithoutValue returns the names on a line whose type of bound needs no value. Some writers add a value, which means nothing.
func (p *parser) boundWithoutValue(fields []string) (names []string, err error) {
	names = fields[1:]
	switch len(names) {
	case 1:
		return names, nil
	case 2:
		_, firstIsColumn := p.columnIndex[names[0]]
		_, secondIsColumn := p.columnIndex[names[1]]
		if _, err := bound(names[1]); err == nil && firstIsColumn && !secondIsColumn {
			return names[:1], nil
		}
		return names, nil
	case 3:
		_, err := bound(names[2])
		return names[:2], err
	}
	return nil, p.wrongFields(fields, "a type, a set's name and a column")
}

// setBound gives column j a bound of the kind.
func (p *parser) setBound(j int, kind string, value float64) error {
	c := &p.columns[j]
	switch kind {
	case "LO":
		c.lower = value
	case "UP":
		c.upper = value
		c.upperLine = p.line
	case "FX":
		c.lower, c.upper = value, value
	case "FR":
		c.lower, c.upper = math.Inf(-1), math.Inf(1)
	case "MI":
		c.lower = math.Inf(-1)
	case "PL":
		c.upper = math.Inf(1)
	}
	if kind != "UP" && kind != "PL" {
		c.hasLower = true
	}
	if math.IsInf(c.lower, 1) || math.IsInf(c.upper, -1) {
		err := message.New(diagnostic.InvalidValue, "the %s bound on %s is %v, which no number can meet", kind, text.Quote(c.name), value)
		return message.At(err, message.Column(c.name), message.Index(j))
	}
	return nil
}
