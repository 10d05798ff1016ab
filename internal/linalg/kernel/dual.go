package kernel

// Dual is the state of coordinate descent on the dual of a problem, which has one variable θ_i for each row. The
// problem's penalty must have a ridge term. Its loss must be logistic, or have the conjugate Σ θ_i·Y_i +
// Curvature_i·θ_i²/2 on a box.
type Dual struct {
	// Matrix is the data A. Centre is subtracted from each of its rows if it is dense.
	Matrix Strip
	Centre []float64
	// Rows has the dual variable and the constants of each row.
	Rows []DualRow
	// Logistic says that the loss is logistic. The rows' Curvature is then not used, each step is found by Newton's
	// method, and no row is dropped.
	Logistic bool

	// X is the primal point that the dual point θ gives: the gradient of the penalty's conjugate at V = −Aᵀθ. For a plain
	// ridge that is Inverse·V, entry by entry, so V need not be kept and is nil.
	X, V []float64
	// Inverse is the reciprocal of each column's ridge coefficient, and Uniform says that all its entries are equal.
	Inverse []float64
	Uniform bool
	// Penalty gives the L1 coefficients and the bounds. It is used only if V is not nil, and its L2 is never used.
	Penalty Separable

	// Intercept is added to each row's product with X. A change δ in any θ_i subtracts δ·InterceptStep from it.
	Intercept, InterceptStep float64
	// Shrink is the threshold for dropping rows. A sweep drops a row if θ_i is at an end of its box, and its slope
	// pushes outwards by more than Shrink.
	Shrink float64
}

// DualRow keeps together everything that a step needs to know about its row, so that one read of the cache brings it
// all. The layout is shared with rp_dual_row in cbridge/kernels.h.
type DualRow struct {
	// Theta is θ_i, which may start a sweep outside its box. Previous is where the last sweep left it.
	Theta, Previous float64
	// Lower and Upper are the ends of the box, and Y and Curvature are the coefficients of the loss's conjugate.
	Lower, Upper, Y, Curvature float64
	// Step is the reciprocal of the dual's second derivative in θ_i.
	Step float64
	// Margin is for the logistic loss. It is the value of y·z at which the loss's slope equals the θ_i that the last
	// step chose.
	Margin float64
}

// DualSums summarises one sweep of coordinate descent on the dual.
type DualSums struct {
	// Kept counts the rows that were not dropped. The sweep has moved them to the front of the order.
	Kept int
	// Gap adds up the rows' Fenchel–Young slacks, each as it was when the sweep reached its row. Worst is the largest
	// absolute slope at which a row moved.
	Gap, Worst float64
	// Ascent is positive if the sweep's changes to θ opposed the direction from Previous to the new θ.
	Ascent float64
}

// Check panics unless the vectors' lengths agree with the matrix, and every entry of the order is one of its rows.
func (d *Dual) Check(order []int32) {
	rows, cols := d.Matrix.Dims()
	SameLength(cols, d.X, d.Inverse, d.Centre)
	if d.V != nil {
		SameLength(cols, d.V, d.Penalty.L1, d.Penalty.Lower, d.Penalty.Upper)
	}
	outside := len(d.Rows) != rows || cols == 0
	for _, i := range order {
		outside = outside || uint(i) >= uint(rows)
	}
	if outside {
		panic("kernel: the order does not fit the rows")
	}
}
