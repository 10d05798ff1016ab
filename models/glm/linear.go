package glm

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// linearPredictors returns Ax + b + offset on some rows of a matrix, for several models with one read of those rows. The result has a
// slice for each output of the first model, then for each output of the second, and so on. The offsets cover all the rows of the matrix.
func linearPredictors(set kernel.Set, a *shard.Matrix, rows []int, offsets loss.Offsets, models []*Model) [][]float64 {
	outputs := models[0].outputs()
	predictors := make([][]float64, len(models)*outputs)
	for k := range predictors {
		predictors[k] = make([]float64, len(rows))
	}
	a.CountRead(len(rows))
	if used := columnsInUse(models); a.Sparse() {
		used.multiplySparse(predictors, a, rows, models)
	} else {
		used.multiplyDense(set, predictors, a, rows, models)
	}
	for k, predictor := range predictors {
		floats.AddConst(models[k/outputs].intercepts()[k%outputs], predictor)
		if offset := offsets.Of(k % outputs); offset != nil {
			for n, i := range rows {
				predictor[n] += offset[i]
			}
		}
	}
	return predictors
}

// usedColumns lists the columns that have a coefficient in any of several models.
type usedColumns struct {
	// list has the columns in the order that the models first use them.
	list []int32
	// widths says, for each linear predictor, how long a prefix of the list covers its model and the models before it.
	widths []int
	// place gives each column's position in the list plus 1, or 0 for a column that is not used. If there
	// are very many columns, the map sparsePlace does that instead.
	place       []int32
	sparsePlace map[int32]int32
}

func columnsInUse(models []*Model) (u usedColumns) {
	if last := models[len(models)-1]; last.Columns < 64*len(last.Coefficients)+1<<20 {
		u.place = make([]int32, last.Columns)
	} else {
		u.sparsePlace = map[int32]int32{}
	}
	for _, m := range models {
		for _, c := range m.Coefficients {
			if j := int32(c.Index); u.position(j) < 0 {
				u.add(j)
			}
		}
		u.widths = append(u.widths, slices.Repeat([]int{len(u.list)}, m.outputs())...)
	}
	return u
}

func (u *usedColumns) add(column int32) {
	u.list = append(u.list, column)
	if u.place != nil {
		u.place[column] = int32(len(u.list))
	} else {
		u.sparsePlace[column] = int32(len(u.list))
	}
}

// position returns a column's position in the list, or −1 if no model uses the column.
func (u *usedColumns) position(column int32) int {
	if u.place != nil {
		return int(u.place[column]) - 1
	}
	return int(u.sparsePlace[column]) - 1
}

// table returns all the models' coefficients in one array. The coefficient of the column at position j in the list, for the
// k-th linear predictor, is at j·columnStride + k·predictorStride.
func (u *usedColumns) table(models []*Model, columnStride, predictorStride int) []float64 {
	values, outputs := make([]float64, len(u.list)*len(u.widths)), models[0].outputs()
	for n, m := range models {
		for _, c := range m.Coefficients {
			values[u.position(int32(c.Index))*columnStride+(n*outputs+c.Class)*predictorStride] += c.Value
		}
	}
	return values
}

// multiplySparse sets the products Ax for a sparse matrix. Each stored entry adds to all of its row's products at once.
func (u *usedColumns) multiplySparse(products [][]float64, a *shard.Matrix, rows []int, models []*Model) {
	table, sums := u.table(models, len(products), 1), make([]float64, len(products))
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
			products[k][n] = sum
		}
	}
}

// multiplyDense sets the products Ax for a dense matrix. It copies the used columns of a few rows into a block that stays in
// the cache, and multiplies that block by several vectors of coefficients at a time.
func (u *usedColumns) multiplyDense(set kernel.Set, products [][]float64, a *shard.Matrix, rows []int, models []*Model) {
	const height, together = 32, 12
	width := len(u.list)
	if width == 0 {
		return
	}
	table, zeros, data := u.table(models, 1, width), make([]float64, width), make([]float64, height*width)
	var z, x [together][]float64
	for top := 0; top < len(rows); top += height {
		block := blas64.General{Rows: min(height, len(rows)-top), Cols: width, Stride: width, Data: data}
		for n, i := range rows[top:][:block.Rows] {
			a.GatherRow(kernel.Row(block, n), i, u.list, zeros)
		}
		for from := 0; from < len(products); from += together {
			count := min(together, len(products)-from)
			block.Cols = max(1, u.widths[from+count-1])
			for k := range count {
				z[k], x[k] = products[from+k][top:][:block.Rows], table[(from+k)*width:][:block.Cols]
			}
			set.DenseMulMany(z[:count], block, x[:count])
		}
	}
}

// allRows returns the numbers from 0 to count − 1.
func allRows(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}
