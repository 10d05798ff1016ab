package kernel

import "gonum.org/v1/gonum/floats"

// GradientInBlocks implements Rows.AddGradient for rows that have no fused kernel. It computes both Ax and Aᵀr on one
// block of rows before it goes on to the next, so that the second product finds the block in the cache. The argument
// block is the number of rows in a block.
func GradientInBlocks(rows Rows, block int, g []float64, p Pass, lo, hi int) Sums {
	var sums Sums
	for from := lo; from < hi; from += block {
		to := min(from+block, hi)
		part := p.Slice(from-lo, to-lo)
		rows.Mul(part.Z, part.X, from, to)
		Offset(part.Z, part.Shift, part.Base)
		sums = sums.Plus(part.Loss.InGo(part.Slopes, part.Z))
		rows.AddMulTrans(g, part.Slopes, from, to)
	}
	return sums
}

// Offset adds shift to every entry of z, and then adds the vector base unless that is nil.
func Offset(z []float64, shift float64, base []float64) {
	if shift != 0 {
		floats.AddConst(shift, z)
	}
	if base != nil {
		floats.Add(z, base)
	}
}
