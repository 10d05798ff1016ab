package kernel

// Dual is the state of coordinate descent on the dual of a problem whose penalty has a ridge term, and
// whose loss has the conjugate Σ θ_i·Y_i + Curvature_i·θ_i²/2 on a box, or is logistic.
type Dual struct {
	Matrix Strip
	Centre []float64 // is subtracted from dense rows
	Rows   []DualRow
	// Logistic rows have no Curvature. Their step is a root, found by Newton's method, and none is dropped.
	Logistic bool

	// X is the prox of the penalty at V = −Aᵀθ. V is nil for a plain ridge, where X = Inverse·V.
	X, V []float64
	// Inverse is 1 over the ridge term, and Uniform says that it is the same for every column.
	Inverse []float64
	Uniform bool
	Penalty Separable // only its L1 and its bounds, and only with V

	// Intercept moves by InterceptStep times each fall in Σθ.
	Intercept, InterceptStep float64
	// Shrink is the slope beyond which a row that presses on an end of its box is dropped.
	Shrink float64
}

// DualRow is all that a step needs of its row, side by side. The layout is shared with cbridge/kernels.h.
type DualRow struct {
	// Theta may start a sweep outside its box. Previous is where the last sweep left it.
	Theta, Previous, Lower, Upper, Y, Curvature float64
	// Step is 1 over the dual's second derivative in θ_i.
	Step float64
	// Margin is the y·z at which a logistic row's slope is what the last step made θ.
	Margin float64
}

// DualSums is what a sweep saw as it went.
type DualSums struct {
	// Kept counts the rows that were not dropped, which it has moved to the front of the order.
	Kept int
	// Gap adds up each row's Fenchel–Young slack, and Worst is the largest slope that moved a row.
	Gap, Worst float64
	// Ascent is positive if the sweep went against the way that θ has come since Previous.
	Ascent float64
}

// Check panics unless the lengths agree, and the order names rows.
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
