// Package qps reads linear and quadratic programs in the MPS format and its
// extension QPS, in the fixed layout or the free one.
package qps

import (
	"cmp"
	"io"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/memory"
)

// File is the problem in a file, with the names of its variables (Columns) and of its constraints (Rows).
type File struct {
	Problem       core.QP
	Name          string
	Columns, Rows []string
	Warnings      []*diagnostic.Diagnostic
}

// Read reads a whole file. It first takes the fields of a line to be its words, as the free layout does. Names in the
// fixed layout may hold spaces, so a file that makes no sense in that way is read again with its fields at fixed positions.
//
// The text may take a tenth of the available bytes of memory, which leaves room for what is parsed from it.
func Read(r io.Reader, available int64) (*File, error) {
	var content strings.Builder
	size, err := io.Copy(&content, io.LimitReader(r, available/10+1))
	if err != nil {
		return nil, err
	}
	if size > available/10 {
		return nil, message.New(diagnostic.TooLarge, "the text is over %sB, which is too large for the %sB of memory that is available",
			memory.Figure(float64(available/10)), memory.Figure(float64(available)))
	}
	free := newParser(false)
	file, freeErr := free.parse(content.String())
	if freeErr == nil {
		return file, nil
	}
	fixed := newParser(true)
	file, fixedErr := fixed.parse(content.String())
	if fixedErr == nil || fixed.line > free.line { // the layout that gets further is the likelier one
		return file, fixedErr
	}
	return nil, freeErr
}

// malformedf returns the error for a file that breaks the rules of the format.
func malformedf(format string, args ...any) error {
	return message.New(diagnostic.Malformed, format, args...)
}

// sections has, for each section's name, the method that reads a line of that section from its fields.
var sections = map[string]func(*parser, []string) error{
	"NAME": (*parser).nameLine, "OBJSENSE": (*parser).senseLine, "OBJSENCE": (*parser).senseLine, "OBJNAME": (*parser).objectiveLine,
	"ROWS": (*parser).rowLine, "LAZYCONS": (*parser).rowLine, "COLUMNS": (*parser).columnLine, "RHS": (*parser).rhsLine, "RANGES": (*parser).rangeLine,
	"BOUNDS": (*parser).boundLine, "QUADOBJ": (*parser).hessianLine, "QMATRIX": (*parser).hessianLine, "QSECTION": (*parser).hessianLine,
}

// parse reads all the lines of a file, and assembles the problem. After an error, p.line is the line that was reached.
func (p *parser) parse(content string) (*File, error) {
	for line := range strings.Lines(content) {
		p.line++
		if err := p.parseLine(strings.TrimRight(line, " \t\n\x1a")); err != nil {
			return nil, text.AtLine(p.line, err)
		}
	}
	if p.section == "" {
		return nil, malformedf("there is no problem in it")
	}
	if !p.ended {
		return nil, text.AtLine(p.line, malformedf("the file ends in %s with no ENDATA, so it may be cut short", p.section))
	}
	return p.finish()
}

// parseLine reads a line, which may be blank, a comment, the header of a section or data.
func (p *parser) parseLine(line string) error {
	if strings.TrimSpace(line) == "" {
		return nil
	}
	if line[0] == '*' { // anywhere else, an asterisk is part of a name
		p.comment(line)
		return nil
	}
	p.fields = p.fields[:0]
	for field := range strings.FieldsSeq(line) {
		p.fields = append(p.fields, field)
	}
	fields := p.fields
	word := strings.ToUpper(fields[0])
	if word == "ENDATA" && len(fields) == 1 {
		p.ended = true
		return nil
	}
	isHeader := p.isHeader(line, word, fields)
	// Some writers append the Hessian as a second block, after the first ENDATA.
	mayStartSecondBlock := isHeader && (word == "NAME" || strings.HasPrefix(word, "Q"))
	switch {
	case p.ended && !mayStartSecondBlock:
		return malformedf("there is more after ENDATA")
	case isHeader:
		p.ended = false
		return p.header(word, line, fields[1:])
	case p.section == "":
		return notMPSError()
	case !p.fixed:
		return sections[p.section](p, p.beforeComment(fields))
	}
	fields, err := byPosition(fields, p.fixedPart(line))
	if err != nil {
		return err
	}
	return sections[p.section](p, fields)
}

func notMPSError() error {
	return malformedf("this is not a QPS or MPS file, which starts with NAME or ROWS")
}

// isHeader reports whether a line starts a section. It is not enough that the line starts at the margin, since the free layout
// allows data there too. The word is the line's first field, in upper case.
func (p *parser) isHeader(line, word string, fields []string) bool {
	switch {
	case line[0] == ' ' || line[0] == '\t':
		return false
	case word == "NAME":
		return !p.seen["ROWS"] || len(fields) <= 2
	case word == "QCMATRIX" || word == "CSECTION":
		return true
	case len(fields) == 1:
		return sections[word] != nil || !strings.HasPrefix(p.section, "OBJ")
	}
	return len(fields) == 2 && sections[word] != nil && (strings.HasPrefix(word, "OBJ") || word[0] == 'Q')
}

// header starts the section whose name is the word. rest has the other fields of the line.
func (p *parser) header(word, line string, rest []string) error {
	switch {
	case sections[word] == nil && p.section == "":
		return notMPSError()
	case sections[word] == nil:
		return message.New(diagnostic.Unsupported, "the section %s is not supported: only linear constraints on continuous variables are", text.Quote(word))
	case p.seen[word] && word != "NAME" || word[0] == 'Q' && p.hessianSection != "":
		return malformedf("the section %s repeats an earlier one", word)
	case word == "OBJNAME" && p.seen["ROWS"]:
		return malformedf("OBJNAME must come before ROWS")
	}
	p.section = word
	p.seen[word] = true
	p.set = nil
	switch {
	case word == "NAME":
		p.name = cmp.Or(p.name, strings.TrimSpace(line[len(word):]))
	case word[0] == 'Q':
		p.hessianSection = word
		if len(rest) > 0 && rest[0] != p.objective {
			return message.New(diagnostic.Unsupported, "%s gives the row %s a quadratic term, but quadratic constraints are not supported", word, text.Quote(rest[0]))
		}
	case len(rest) > 0:
		return sections[word](p, rest)
	}
	return nil
}

// startsComment reports whether a field begins with $, and is no name that the file has declared.
func (p *parser) startsComment(field string) bool {
	if !strings.HasPrefix(field, "$") {
		return false
	}
	_, isRow := p.rowIndex[field]
	_, isColumn := p.columnIndex[field]
	return p.section == "ROWS" || !isRow && !isColumn
}

// beforeComment returns the fields of a line in the free layout without any comment. A comment can start only after the fields
// that may declare a new name.
func (p *parser) beforeComment(fields []string) []string {
	first := 2
	if p.section == "BOUNDS" {
		first = 3
	}
	for k := first; k < len(fields); k++ {
		if p.startsComment(fields[k]) {
			return fields[:k]
		}
	}
	return fields
}

// fixedPart returns a line in the fixed layout without any comment in field 3 or 5, and without any sequence number from column
// 73 on.
func (p *parser) fixedPart(line string) string {
	for _, at := range [...]int{14, 39} {
		if at < len(line) && p.startsComment(strings.TrimSpace(line[at:min(at+8, len(line))])) {
			line = line[:at]
		}
	}
	return strings.TrimRight(line[:min(len(line), 72)], " ")
}

// byPosition returns the fields of a line in the fixed layout that are not blank. It reuses the storage of the given fields.
func byPosition(fields []string, line string) ([]string, error) {
	fields = fields[:0]
	end := 0 // of the previous field
	for _, span := range [...][2]int{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}, {61, 61}} {
		from, to := min(span[0], len(line)), min(span[1], len(line))
		if strings.TrimSpace(line[end:from]) != "" || len(line) > 61 {
			return fields, malformedf("the line does not keep to the fixed layout's columns, which names with spaces need")
		}
		if field := strings.TrimSpace(line[from:to]); field != "" {
			fields = append(fields, field)
		}
		end = to
	}
	if len(fields) == 0 {
		return fields, malformedf("the line has no fields")
	}
	return fields, nil
}
