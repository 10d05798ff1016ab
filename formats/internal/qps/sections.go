package qps

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// infinite is the size from which a bound counts as none.
const infinite = 1e20

type parser struct {
	fixed   bool
	line    int
	section string
	seen    map[string]bool
	set     *string // the name of this section's set of values

	name, objective, hessianSection string
	maximize, doubtedBound          bool
	senseComment                    int // the line of the comment that set maximize, or 0
	rowIndex, columnIndex           map[string]int
	rows                            []row
	columns                         []column
	entries, hessian                []entry
	warnings                        []*diagnostic.Diagnostic
}

type row struct {
	name             string
	kind             byte // N, L, G or E
	rhs, span        float64
	hasRHS, hasRange bool
}

type column struct {
	name         string
	lower, upper float64
	hasLower     bool
	upperLine    int
}

type entry struct {
	i, j  int
	value float64
	line  int
}

func newParser(fixed bool) *parser {
	return &parser{fixed: fixed, seen: map[string]bool{}, rowIndex: map[string]int{}, columnIndex: map[string]int{}}
}

func (p *parser) wrongFields(fields []string, want string) error {
	return fmt.Errorf("a line of %s needs %s, but this has %d fields", p.section, want, len(fields))
}

// number takes Fortran's 1.5D+3 too.
func number(field string) (float64, error) {
	v, err := text.Number(field)
	if err != nil {
		if fortran, again := text.Number(strings.NewReplacer("D", "e", "d", "e").Replace(field)); again == nil {
			return fortran, nil
		}
		return 0, fmt.Errorf("the value %w", err)
	}
	return v, nil
}

// bound is a number that may be infinite.
func bound(field string) (float64, error) {
	v, err := number(field)
	if word := strings.ToLower(strings.TrimLeft(field, "+-")); word == "inf" || word == "infinity" || math.Abs(v) >= infinite {
		if field[0] == '-' {
			return math.Inf(-1), nil
		}
		return math.Inf(1), nil
	}
	return v, err
}

func (p *parser) nameLine([]string) error {
	return errors.New("there is data before ROWS, outside any section")
}

// senses says of each word for one whether it maximises.
var senses = map[string]bool{"MAX": true, "MAXIMIZE": true, "MAXIMISE": true, "MIN": false, "MINIMIZE": false, "MINIMISE": false}

func (p *parser) senseLine(fields []string) error {
	word := strings.ToUpper(strings.Join(fields, " "))
	maximize, known := senses[word]
	if !known {
		return fmt.Errorf("the sense is %s, but must be MIN or MAX", text.Quote(word))
	}
	p.maximize, p.senseComment = maximize, 0
	return nil
}

// comment reads "*SENSE:Maximize" above the first section, which is the only place where
// PuLP records the sense. An OBJSENSE section overrides it.
func (p *parser) comment(line string) {
	word, isSense := strings.CutPrefix(strings.ToUpper(strings.TrimSpace(line[1:])), "SENSE:")
	if isSense && p.section == "" && senses[strings.TrimSpace(word)] {
		p.maximize, p.senseComment = true, p.line
	}
}

func (p *parser) objectiveLine(fields []string) error {
	if len(fields) != 1 {
		return p.wrongFields(fields, "a row's name")
	}
	p.objective = fields[0]
	return nil
}

func (p *parser) rowLine(fields []string) error {
	if len(fields) != 2 {
		return p.wrongFields(fields, "a type and a name")
	}
	kind, name := strings.ToUpper(fields[0]), fields[1]
	if len(kind) != 1 || !strings.Contains("NLGE", kind) {
		return fmt.Errorf("the row type is %s, but must be N, L, G or E", text.Quote(kind))
	}
	if _, twice := p.rowIndex[name]; twice {
		return fmt.Errorf("the row %s is declared twice", text.Quote(name))
	}
	if kind == "N" && p.objective == "" {
		p.objective = name
	}
	p.rowIndex[name], p.rows = len(p.rows), append(p.rows, row{name: name, kind: kind[0]})
	return nil
}

// columnNamed creates the column if it is new.
func (p *parser) columnNamed(name string) int {
	j, known := p.columnIndex[name]
	if !known {
		j = len(p.columns)
		p.columnIndex[name], p.columns = j, append(p.columns, column{name: name, upper: math.Inf(1)})
	}
	return j
}

// pairs reads one or two pairs of a row and a value.
func (p *parser) pairs(fields []string, parse func(string) (float64, error), use func(i int, value float64) error) error {
	for ; len(fields) > 0; fields = fields[2:] {
		i, known := p.rowIndex[fields[0]]
		if !known {
			return fmt.Errorf("the row %s is not in ROWS", text.Quote(fields[0]))
		}
		value, err := parse(fields[1])
		if err == nil {
			err = use(i, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) columnLine(fields []string) error {
	if len(fields) >= 3 && strings.EqualFold(fields[len(fields)-2], "'MARKER'") {
		return fmt.Errorf("the MARKER %s is not supported: integer variables and special ordered sets are not convex", fields[len(fields)-1])
	}
	if len(fields) != 3 && len(fields) != 5 {
		return p.wrongFields(fields, "a column, and one or two pairs of a row and a value")
	}
	j := p.columnNamed(fields[0])
	return p.pairs(fields[1:], number, func(i int, value float64) error {
		p.entries = append(p.entries, entry{i, j, value, p.line})
		return nil
	})
}

// inSet refuses a second set of values, which would be another problem.
func (p *parser) inSet(name string) error {
	if p.set == nil {
		p.set = &name
	}
	if *p.set != name {
		return fmt.Errorf("%s has a second set, %s, after %s, but only one is supported", p.section, text.Quote(name), text.Quote(*p.set))
	}
	return nil
}

// rowValues reads a line of RHS or RANGES, whose set may have no name.
func (p *parser) rowValues(fields []string, field func(*row) (*float64, *bool)) error {
	if len(fields) < 2 || len(fields) > 5 {
		return p.wrongFields(fields, "a set's name, and one or two pairs of a row and a value")
	}
	if len(fields)%2 == 1 {
		if err := p.inSet(fields[0]); err != nil {
			return err
		}
		fields = fields[1:]
	}
	return p.pairs(fields, bound, func(i int, value float64) error {
		to, given := field(&p.rows[i])
		if *given {
			return fmt.Errorf("%s names the row %s twice", p.section, text.Quote(p.rows[i].name))
		}
		*to, *given = value, true
		return nil
	})
}

func (p *parser) rhsLine(fields []string) error {
	return p.rowValues(fields, func(r *row) (*float64, *bool) { return &r.rhs, &r.hasRHS })
}

func (p *parser) rangeLine(fields []string) error {
	return p.rowValues(fields, func(r *row) (*float64, *bool) { return &r.span, &r.hasRange })
}

func (p *parser) boundLine(fields []string) error {
	kind, rest, value := strings.ToUpper(fields[0]), fields[1:], 0.0
	switch kind {
	case "BV", "LI", "UI", "SC", "SI":
		return fmt.Errorf("the bound type %s is not supported: integer and semi-continuous variables are not convex", kind)
	case "LO", "UP", "FX":
		if len(rest) != 2 && len(rest) != 3 {
			return p.wrongFields(fields, "a type, a set's name, a column and a value")
		}
		var err error
		if value, err = bound(rest[len(rest)-1]); err != nil {
			return err
		}
		if _, column := p.columnIndex[rest[0]]; len(rest) == 2 && !column {
			if p.set != nil && *p.set == rest[0] {
				return p.wrongFields(fields, "a type, a set's name, a column and a value")
			}
			if !p.doubtedBound {
				p.doubtedBound = true
				p.warnings = append(p.warnings, message.New(diagnostic.Guessed, "line %d: %s is taken for a new variable; if it names the set of bounds, the line lacks a column", p.line, text.Quote(rest[0])))
			}
		}
		rest = rest[:len(rest)-1]
	case "FR", "MI", "PL":
		if len(rest) == 0 || len(rest) > 3 {
			return p.wrongFields(fields, "a type, a set's name and a column")
		}
		// Some writers add a value, which means nothing.
		_, first := p.columnIndex[rest[0]]
		_, last := p.columnIndex[rest[len(rest)-1]]
		_, err := bound(rest[len(rest)-1])
		if len(rest) == 3 && err != nil {
			return err
		}
		if len(rest) == 3 || len(rest) == 2 && first && !last && err == nil {
			rest = rest[:len(rest)-1]
		}
	default:
		return fmt.Errorf("the bound type is %s, but must be LO, UP, FX, FR, MI or PL", text.Quote(kind))
	}
	if len(rest) == 2 {
		if err := p.inSet(rest[0]); err != nil {
			return err
		}
	}
	j := p.columnNamed(rest[len(rest)-1])
	c := &p.columns[j]
	switch kind {
	case "LO":
		c.lower = value
	case "UP":
		c.upper, c.upperLine = value, p.line
	case "FX":
		c.lower, c.upper = value, value
	case "FR":
		c.lower, c.upper = math.Inf(-1), math.Inf(1)
	case "MI":
		c.lower = math.Inf(-1)
	case "PL":
		c.upper = math.Inf(1)
	}
	c.hasLower = c.hasLower || kind != "UP" && kind != "PL"
	if math.IsInf(c.lower, 1) || math.IsInf(c.upper, -1) {
		return fmt.Errorf("the %s bound on %s is %v, which no number can meet", kind, text.Quote(c.name), value)
	}
	return nil
}

func (p *parser) hessianLine(fields []string) error {
	if len(fields) != 3 && len(fields) != 5 {
		return p.wrongFields(fields, "two columns and a value")
	}
	i := p.columnNamed(fields[0])
	for fields = fields[1:]; len(fields) > 0; fields = fields[2:] {
		value, err := number(fields[1])
		if err != nil {
			return err
		}
		p.hessian = append(p.hessian, entry{i, p.columnNamed(fields[0]), value, p.line})
	}
	return nil
}
