package qps

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/sparse"
)

// finish assembles the problem from what the lines gave.
func (p *parser) finish() (*File, error) {
	n := len(p.columns)
	if n == 0 {
		return nil, malformedf("the problem has no variables")
	}
	objective, hasObjective := p.rowIndex[p.objective]
	if p.objective != "" && (!hasObjective || p.rows[objective].kind != 'N') {
		return nil, malformedf("OBJNAME names %s, which is not a row of type N", text.Quote(p.objective))
	}
	file := &File{Name: p.name}
	problem := &file.Problem
	problem.Maximize = p.maximize
	problem.Linear = make([]float64, n)
	if p.senseComment > 0 {
		p.warnings = append(p.warnings, message.New(diagnostic.Guessed, "line %d: the objective is maximised, as this comment says; an OBJSENSE section would override it", message.Line(p.senseComment)))
	}
	p.addColumns(file)
	place, err := p.addRows(file)
	if err != nil {
		return nil, err
	}
	if repeat := sortEntries(p.entries); repeat != nil {
		return nil, text.AtLine(repeat.line, malformedf("the column %s has a second value in the row %s",
			text.Quote(p.columns[repeat.j].name), text.Quote(p.rows[repeat.i].name)))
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

// addColumns gives the file its variables and their bounds. A variable with a negative upper bound and no lower bound is taken
// to be unbounded below, with a warning.
func (p *parser) addColumns(file *File) {
	unbounded := 0
	for _, c := range p.columns {
		if c.upper < 0 && !c.hasLower {
			c.lower = math.Inf(-1)
			unbounded++
			if unbounded == 1 {
				warning := message.New(diagnostic.Guessed,
					"line %d: %s has a negative upper bound and no lower bound, so that is taken to be -infinity, not 0", message.Line(c.upperLine), text.Quote(c.name))
				p.warnings = append(p.warnings, message.At(warning, message.Column(c.name)))
			}
		}
		file.Columns = append(file.Columns, c.name)
		file.Problem.Lower, file.Problem.Upper = append(file.Problem.Lower, c.lower), append(file.Problem.Upper, c.upper)
	}
	if unbounded > 1 {
		last := len(p.warnings) - 1
		p.warnings[last] = message.Wrap("%v (and likewise for %d more)", p.warnings[last], unbounded-1)
	}
}

// addRows gives the file its constraints' names and bounds, and the objective's constant. It returns each row's position among
// the constraints, or −1 for a row of type N.
func (p *parser) addRows(file *File) (place []int, err error) {
	problem := &file.Problem
	ignored := 0
	for _, r := range p.rows {
		if r.kind == 'N' {
			place = append(place, -1)
			if r.name == p.objective {
				problem.Constant = 0 - r.rhs // which, unlike −rhs, is never a negative zero
			} else {
				ignored++
			}
			continue
		}
		lower, upper := r.bounds()
		if math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			return nil, message.New(diagnostic.InvalidValue, "the row %s has the right-hand side %v, which no number can meet", text.Quote(r.name), r.rhs)
		}
		place = append(place, len(file.Rows))
		file.Rows = append(file.Rows, r.name)
		problem.RowLower, problem.RowUpper = append(problem.RowLower, lower), append(problem.RowUpper, upper)
	}
	if ignored > 0 {
		p.warnings = append(p.warnings, message.New(diagnostic.InputIgnored, "there are %d rows of type N: %s is the objective, and the rest are ignored", ignored+1, text.Quote(p.objective)))
	}
	return place, nil
}

// bounds returns the interval that a constraint keeps its row in. The right-hand side is one end, and the
// row's value in RANGES gives the width. For an equality, the sign of that value says which end.
func (r row) bounds() (lower, upper float64) {
	width := math.Abs(r.span)
	if !r.hasRange && r.kind != 'E' {
		width = math.Inf(1)
	}
	rhsIsUpper := r.kind == 'L' || r.kind == 'E' && r.span < 0
	isUnbounded := math.IsInf(width, 0) // handled apart, since the right-hand side may be infinite too
	switch {
	case rhsIsUpper && isUnbounded:
		return math.Inf(-1), r.rhs
	case rhsIsUpper:
		return r.rhs - width, r.rhs
	case isUnbounded:
		return r.rhs, math.Inf(1)
	}
	return r.rhs, r.rhs + width
}

// byPlace orders entries by their rows, and then by their columns.
func byPlace(a, b entry) int { return cmp.Or(a.i-b.i, a.j-b.j) }

// sortEntries sorts the entries by their places. If two have the same place, it returns the one from the later line, and
// otherwise nil.
func sortEntries(entries []entry) (repeat *entry) {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(byPlace(a, b), a.line-b.line) })
	for k := 1; k < len(entries); k++ {
		if byPlace(entries[k-1], entries[k]) == 0 {
			return &entries[k]
		}
	}
	return nil
}

// hessianMatrix returns the whole symmetric Hessian. QMATRIX must give both triangles. QUADOBJ should give one, but some
// writers give both, and writers differ on QSECTION, so those two sections may give either.
func (p *parser) hessianMatrix() (*sparse.Matrix, error) {
	fault := func(e entry, cause string) error {
		return text.AtLine(e.line, malformedf("the entry of %s for %s and %s %s",
			p.hessianSection, text.Quote(p.columns[e.i].name), text.Quote(p.columns[e.j].name), cause))
	}
	if repeat := sortEntries(p.hessian); repeat != nil {
		return nil, fault(*repeat, "is given twice")
	}
	all := p.hessian
	hasPair := false    // whether some entry off the diagonal has its mirror image
	var unpaired *entry // some entry that is not 0, and lacks its mirror image
	for _, e := range p.hessian {
		if e.i == e.j {
			continue
		}
		mirror := entry{e.j, e.i, e.value, e.line}
		k, found := slices.BinarySearchFunc(p.hessian, mirror, byPlace)
		switch {
		case found && p.hessian[k].value != e.value:
			return nil, fault(e, fmt.Sprintf("differs from its mirror image on line %d", p.hessian[k].line))
		case found:
			hasPair = true
		case e.value != 0:
			all = append(all, mirror)
			unpaired = &e
		}
	}
	if unpaired != nil && (hasPair || p.hessianSection == "QMATRIX") {
		return nil, fault(*unpaired, "has no mirror image, but others have, or the section is QMATRIX, which needs both triangles")
	}
	if hasPair && p.hessianSection == "QUADOBJ" {
		p.warnings = append(p.warnings, message.New(diagnostic.Guessed, "QUADOBJ should hold one triangle, but holds both, as Pyomo writes it; it is read as QMATRIX"))
	}
	slices.SortFunc(all, byPlace)
	return matrixOf(len(p.columns), len(p.columns), all)
}

// matrixOf returns the sparse matrix of entries that are sorted by their places.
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
