package qp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/sparse"
)

// This file checks the user's problem and starting point, and copies them into the solver's own forms.

// newProgram checks a problem and returns a copy of it as a minimisation.
func newProgram(given Problem) (*program, error) {
	n := len(given.Linear)
	if n == 0 {
		return nil, message.New(diagnostic.InsufficientData, "the problem has no variables: Linear needs an entry for each")
	}
	sign := 1.0
	if given.Maximize {
		sign = -1
	}
	p := &program{n: n, q: floats.ScaleTo(make([]float64, n), sign, given.Linear), constant: sign * given.Constant}
	err := cmp.Or(checkRange("Linear", given.Linear, variables), checkRange("Constant", []float64{given.Constant}, neither))
	if err != nil {
		return nil, err
	}
	if p.a, err = newMatrix("A", given.A, 0, n, constraintRows); err != nil {
		return nil, err
	}
	p.m = p.a.rows()
	if p.p, err = newMatrix("P", given.P, n, n, variables); err != nil {
		return nil, err
	}
	if p.p.rows() != n {
		return nil, message.New(diagnostic.Mismatch, "the matrix P is %d × %d, but must be square", p.p.rows(), n)
	}
	floats.Scale(sign, p.p.value)
	if err := p.p.symmetrise(); err != nil {
		return nil, err
	}
	if p.lower, err = bounds("Lower", given.Lower, given.RowLower, n, p.m, -1); err != nil {
		return nil, err
	}
	p.upper, err = bounds("Upper", given.Upper, given.RowUpper, n, p.m, +1)
	return p, err
}

// axis says what the positions in a list stand for.
type axis string

const (
	variables      axis = "variables"
	constraintRows axis = "rows"
	neither        axis = ""
)

// place returns position k as an argument of a message, which also sets the diagnostic's Index or Row.
func (a axis) place(k int) any {
	switch a {
	case variables:
		return message.Index(k)
	case constraintRows:
		return message.Row(k)
	}
	return k
}

// list is a slice that the user gave, with its name for messages, and the storage that it is to be copied to.
type list struct {
	name      string
	axis      axis
	given, to []float64
}

// hasWrongLength reports whether the list is neither empty nor as long as its destination.
func (l list) hasWrongLength() bool { return len(l.given) > 0 && len(l.given) != len(l.to) }

// checkRange returns an error if an entry of the named list is NaN or too large.
func checkRange(name string, values []float64, over axis) error {
	if k := slices.IndexFunc(values, outOfRange); k >= 0 {
		return message.New(diagnostic.InvalidValue, "entry %d of %s is %v, but must be finite, and at most %g in size",
			over.place(k), name, values[k], design.Largest)
	}
	return nil
}

// outOfRange reports whether v is NaN, or too large to compute with safely.
func outOfRange(v float64) bool { return !(math.Abs(v) <= design.Largest) }

// bounds joins the bounds on the n variables and on the m rows into one slice. side is −1 for lower bounds and +1 for upper
// bounds, and name is the field that holds onX. An empty slice means that there are no bounds.
func bounds(name string, onX, onRows []float64, n, m, side int) ([]float64, error) {
	all := slices.Repeat([]float64{math.Inf(side)}, n+m)
	for _, part := range []list{{name, variables, onX, all[:n]}, {"Row" + name, constraintRows, onRows, all[n:]}} {
		if part.hasWrongLength() {
			return nil, message.New(diagnostic.Mismatch, "%s has %d values for %d %s", part.name, len(part.given), len(part.to), part.axis)
		}
		for k, b := range part.given {
			if b*float64(side) > design.Largest { // a huge bound, such as math.MaxFloat64, means no bound
				continue
			}
			if outOfRange(b) {
				return nil, message.New(diagnostic.InvalidValue, "entry %d of %s is %v, which no number can meet", part.axis.place(k), part.name, b)
			}
			part.to[k] = b
		}
	}
	return all, nil
}

// startAt checks a warm start and returns it as a point of the program. An empty slice stands for zeros.
func (p *program) startAt(given Point) (point, error) {
	start := p.newPoint()
	for _, part := range []list{
		{"the start's X", variables, given.X, start.x},
		{"the start's BoundMultipliers", variables, given.BoundMultipliers, start.w[:p.n]},
		{"the start's Multipliers", constraintRows, given.Multipliers, start.w[p.n:]},
	} {
		if part.hasWrongLength() {
			return start, message.New(diagnostic.Mismatch, "%s has %d values, but needs %d", part.name, len(part.given), len(part.to))
		}
		if err := checkRange(part.name, part.given, part.axis); err != nil {
			return start, err
		}
		copy(part.to, part.given)
	}
	return start, nil
}

// newMatrix checks the named matrix, which must have cols columns, and copies it without its zeros. A nil matrix gives an
// empty one with the given number of rows. rowAxis says what the matrix's rows stand for.
func newMatrix(name string, given mat.Matrix, rows, cols int, rowAxis axis) (matrix, error) {
	if given == nil {
		return matrix{start: make([]int, rows+1)}, nil
	}
	data, err := shard.Of(given)
	var from *sparse.Matrix
	if err == nil {
		from, err = sparse.From(data)
	}
	if err != nil {
		return matrix{}, message.New(diagnostic.InvalidValue, "%s: %w", name, err)
	}
	rows, width := from.Dims()
	if width != cols && rows > 0 {
		return matrix{}, message.New(diagnostic.Mismatch, "%s has %d columns for %d variables", name, width, cols)
	}
	a := matrix{make([]int, 1, rows+1), make([]int32, 0, from.NNZ()), make([]float64, 0, from.NNZ())}
	for i := range rows {
		columns, values := from.Row(i)
		for k, v := range values {
			if outOfRange(v) {
				return a, message.New(diagnostic.InvalidValue, "entry (%d, %d) of %s is %v, but must be finite, and at most %g in size",
					rowAxis.place(i), message.Index(columns[k]), name, v, design.Largest)
			}
			a.add(int(columns[k]), v)
		}
		a.endRow()
	}
	return a, nil
}
