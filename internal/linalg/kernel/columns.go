package kernel

import "gonum.org/v1/gonum/blas/blas64"

// Columns is a quadratic model for coordinate descent, held as the columns of a matrix. As a function of the change d
// to the variables, the model is
//
//	Slope·d + (‖Cd‖² − Total·(Mean·d)²)/2,   where C = W^½·A and W is diagonal.
//
// The kernels keep track of d in a vector named state. That holds Cd, with an entry for each row, followed by the one
// number Total·(Mean·d).
type Columns struct {
	// Transpose has a row for each column of C. If it is dense, its stride must equal the length of a row. Column j of
	// C is Scale[j] times row j of Transpose.
	Transpose Strip
	// Single is nil, or holds single-precision values that are used in place of the values of Transpose.
	Single []float32
	// Scale and Slope have an entry for each column. So has Mean, which holds zeros, or else the means of A's columns
	// under W.
	Scale, Slope, Mean []float64
	// Total is the sum of W's diagonal.
	Total float64
}

// Entries returns the number of stored values in all the columns.
func (c *Columns) Entries() int { return c.First(len(c.Scale)) }

// First returns the position of column j's first value, among the values of Transpose or in Single.
func (c *Columns) First(j int) int {
	if c.Transpose.IsSparse() {
		return c.Transpose.Sparse.Start[j]
	}
	return j * c.Transpose.Dense.Stride
}

// Slice returns the model on the columns [lo, hi), which shares this model's arrays and has the same state. Transpose must be dense.
func (c *Columns) Slice(lo, hi int) *Columns {
	part := Columns{Transpose: c.Transpose.Slice(lo, hi), Scale: c.Scale[lo:hi], Slope: c.Slope[lo:hi], Mean: c.Mean[lo:hi], Total: c.Total}
	if c.Single != nil {
		part.Single = c.Single[c.First(lo):]
	}
	return &part
}

// Scatter is the destination for copying some columns of a sparse matrix into the rows of a sparse transpose.
type Scatter struct {
	// Wanted marks the columns to be copied, and Place gives each such column its position among them.
	Wanted Marks
	Place  []int32
	// Next gives, for the column at each position, the index in Row and Value where its next entry goes.
	Next []int
	// Row and Value receive each entry's row and value.
	Row   []int32
	Value []float64
}

// Filter says which entries to copy out of sparse rows.
type Filter struct {
	// Wanted marks the columns to be copied, and Place gives each such column its number in the copy.
	Wanted Marks
	Place  []int32
	// Weights is nil, or has an entry for each row. A row of weight 0 is not read, and is left empty.
	Weights []float64
}

// InGo implements Columnwise.FilterRows in Go. It writes down the position of every entry, and then advances only past the
// wanted ones, which avoids an unpredictable branch.
func (f Filter) InGo(dst, a CSR) {
	end := dst.Start[0]
	for i := range a.Rows {
		if f.Weights == nil || f.Weights[i] != 0 {
			columns, values := a.Row(i)
			hits, found := dst.Column[end:][:len(columns)], 0
			for l, j := range columns {
				hits[found] = int32(l)
				found += int(f.Wanted.Bit(j))
			}
			for k, l := range hits[:found] {
				hits[k], dst.Value[end+k] = f.Place[columns[l]], values[l]
			}
			end += found
		}
		dst.Start[i+1] = end
	}
}

// Columnwise is the kernels that work on a matrix a column at a time, and the kernels that copy columns.
type Columnwise interface {
	// SweepColumns runs one sweep of coordinate descent on the model c, and updates s.X and the state. It returns the
	// largest violation of optimality, as Coordinates defines it.
	SweepColumns(s Sweep, c *Columns, state []float64) float64
	// ColumnSlopes sets slopes[n] to the model's derivative in the variable which[n], at the given state.
	ColumnSlopes(slopes []float64, c *Columns, which []int32, state []float64)
	// MoveColumns updates the state for a change of changes[n] in each variable which[n].
	MoveColumns(state []float64, c *Columns, which []int32, changes []float64)
	// WeighColumns fills in c.Single for the columns [lo, hi). Each value of c.Transpose is multiplied by its row's
	// entry of roots, the diagonal of W^½, and divided by its column's Scale. For each of those columns j, it also sets
	// sums[j] to the dot product of the new values with roots, and squares[j] to the sum of their squares.
	WeighColumns(c *Columns, lo, hi int, roots, sums, squares []float64)
	// GatherColumns sets dst[i][n] to a[i][columns[n]] − centres[n], for every row i.
	GatherColumns(dst, a blas64.General, columns []int32, centres []float64)
	// GatherTransposed sets dst[n][i] to a[i][columns[n]] − centres[n], for every row i.
	GatherTransposed(dst, a blas64.General, columns []int32, centres []float64)
	// FilterRows copies the wanted entries of a's rows to the same rows of dst, from the position dst.Start[0] on, and sets the
	// rest of dst.Start. The arrays of dst must have room for all the entries of a.
	FilterRows(dst, a CSR, f Filter)
	// ScatterColumns copies the entries of a that are in the wanted columns, and advances to.Next. The matrix a is a
	// block of a larger matrix, and starts at that matrix's row top.
	ScatterColumns(to Scatter, a CSR, top int)
}

// GatherRow sets to[n] to from[columns[n]] − centres[n].
func GatherRow[T float32 | float64](to []float64, from []T, columns []int32, centres []float64) {
	to, centres = to[:len(columns)], centres[:len(columns)]
	for n, j := range columns {
		to[n] = float64(from[j]) - centres[n]
	}
}

// GatherTransposed does what Columnwise.GatherTransposed does, in Go and for either precision. Row i of the source
// starts at rows[i·stride].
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
