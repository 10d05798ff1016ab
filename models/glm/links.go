package glm

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// links returns those of each model in turn, on some rows of a stored matrix, which it reads once.
func links(set kernel.Set, a *shard.Matrix, rows []int, offset []float64, models []*Model) [][]float64 {
	var out [][]float64
	var intercepts []float64
	for _, m := range models {
		intercepts = append(intercepts, m.Intercepts...)
		if m.Intercepts == nil {
			intercepts = append(intercepts, m.Intercept)
		}
	}
	for range intercepts {
		out = append(out, make([]float64, len(rows)))
	}
	a.CountRead(len(rows))
	if used := columnsInUse(models); a.Sparse() {
		used.multiplySparse(out, a, rows, models)
	} else {
		used.multiplyDense(set, out, a, rows, models)
	}
	for k, link := range out {
		floats.AddConst(intercepts[k], link)
		for n := 0; offset != nil && n < len(rows); n++ {
			link[n] += offset[rows[n]]
		}
	}
	return out
}

// usedColumns is those of several models, in the order that they first come in.
type usedColumns struct {
	list []int32
	// widths says how many of them each link needs, with those before it.
	widths []int
	// place gives each column's position plus 1. If there are very many columns, few does instead.
	place []int32
	few   map[int32]int32
}

func columnsInUse(models []*Model) (u usedColumns) {
	if last := models[len(models)-1]; last.Columns < 64*len(last.Coefficients)+1<<20 {
		u.place = make([]int32, last.Columns)
	} else {
		u.few = map[int32]int32{}
	}
	for _, m := range models {
		for _, c := range m.Coefficients {
			j := int32(c.Index)
			if u.position(j) >= 0 {
				continue
			}
			if u.list = append(u.list, j); u.place != nil {
				u.place[j] = int32(len(u.list))
			} else {
				u.few[j] = int32(len(u.list))
			}
		}
		u.widths = append(u.widths, slices.Repeat([]int{len(u.list)}, m.outputs())...)
	}
	return u
}

// position returns a column's in the list, or −1.
func (u *usedColumns) position(column int32) int {
	if u.place != nil {
		return int(u.place[column]) - 1
	}
	return int(u.few[column]) - 1
}

// table returns the coefficients, with those of one column and of one link so far apart.
func (u *usedColumns) table(models []*Model, columnStride, linkStride int) []float64 {
	values := make([]float64, len(u.list)*len(u.widths))
	for k, m := range models {
		for _, c := range m.Coefficients {
			values[u.position(int32(c.Index))*columnStride+(k*m.outputs()+c.Class)*linkStride] += c.Value
		}
	}
	return values
}

func (u *usedColumns) multiplySparse(out [][]float64, a *shard.Matrix, rows []int, models []*Model) {
	table, sums := u.table(models, len(out), 1), make([]float64, len(out))
	var buffer []float64
	for n, i := range rows {
		clear(sums)
		columns, values := a.Row(i, &buffer)
		for l, j := range columns {
			if at := u.position(j); at >= 0 {
				floats.AddScaled(sums, values[l], table[at*len(sums):][:len(sums)])
			}
		}
		for k, sum := range sums {
			out[k][n] = sum
		}
	}
}

// multiplyDense copies a few rows at a time, for a product with many vectors.
func (u *usedColumns) multiplyDense(set kernel.Set, out [][]float64, a *shard.Matrix, rows []int, models []*Model) {
	const height, together = 32, 12
	width := len(u.list)
	table, zeros, data := u.table(models, 1, width), make([]float64, width), make([]float64, height*width)
	var z, x [together][]float64
	for top := 0; width > 0 && top < len(rows); top += height {
		block := blas64.General{Rows: min(height, len(rows)-top), Cols: width, Stride: width, Data: data}
		for n, i := range rows[top:][:block.Rows] {
			a.GatherRow(kernel.Row(block, n), i, u.list, zeros)
		}
		for from := 0; from < len(out); from += together {
			count := min(together, len(out)-from)
			block.Cols = max(1, u.widths[from+count-1])
			for k := range count {
				z[k], x[k] = out[from+k][top:][:block.Rows], table[(from+k)*width:][:block.Cols]
			}
			set.DenseMulMany(z[:count], block, x[:count])
		}
	}
}
