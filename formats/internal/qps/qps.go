// Package qps reads linear and quadratic programs in the MPS format and its
// extension QPS, in the fixed layout or the free one.
package qps

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/system/memory"
)

// File is the content of a file.
type File struct {
	Problem       core.QP
	Name          string
	Columns, Rows []string
	Warnings      []*diagnostic.Diagnostic
}

// Read reads a whole file. Names in the fixed layout may hold spaces, so a file
// that makes no sense as words is read again by position.
// The text may take a tenth of the memory, which leaves room for what is parsed from it.
func Read(r io.Reader, available int64) (*File, error) {
	var content strings.Builder
	if size, err := io.Copy(&content, io.LimitReader(r, available/10+1)); err != nil {
		return nil, err
	} else if size > available/10 {
		return nil, fmt.Errorf("the text is over %sB, which is too large for the %sB of memory that is available", memory.Figure(float64(available/10)), memory.Figure(float64(available)))
	}
	free := newParser(false)
	file, err := free.parse(content.String())
	if err == nil {
		return file, nil
	}
	fixed := newParser(true)
	if file, fixedErr := fixed.parse(content.String()); fixedErr == nil || fixed.line > free.line {
		return file, fixedErr
	}
	return nil, err
}

// sections lists how each section's lines are read.
var sections = map[string]func(*parser, []string) error{
	"NAME": (*parser).nameLine, "OBJSENSE": (*parser).senseLine, "OBJSENCE": (*parser).senseLine, "OBJNAME": (*parser).objectiveLine,
	"ROWS": (*parser).rowLine, "LAZYCONS": (*parser).rowLine, "COLUMNS": (*parser).columnLine, "RHS": (*parser).rhsLine, "RANGES": (*parser).rangeLine,
	"BOUNDS": (*parser).boundLine, "QUADOBJ": (*parser).hessianLine, "QMATRIX": (*parser).hessianLine, "QSECTION": (*parser).hessianLine,
}

func (p *parser) parse(content string) (*File, error) {
	ended := false
	var fields []string
	for line := range strings.Lines(content) {
		p.line++
		line = strings.TrimRight(line, " \t\n\x1a")
		if strings.TrimSpace(line) == "" {
			continue
		}
		if line[0] == '*' { // anywhere else, it is part of a name
			p.comment(line)
			continue
		}
		fields = fields[:0]
		for field := range strings.FieldsSeq(line) {
			fields = append(fields, field)
		}
		var err error
		switch word := strings.ToUpper(cmp.Or(fields...)); {
		case word == "ENDATA" && len(fields) == 1:
			ended = true
		case p.isHeader(line, word, fields):
			// Some writers append the Hessian as a second block, after the
			// first ENDATA.
			if ended && word != "NAME" && !strings.HasPrefix(word, "Q") {
				err = errors.New("there is more after ENDATA")
			} else {
				ended, err = false, p.header(word, line, fields[1:])
			}
		case ended:
			err = errors.New("there is more after ENDATA")
		case p.section == "":
			err = errNotMPS
		default:
			if p.fixed {
				fields, err = byPosition(fields, p.fixedPart(line))
			} else {
				fields = p.beforeComment(fields)
			}
			if err == nil {
				err = sections[p.section](p, fields)
			}
		}
		if err != nil {
			return nil, text.AtLine(p.line, err)
		}
	}
	if p.section == "" {
		return nil, errors.New("there is no problem in it")
	}
	if !ended {
		return nil, text.AtLine(p.line, fmt.Errorf("the file ends in %s with no ENDATA, so it may be cut short", p.section))
	}
	return p.finish()
}

var errNotMPS = errors.New("this is not a QPS or MPS file, which starts with NAME or ROWS")

// isHeader tells a section's first line from data, which the free layout also
// allows at the margin.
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

func (p *parser) header(word, line string, rest []string) error {
	switch {
	case sections[word] == nil && p.section == "":
		return errNotMPS
	case sections[word] == nil:
		return fmt.Errorf("the section %s is not supported: only linear constraints on continuous variables are", text.Quote(word))
	case p.seen[word] && word != "NAME" || word[0] == 'Q' && p.hessianSection != "":
		return fmt.Errorf("the section %s repeats an earlier one", word)
	case word == "OBJNAME" && p.seen["ROWS"]:
		return errors.New("OBJNAME must come before ROWS")
	}
	p.section, p.seen[word], p.set = word, true, nil
	switch {
	case word == "NAME":
		p.name = cmp.Or(p.name, strings.TrimSpace(line[len(word):]))
	case word[0] == 'Q':
		p.hessianSection = word
		if len(rest) > 0 && rest[0] != p.objective {
			return fmt.Errorf("%s gives the row %s a quadratic term, but quadratic constraints are not supported", word, text.Quote(rest[0]))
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

// beforeComment drops a comment, which may follow the fields that can declare a name.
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

// fixedPart drops a comment in field 3 or 5, and a sequence number from column 73 on.
func (p *parser) fixedPart(line string) string {
	for _, at := range [...]int{14, 39} {
		if at < len(line) && p.startsComment(strings.TrimSpace(line[at:min(at+8, len(line))])) {
			line = line[:at]
		}
	}
	return strings.TrimRight(line[:min(len(line), 72)], " ")
}

// byPosition returns the fields of the fixed layout that are not blank.
func byPosition(fields []string, line string) ([]string, error) {
	fields, end := fields[:0], 0
	for _, span := range [...][2]int{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}, {61, 61}} {
		from, to := min(span[0], len(line)), min(span[1], len(line))
		if strings.TrimSpace(line[end:from]) != "" || len(line) > 61 {
			return fields, errors.New("the line does not keep to the fixed layout's columns, which names with spaces need")
		}
		if field := strings.TrimSpace(line[from:to]); field != "" {
			fields = append(fields, field)
		}
		end = to
	}
	if len(fields) == 0 {
		return fields, errors.New("the line has no fields")
	}
	return fields, nil
}
