package qps

import (
	"math"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// infinite is the magnitude from which a bound counts as infinite.
const infinite = 1e20

// parser is the state of reading a file in one layout.
type parser struct {
	fixed   bool            // whether the fields are at fixed positions, rather than separated by spaces
	line    int             // the number of the current line, from 1
	fields  []string        // storage for the fields of the current line
	section string          // the current section, or "" before the first
	ended   bool            // whether ENDATA has been read since the current section began
	seen    map[string]bool // the sections so far
	set     *string         // the name of the current section's set of values, or nil until it is known

	name           string // of the problem
	objective      string // the name of the objective's row
	hessianSection string // the name of the section that gave the Hessian, or ""
	maximize       bool
	senseComment   int  // the line of the comment that set maximize, or 0
	warnedOfBound  bool // whether a line of BOUNDS that may lack its column has been warned of

	rowIndex, columnIndex map[string]int // positions in rows and in columns, by name
	rows                  []row
	columns               []column
	entries               []entry // of the objective and the constraints: i is a row, and j a column
	hessian               []entry // i and j are columns
	warnings              []*diagnostic.Diagnostic
}

// row is the objective or a constraint.
type row struct {
	name string
	kind byte // N for no bound, L for ≤, G for ≥, or E for =
	// rhs is the right-hand side, and span is the row's value in RANGES.
	rhs, span        float64
	hasRHS, hasRange bool
}

// column is a variable.
type column struct {
	name         string
	lower, upper float64
	hasLower     bool // whether the file gave a lower bound
	upperLine    int  // the line of its UP bound
}

// entry is an entry of a matrix, with the line that gave it.
type entry struct {
	i, j  int
	value float64
	line  int
}

func newParser(fixed bool) *parser {
	return &parser{fixed: fixed, seen: map[string]bool{}, rowIndex: map[string]int{}, columnIndex: map[string]int{}}
}

// wrongFields returns the error for a line with the wrong number of fields. want says what the line needs.
func (p *parser) wrongFields(fields []string, want string) error {
	return malformedf("a line of %s needs %s, but this has %d fields", p.section, want, len(fields))
}

// number parses a finite number, which may have an exponent as Fortran writes it, such as 1.5D+3.
func number(field string) (float64, error) {
	v, err := text.Number(field)
	if err != nil {
		if fortran, again := text.Number(strings.NewReplacer("D", "e", "d", "e").Replace(field)); again == nil {
			return fortran, nil
		}
		return 0, message.New(diagnostic.InvalidValue, "the value %w", err)
	}
	return v, nil
}

// bound parses a number that may be infinite.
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

// nameLine refuses a line of data in the section NAME, which has none.
func (p *parser) nameLine([]string) error {
	return malformedf("there is data before ROWS, outside any section")
}

// senses says, for each word that gives the sense of the objective, whether it means to maximise.
var senses = map[string]bool{"MAX": true, "MAXIMIZE": true, "MAXIMISE": true, "MIN": false, "MINIMIZE": false, "MINIMISE": false}

// senseLine reads the line of OBJSENSE.
func (p *parser) senseLine(fields []string) error {
	word := strings.ToUpper(strings.Join(fields, " "))
	maximize, known := senses[word]
	if !known {
		return malformedf("the sense is %s, but must be MIN or MAX", text.Quote(word))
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

// objectiveLine reads the line of OBJNAME, which names the objective's row.
func (p *parser) objectiveLine(fields []string) error {
	if len(fields) != 1 {
		return p.wrongFields(fields, "a row's name")
	}
	p.objective = fields[0]
	return nil
}

// rowLine reads a line of ROWS. The first row of type N is the objective, unless OBJNAME named another.
func (p *parser) rowLine(fields []string) error {
	if len(fields) != 2 {
		return p.wrongFields(fields, "a type and a name")
	}
	kind, name := strings.ToUpper(fields[0]), fields[1]
	if len(kind) != 1 || !strings.Contains("NLGE", kind) {
		return malformedf("the row type is %s, but must be N, L, G or E", text.Quote(kind))
	}
	if _, twice := p.rowIndex[name]; twice {
		return malformedf("the row %s is declared twice", text.Quote(name))
	}
	if kind == "N" && p.objective == "" {
		p.objective = name
	}
	p.rowIndex[name] = len(p.rows)
	p.rows = append(p.rows, row{name: name, kind: kind[0]})
	return nil
}

// columnNamed returns the position of the column with the name. It adds the column, with the bounds 0 and +∞, if it is new.
func (p *parser) columnNamed(name string) int {
	j, known := p.columnIndex[name]
	if !known {
		j = len(p.columns)
		p.columnIndex[name] = j
		p.columns = append(p.columns, column{name: name, upper: math.Inf(1)})
	}
	return j
}

// pairs reads one or two pairs of a row's name and a value, and calls use with each row's position and parsed value.
func (p *parser) pairs(fields []string, parse func(string) (float64, error), use func(i int, value float64) error) error {
	for ; len(fields) > 0; fields = fields[2:] {
		i, known := p.rowIndex[fields[0]]
		if !known {
			return malformedf("the row %s is not in ROWS", text.Quote(fields[0]))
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

// columnLine reads a line of COLUMNS.
func (p *parser) columnLine(fields []string) error {
	if len(fields) >= 3 && strings.EqualFold(fields[len(fields)-2], "'MARKER'") {
		return message.New(diagnostic.Unsupported, "the MARKER %s is not supported: integer variables and special ordered sets are not convex", fields[len(fields)-1])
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

// inSet records the name of the section's set of values. It refuses a second set, which would be another problem.
func (p *parser) inSet(name string) error {
	if p.set == nil {
		p.set = &name
	}
	if *p.set != name {
		return message.New(diagnostic.Unsupported, "%s has a second set, %s, after %s, but only one is supported", p.section, text.Quote(name), text.Quote(*p.set))
	}
	return nil
}

// rowValues reads a line of RHS or RANGES, whose set may have no name. The function field returns where a row keeps the
// section's value, and its flag for having been given one.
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
			return malformedf("%s names the row %s twice", p.section, text.Quote(p.rows[i].name))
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

// hessianLine reads a line of QUADOBJ, QMATRIX or QSECTION: a column, and one or two pairs of a column and a value.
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
