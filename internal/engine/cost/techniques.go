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

// FavoursFewIterations reports whether a single fit should take few, large working sets. That is so on very wide sparse data beyond
// the cache, such as n-grams. Each iteration then reads the matrix twice, and sweeps over even twice as many columns as rows cost less.
func (c Model) FavoursFewIterations() bool {
	const columnsPerRow = 32
	return c.Sparse && c.Classes == 1 && c.Lambdas == 1 && c.Ranks == 1 && c.Cols > columnsPerRow*c.Rows && c.Entries > 4*cachedEntries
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

// Sampling returns n if the first Hessian of all the columns should come from one row in n, or 1 if it should use every row. A sample
// of ampleSample rows for each column gives a model that gains a digit for each pass. Where that would cost many passes, a smaller
// sample and a few more steps are quicker. A long path repays the exact Hessian.
func (c Model) Sampling() int {
	const leastSample, passesForHessian = 6, 8
	if c.Sparse || c.Classes > 1 || c.Lambdas > 2 {
		return 1
	}
	gramInPasses := c.Gram(c.Cols, c.Entries) / c.Pass(c.Entries)
	step := max(c.samplingFor(ampleSample), min(math.Floor(gramInPasses/passesForHessian), c.samplingFor(leastSample)))
	if step < 4 || gramInPasses < passesForHessian {
		return 1
	}
	return int(step)
}

const ampleSample = 24

// samplingFor returns n such that one row in n gives this many rows for each column.
func (c Model) samplingFor(rowsPerColumn float64) float64 {
	return math.Floor(c.Rows / (rowsPerColumn * (c.Cols + 64)))
}

// SampleBeatsWorkingSet reports whether steps on all the columns with a sampled Hessian take fewer passes than a working set would.
func (c Model) SampleBeatsWorkingSet() bool {
	step := c.samplingFor(ampleSample)
	return c.Sampling() > 1 && step >= 4 && c.Gram(c.Cols, c.Entries) <= 4*step*c.Pass(c.Entries)
}

// SinglePrecision reports whether Hessians should be computed in single precision. The Gram matrix for
// a path of squared loss stands in for the data, and so needs every digit.
func (c Model) SinglePrecision() bool {
	standsInForData := c.Quadratic && c.Lambdas != 1
	return !c.Sparse && c.Classes == 1 && !standsInForData
}

// SinglePrecisionOnWorkingSet reports whether the Gram matrix of a working set should be in single precision even on a path of squared
// loss. The certifier then reads the data, and its gradient corrects the matrix's errors. That pays only on data too large for the cache.
func (c Model) SinglePrecisionOnWorkingSet() bool {
	return !c.Sparse && c.Classes == 1 && c.Entries > 4*cachedEntries*c.Ranks
}

// RepaysRounding reports whether dense columns with these entries will be swept so often, from outside
// the cache, that a copy in single precision pays. That is so on a path, and in a single fit that has already taken many sweeps.
func (c Model) RepaysRounding(entries float64, sweepsSoFar int) bool {
	return !c.Sparse && (c.Lambdas > 1 || sweepsSoFar > 20) && 4*entries > cachedEntries
}

// RepaysRoundingRows reports whether a sliced copy of sparse columns with these entries should be in single precision. The certifier
// cannot use such a copy, and must multiply by the whole matrix instead. That is little beside the steps on a fair share of the entries.
func (c Model) RepaysRoundingRows(entries float64) bool { return 4*entries > c.Entries }

// RepaysSlicing reports whether Newton steps on a Gram matrix should read a sliced copy of their sparse columns. Its products are
// quicker, but each Hessian must read all the data again, which pays only on a matrix that is too large for the cache.
func (c Model) RepaysSlicing() bool {
	return c.Sparse && c.Classes == 1 && !c.Quadratic && c.Entries > cachedEntries*c.Ranks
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
