package kernel

import "gonum.org/v1/gonum/blas/blas64"

// Columns is the quadratic Slope·d + (‖Cd‖² − Total·(Mean·d)²)/2 in the change d to x. C is W^½·A, Total is
// the sum of W's diagonal, and Mean is 0 or the columns' means under W. Its state is Cd, and then Total·Mean·d.
type Columns struct {
	// Transpose is that of A, with no gaps between dense rows. Column j of C is Scale_j times its
	// row j, with the values of Single unless that is nil.
	Transpose          Strip
	Single             []float32
	Scale, Slope, Mean []float64
	Total              float64
}

// Entries returns how many values there are.
func (c *Columns) Entries() int { return c.First(len(c.Scale)) }

// First returns the position of column j's first value.
func (c *Columns) First(j int) int {
	if c.Transpose.IsSparse() {
		return c.Transpose.Sparse.Start[j]
	}
	return j * c.Transpose.Dense.Stride
}

// Scatter is where some columns of a sparse matrix go in a transpose.
type Scatter struct {
	// Wanted marks them, Place gives each one's position among them, and Next where its next entry goes.
	Wanted Marks
	Place  []int32
	Next   []int
	Row    []int32
	Value  []float64
}

// Columnwise is the kernels that work on a matrix a column at a time, and those that copy columns.
type Columnwise interface {
	// SweepColumns is as described on Coordinates.
	SweepColumns(s Sweep, c *Columns, state []float64) float64
	// ColumnSlopes sets the quadratic's slope in each of some variables.
	ColumnSlopes(slopes []float64, c *Columns, which []int32, state []float64)
	// MoveColumns makes the state follow a change to each of some variables.
	MoveColumns(state []float64, c *Columns, which []int32, changes []float64)
	// WeighColumns sets Single for the columns [lo, hi), given their Scale and the diagonal of W^½. It
	// also sets each one's product with that diagonal and with itself, as it is rounded and before its Scale.
	WeighColumns(c *Columns, lo, hi int, roots, sums, squares []float64)
	// GatherColumns sets dst to some columns of a, less their centres.
	GatherColumns(dst, a blas64.General, columns []int32, centres []float64)
	// GatherTransposed sets the rows of dst to them.
	GatherTransposed(dst, a blas64.General, columns []int32, centres []float64)
	// ScatterColumns copies the wanted entries of a block that starts at row top.
	ScatterColumns(to Scatter, a CSR, top int)
}

// GatherRow is GatherColumns for one row.
func GatherRow[T float32 | float64](to []float64, from []T, columns []int32, centres []float64) {
	to, centres = to[:len(columns)], centres[:len(columns)]
	for n, j := range columns {
		to[n] = float64(from[j]) - centres[n]
	}
}

// GatherTransposed is the kernel of that name, for rows that are a stride apart.
func GatherTransposed[T float32 | float64](dst blas64.General, rows []T, stride int, columns []int32, centres []float64) {
	const tile = 8
	for top := 0; top < dst.Cols; top += tile {
		for n, j := range columns {
			for i, to := top, Row(dst, n); i < min(top+tile, len(to)); i++ {
				to[i] = float64(rows[i*stride+int(j)]) - centres[n]
			}
		}
	}
}
