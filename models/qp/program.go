package qp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/sparse"
)

// program is a checked problem of minimising, with n variables and m rows. Its
// bounds are on the n + m values (x, Ax).
type program struct {
	n, m         int
	p, a         matrix
	q            []float64
	constant     float64
	lower, upper []float64
}

// point is x, with a multiplier for each of the values (x, Ax).
type point struct{ x, w []float64 }

func (p *program) newPoint() point { return point{make([]float64, p.n), make([]float64, p.n+p.m)} }

func (p point) set(from point) {
	copy(p.x, from.x)
	copy(p.w, from.w)
}

// values sets c = (x, Ax).
func (p *program) values(c, x []float64) {
	copy(c, x)
	p.a.mul(c[p.n:], x)
}

// stationarity sets r = Px + q + (I, Aᵀ)w.
func (p *program) stationarity(r []float64, at point) {
	p.p.mul(r, at.x)
	floats.Add(r, p.q)
	floats.Add(r, at.w[:p.n])
	p.a.addMulTrans(r, at.w[p.n:])
}

// bound returns the bound on value k that a multiplier of w's sign holds it to.
func (p *program) bound(k int, w float64) float64 {
	if w > 0 {
		return p.upper[k]
	}
	return p.lower[k]
}

func (p *program) clamp(k int, c float64) float64 { return min(max(c, p.lower[k]), p.upper[k]) }

func (p *program) crossed() bool {
	for k, lower := range p.lower {
		if lower > p.upper[k] {
			return true
		}
	}
	return false
}

func newProgram(given Problem) (*program, error) {
	n, sign := len(given.Linear), 1.0
	if n == 0 {
		return nil, errors.New("the problem has no variables: Linear needs an entry for each")
	}
	if given.Maximize {
		sign = -1
	}
	p := &program{n: n, q: floats.ScaleTo(make([]float64, n), sign, given.Linear), constant: sign * given.Constant}
	if err := cmp.Or(checkSizes("Linear", given.Linear), checkSizes("Constant", []float64{given.Constant})); err != nil {
		return nil, err
	}
	var err error
	if p.a, err = newMatrix("A", given.A, 0, n); err != nil {
		return nil, err
	}
	p.m = p.a.rows()
	if p.p, err = newMatrix("P", given.P, n, n); err != nil {
		return nil, err
	}
	if p.p.rows() != n {
		return nil, fmt.Errorf("the matrix P is %d × %d, but must be square", p.p.rows(), n)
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

func checkSizes(name string, values []float64) error {
	if k := slices.IndexFunc(values, outOfRange); k >= 0 {
		return fmt.Errorf("entry %d of %s is %v, but must be finite, and at most %g in size", k, name, values[k], design.Largest)
	}
	return nil
}

func outOfRange(v float64) bool { return !(math.Abs(v) <= design.Largest) }

// bounds joins one side's bounds on x and on Ax.
func bounds(name string, onX, onRows []float64, n, m, side int) ([]float64, error) {
	all := slices.Repeat([]float64{math.Inf(side)}, n+m)
	for _, part := range []struct {
		name, of  string
		given, to []float64
	}{{name, "variables", onX, all[:n]}, {"Row" + name, "rows", onRows, all[n:]}} {
		if len(part.given) > 0 && len(part.given) != len(part.to) {
			return nil, fmt.Errorf("%s has %d values for %d %s", part.name, len(part.given), len(part.to), part.of)
		}
		for k, b := range part.given {
			if b*float64(side) > design.Largest { // as math.MaxFloat64 is meant
				continue
			}
			part.to[k] = b
			if outOfRange(b) {
				return nil, fmt.Errorf("entry %d of %s is %v, which no number can meet", k, part.name, b)
			}
		}
	}
	return all, nil
}

func (p *program) startAt(given Point) (point, error) {
	start := p.newPoint()
	for _, part := range []struct {
		name      string
		given, to []float64
	}{{"X", given.X, start.x}, {"BoundMultipliers", given.BoundMultipliers, start.w[:p.n]}, {"Multipliers", given.Multipliers, start.w[p.n:]}} {
		if len(part.given) > 0 && len(part.given) != len(part.to) {
			return start, fmt.Errorf("the start's %s has %d values, but needs %d", part.name, len(part.given), len(part.to))
		}
		if err := checkSizes("the start's "+part.name, part.given); err != nil {
			return start, err
		}
		copy(part.to, part.given)
	}
	return start, nil
}

// newMatrix copies a matrix without its zeros. A nil one is empty, with the
// given number of rows.
func newMatrix(name string, given mat.Matrix, rows, cols int) (matrix, error) {
	if given == nil {
		return matrix{start: make([]int, rows+1)}, nil
	}
	data, err := shard.Of(given)
	var from *sparse.Matrix
	if err == nil {
		from, err = sparse.From(data)
	}
	if err != nil {
		return matrix{}, fmt.Errorf("%s: %w", name, err)
	}
	rows, width := from.Dims()
	if width != cols && rows > 0 {
		return matrix{}, fmt.Errorf("%s has %d columns for %d variables", name, width, cols)
	}
	a := matrix{make([]int, 1, rows+1), make([]int32, 0, from.NNZ()), make([]float64, 0, from.NNZ())}
	for i := range rows {
		columns, values := from.Row(i)
		for k, v := range values {
			if outOfRange(v) {
				return a, fmt.Errorf("entry (%d, %d) of %s is %v, but must be finite, and at most %g in size", i, columns[k], name, v, design.Largest)
			}
			a.add(int(columns[k]), v)
		}
		a.endRow()
	}
	return a, nil
}
