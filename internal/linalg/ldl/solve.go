package ldl

import "gonum.org/v1/gonum/floats"

// Supernodes with at least this many values are worth gathering their rows for.
const leastGathered = 100

// Solve overwrites b with the solution of the factored system.
func (f *Factor) Solve(b []float64) {
	y := f.y
	for k, i := range f.order {
		y[k] = b[i]
	}
	for k := range f.supernodes {
		f.forward(&f.supernodes[k])
	}
	floats.Div(y, f.pivots)
	for k := len(f.supernodes) - 1; k >= 0; k-- {
		f.backward(&f.supernodes[k])
	}
	for k, i := range f.order {
		b[i] = y[k]
	}
}

func (f *Factor) gather(rows []int32) []float64 {
	part := f.gathered[:len(rows)]
	for p, i := range rows {
		part[p] = f.y[i]
	}
	return part
}

func (f *Factor) forward(s *supernode) {
	y, rows, values := f.y, f.rowsOf(s), f.valuesOf(s)
	if s.width == 1 || len(values) < leastGathered {
		for t := range int(s.width) {
			known, column := y[rows[t]], values[t*len(rows):][:len(rows)]
			for p := t + 1; p < len(rows); p++ {
				y[rows[p]] -= known * column[p]
			}
		}
		return
	}
	part := f.gather(rows)
	for t := range int(s.width) {
		floats.AddScaled(part[t+1:], -part[t], values[t*len(rows):][t+1:len(rows)])
	}
	for p, i := range rows {
		y[i] = part[p]
	}
}

func (f *Factor) backward(s *supernode) {
	y, rows, values := f.y, f.rowsOf(s), f.valuesOf(s)
	if s.width == 1 || len(values) < leastGathered {
		for t := int(s.width) - 1; t >= 0; t-- {
			sum, column := y[rows[t]], values[t*len(rows):][:len(rows)]
			for p := len(rows) - 1; p > t; p-- {
				sum -= y[rows[p]] * column[p]
			}
			y[rows[t]] = sum
		}
		return
	}
	part := f.gather(rows)
	for t := int(s.width) - 1; t >= 0; t-- {
		part[t] -= floats.Dot(part[t+1:], values[t*len(rows):][t+1:len(rows)])
		y[rows[t]] = part[t]
	}
}
