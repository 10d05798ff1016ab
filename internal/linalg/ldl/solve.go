package ldl

import "gonum.org/v1/gonum/floats"

// Solve overwrites b with the solution of the factored system.
func (f *Factor) Solve(b []float64) {
	y := f.y
	for k, i := range f.order {
		y[k] = b[i]
	}
	rows, values := f.rows, f.values
	for k := range f.supernodes {
		if s := &f.supernodes[k]; s.width > 1 {
			f.forward(s)
		} else {
			known, column := y[s.first], values[s.valuesAt+1:][:s.height-1]
			for p, i := range rows[s.rowsAt+1:][:len(column)] {
				y[i] -= known * column[p]
			}
		}
	}
	floats.Div(y, f.pivots)
	for k := len(f.supernodes) - 1; k >= 0; k-- {
		if s := &f.supernodes[k]; s.width > 1 {
			f.backward(s)
		} else {
			sum, column := y[s.first], values[s.valuesAt+1:][:s.height-1]
			for p, i := range rows[s.rowsAt+1:][:len(column)] {
				sum -= y[i] * column[p]
			}
			y[s.first] = sum
		}
	}
	for k, i := range f.order {
		b[i] = y[k]
	}
}

// gather returns the entries of f.y in the given rows. The result is valid until the next call.
func (f *Factor) gather(rows []int32) []float64 {
	part := f.gathered[:len(rows)]
	for p, i := range rows {
		part[p] = f.y[i]
	}
	return part
}

// forward does one supernode's part of the forward substitution with L, on f.y. It takes the columns in pairs, which
// halves the passes over the rows.
func (f *Factor) forward(s *supernode) {
	rows, values, t := f.rowsOf(s), f.valuesOf(s), 0
	part := f.gather(rows)
	for ; t+1 < int(s.width); t += 2 {
		part[t+1] -= part[t] * values[t*len(rows)+t+1]
		rest, ya, yb := part[t+2:], part[t], part[t+1]
		a, b := values[t*len(rows)+t+2:][:len(rest)], values[(t+1)*len(rows)+t+2:][:len(rest)]
		for p := range rest {
			rest[p] -= ya*a[p] + yb*b[p]
		}
	}
	if t < int(s.width) {
		floats.AddScaled(part[t+1:], -part[t], values[t*len(rows):][t+1:len(rows)])
	}
	for p, i := range rows {
		f.y[i] = part[p]
	}
}

// backward does one supernode's part of the back substitution with Lᵀ, on f.y. It takes the columns in pairs, which
// halves the passes over the rows.
func (f *Factor) backward(s *supernode) {
	rows, values, t := f.rowsOf(s), f.valuesOf(s), int(s.width)-2
	part := f.gather(rows)
	for ; t >= 0; t -= 2 {
		rest, ya, yb := part[t+2:], part[t], part[t+1]
		a, b := values[t*len(rows)+t+2:][:len(rest)], values[(t+1)*len(rows)+t+2:][:len(rest)]
		for p, known := range rest {
			ya, yb = ya-known*a[p], yb-known*b[p]
		}
		part[t], part[t+1] = ya-yb*values[t*len(rows)+t+1], yb
	}
	if t == -1 {
		part[0] -= floats.Dot(part[1:], values[1:len(rows)])
	}
	copy(f.y[s.first:], part[:s.width])
}
