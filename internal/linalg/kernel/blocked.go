package kernel

import "gonum.org/v1/gonum/floats"

// GradientInBlocks is AddGradient for rows that have no fused kernel. It does
// both products on one block of rows before the next, so that the second
// finds the block in cache.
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

// Offset adds shift, and base unless it is nil, to z.
func Offset(z []float64, shift float64, base []float64) {
	if shift != 0 {
		floats.AddConst(shift, z)
	}
	if base != nil {
		floats.Add(z, base)
	}
}
