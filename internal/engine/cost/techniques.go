package cost

import "math"

// This file says when the techniques of the working set and its solvers pay.

// MinAdded is how many columns an iteration may add to the working set, however small the support is.
func (c Model) MinAdded() int {
	if c.Sparse {
		return int(2*math.Sqrt(c.Cols)) + 16
	}
	return int(min(2*math.Sqrt(c.Cols), c.Rows)) + 16
}

// AffordsGramOfAll reports whether the Gram matrix of all the columns is small enough to hold, and can have full rank.
func (c Model) AffordsGramOfAll() bool { return c.Cols < min(c.MaxGram(), c.Rows) }

// Narrow reports whether the Gram matrix of all the columns costs less than the passes that it would save
// on a path of this many λs.
func (c Model) Narrow(lambdas int) bool {
	return c.AffordsGramOfAll() && c.Gram(c.Cols, c.Entries) < c.PassesWithoutGram(lambdas)*c.Pass(c.Entries)
}

// TurnsWhole reports whether a working set of k columns is so large a share of the matrix that using all
// the columns in place is better than copying it.
func (c Model) TurnsWhole(k, entries float64) bool {
	if c.Narrow(1) {
		return entries > 0.4*c.Entries
	}
	isMost := k > 0.6*c.Cols && entries > 0.6*c.Entries
	losesGram := !c.AffordsGram(c.Cols) && k <= c.MaxGram()
	return isMost && !losesGram
}

// Sampling returns n if the first Hessian should come from one row in n, or 1 if it should use every row.
// With far more rows than columns, a sample gives a model that gains a digit for each pass, and that beats
// the passes that a working set would take. A long path repays the exact Hessian.
func (c Model) Sampling() int {
	if c.Sparse || c.Classes > 1 || c.Lambdas > 2 {
		return 1
	}
	step := math.Floor(c.Rows / (24 * (c.Cols + 64)))
	gramInPasses := c.Gram(c.Cols, c.Entries) / c.Pass(c.Entries)
	savesLittle := step < 4 || gramInPasses < 8
	sampleIsCostly := gramInPasses > 4*step
	if savesLittle || sampleIsCostly {
		return 1
	}
	return int(step)
}

// SinglePrecision reports whether Hessians should be computed in single precision. The Gram matrix for
// a path of squared loss stands in for the data, and so needs every digit.
func (c Model) SinglePrecision() bool {
	standsInForData := c.Quadratic && c.Lambdas != 1
	return !c.Sparse && c.Classes == 1 && !standsInForData
}

// RepaysRounding reports whether dense columns with these entries will be swept so often, from outside
// the cache, that a copy in single precision pays.
func (c Model) RepaysRounding(entries float64) bool {
	return !c.Sparse && c.Lambdas > 1 && 4*entries > cachedEntries
}

// SuitsLockstep reports whether the folds of a cross-validation should share their reads of the matrix. That
// pays if a path would spend most of its time reading most of the columns. The folds must also have enough
// rows for their Hessians to be alike, and more rows where the matrix is in the cache and a read costs little.
func (c Model) SuitsLockstep() bool {
	rowsPerColumn := 16.0
	if c.Entries < cachedEntries*c.Ranks {
		rowsPerColumn = 75
	}
	isTall := c.Cols < min(c.MaxGram(), c.Rows/rowsPerColumn)
	return isTall && c.Gram(c.Cols, c.Entries) < float64(12+c.Lambdas)*c.Pass(c.Entries)
}
