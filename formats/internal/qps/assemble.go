package qps

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/sparse"
)

func (p *parser) finish() (*File, error) {
	n := len(p.columns)
	if n == 0 {
		return nil, errors.New("the problem has no variables")
	}
	objective, hasObjective := p.rowIndex[p.objective]
	if p.objective != "" && (!hasObjective || p.rows[objective].kind != 'N') {
		return nil, fmt.Errorf("OBJNAME names %s, which is not a row of type N", text.Quote(p.objective))
	}
	file := &File{Name: p.name}
	problem := &file.Problem
	problem.Maximize, problem.Linear = p.maximize, make([]float64, n)
	if p.senseComment > 0 {
		p.warnings = append(p.warnings, message.New(diagnostic.Guessed, "line %d: the objective is maximised, as this comment says; an OBJSENSE section would override it", p.senseComment))
	}
	p.addColumns(file)
	place, err := p.addRows(file)
	if err != nil {
		return nil, err
	}
	if twin := sortEntries(p.entries); twin != nil {
		return nil, text.AtLine(twin.line, fmt.Errorf("the column %s has a second value in the row %s",
			text.Quote(p.columns[twin.j].name), text.Quote(p.rows[twin.i].name)))
	}
	kept := p.entries[:0]
	for _, e := range p.entries {
		if hasObjective && e.i == objective {
			problem.Linear[e.j] = e.value
		} else if place[e.i] >= 0 {
			e.i = place[e.i]
			kept = append(kept, e)
		}
	}
	if problem.A, err = matrixOf(len(file.Rows), n, kept); err != nil {
		return nil, err
	}
	if len(p.hessian) > 0 {
		if problem.P, err = p.hessianMatrix(); err != nil {
			return nil, err
		}
	}
	file.Warnings = p.warnings
	return file, nil
}

func (p *parser) addColumns(file *File) {
	freed := 0
	for _, c := range p.columns {
		if c.upper < 0 && !c.hasLower {
			c.lower, freed = math.Inf(-1), freed+1
			if freed == 1 {
				p.warnings = append(p.warnings, message.New(diagnostic.Guessed,
					"line %d: %s has a negative upper bound and no lower bound, so that is taken to be -infinity, not 0", c.upperLine, text.Quote(c.name)))
			}
		}
		file.Columns = append(file.Columns, c.name)
		file.Problem.Lower, file.Problem.Upper = append(file.Problem.Lower, c.lower), append(file.Problem.Upper, c.upper)
	}
	if freed > 1 {
		last := len(p.warnings) - 1
		p.warnings[last] = message.Wrap("%v (and likewise for %d more)", p.warnings[last], freed-1)
	}
}

// addRows returns each row's place among the constraints, or −1.
func (p *parser) addRows(file *File) (place []int, err error) {
	problem, ignored := &file.Problem, 0
	for _, r := range p.rows {
		if r.kind == 'N' {
			place = append(place, -1)
			if r.name == p.objective {
				problem.Constant = 0 - r.rhs
			} else {
				ignored++
			}
			continue
		}
		lower, upper, width := r.rhs, r.rhs, math.Abs(r.span)
		if !r.hasRange && r.kind != 'E' {
			width = math.Inf(1)
		}
		if r.kind == 'L' || r.kind == 'E' && r.span < 0 {
			lower -= width
			if math.IsInf(width, 0) {
				lower = math.Inf(-1)
			}
		} else if math.IsInf(width, 0) {
			upper = math.Inf(1)
		} else {
			upper += width
		}
		if math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			return nil, fmt.Errorf("the row %s has the right-hand side %v, which no number can meet", text.Quote(r.name), r.rhs)
		}
		place, file.Rows = append(place, len(file.Rows)), append(file.Rows, r.name)
		problem.RowLower, problem.RowUpper = append(problem.RowLower, lower), append(problem.RowUpper, upper)
	}
	if ignored > 0 {
		p.warnings = append(p.warnings, message.New(diagnostic.Guessed, "there are %d rows of type N: %s is the objective, and the rest are ignored", ignored+1, text.Quote(p.objective)))
	}
	return place, nil
}

func byPlace(a, b entry) int { return cmp.Or(a.i-b.i, a.j-b.j) }

// sortEntries returns the later of two entries in one place, if there are any.
func sortEntries(entries []entry) (twin *entry) {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(byPlace(a, b), a.line-b.line) })
	for k := 1; k < len(entries); k++ {
		if byPlace(entries[k-1], entries[k]) == 0 {
			return &entries[k]
		}
	}
	return nil
}

// hessianMatrix mirrors QUADOBJ's triangle, and checks that QMATRIX has both.
// Writers differ on QSECTION, and some on QUADOBJ, so those may be either.
func (p *parser) hessianMatrix() (*sparse.Matrix, error) {
	fault := func(e entry, cause string) error {
		return text.AtLine(e.line, fmt.Errorf("the entry of %s for %s and %s %s",
			p.hessianSection, text.Quote(p.columns[e.i].name), text.Quote(p.columns[e.j].name), cause))
	}
	if twin := sortEntries(p.hessian); twin != nil {
		return nil, fault(*twin, "is given twice")
	}
	all, paired := p.hessian, false
	var single *entry
	for _, e := range p.hessian {
		mirror := entry{e.j, e.i, e.value, e.line}
		k, found := slices.BinarySearchFunc(p.hessian, mirror, byPlace)
		switch {
		case e.i == e.j:
		case found && p.hessian[k].value != e.value:
			return nil, fault(e, fmt.Sprintf("differs from its mirror image on line %d", p.hessian[k].line))
		case found:
			paired = true
		case e.value != 0:
			all, single = append(all, mirror), &e
		}
	}
	if single != nil && (paired || p.hessianSection == "QMATRIX") {
		return nil, fault(*single, "has no mirror image, but others have, or the section is QMATRIX, which needs both triangles")
	}
	if paired && p.hessianSection == "QUADOBJ" {
		p.warnings = append(p.warnings, message.New(diagnostic.Guessed, "QUADOBJ should hold one triangle, but holds both, as Pyomo writes it; it is read as QMATRIX"))
	}
	slices.SortFunc(all, byPlace)
	return matrixOf(len(p.columns), len(p.columns), all)
}

func matrixOf(rows, cols int, sorted []entry) (*sparse.Matrix, error) {
	start, column, value := make([]int, rows+1), make([]int32, len(sorted)), make([]float64, len(sorted))
	for k, e := range sorted {
		column[k], value[k] = int32(e.j), e.value
		start[e.i+1]++
	}
	for i := range rows {
		start[i+1] += start[i]
	}
	return sparse.New(rows, cols, start, column, value)
}
