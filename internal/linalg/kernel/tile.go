package kernel

// SliceRows is the number of rows in one slice of a Tile.
const SliceRows = 8

// Tile is some rows of a sparse matrix in the sliced ELLPACK format (Kreutzer and others 2014). The rows are sorted by
// length and taken SliceRows at a time. The rows of such a slice are padded to one length and interleaved, so a kernel
// works on eight independent sums and has no branch that it cannot predict.
//
// The columns below SliceRows hold only padding, and x must be 0 there. The kernels trust that every index is in range.
type Tile struct {
	// Rows and Cols bound the indices in Order, and in Narrow or Wide.
	Rows, Cols int
	// Order has SliceRows entries for each slice, which say what rows the slice holds. A row with no entries may be left
	// out, and a place that holds only padding may name any row.
	Order []uint16
	// Start has an entry for each slice and one more. Entry k of a slice's row u is at position Start[slice] + k·SliceRows + u.
	Start []int
	// The column at each position is in Narrow or in Wide. The other is nil.
	Narrow []uint16
	Wide   []int32
	// The value at each position is in Single or in Double. Both are nil if every value is 1.
	Single []float32
	Double []float64
}

// Check panics unless the tile's arrays agree with each other, and suit vectors with these numbers of rows and columns.
func (t *Tile) Check(rows, cols int) {
	slices := len(t.Start) - 1
	size := t.Start[slices]
	values := len(t.Single) + len(t.Double)
	arraysAgree := len(t.Order) == SliceRows*slices && len(t.Narrow)+len(t.Wide) == size && (values == 0 || values == size)
	if !arraysAgree || rows != t.Rows || cols < t.Cols {
		panic("kernel: the tile does not fit its vectors")
	}
}

// Tiled is the kernels that multiply by a Tile, whose matrix is A.
type Tiled interface {
	// TileAddMul adds Ax to z.
	TileAddMul(z []float64, a *Tile, x []float64)
	// TileAddMulTrans adds Aᵀr to g. If squared is true, it uses the square of each entry of A. It leaves arbitrary
	// values in g's entries for the padding.
	TileAddMulTrans(g []float64, a *Tile, r []float64, squared bool)
}
