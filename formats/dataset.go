// Package formats reads and writes data sets: LIBSVM text and CSV or TSV
// tables, plain or compressed with gzip, bzip2, xz or Zstandard.
package formats

import (
	"strconv"

	"gonum.org/v1/gonum/mat"
)

// Dataset is features with a response.
type Dataset struct {
	// Matrix has a row for each observation. Read makes it a *mat.Dense or a
	// *sparse.Matrix, whichever suits the share of zeros.
	Matrix   mat.Matrix
	Response []float64
	// Weights is nil unless a column of weights was asked for.
	Weights []float64

	Format Format
	// Names and Target name a table's features and response. They are empty
	// for LIBSVM.
	Names  []string
	Target string
	// IndexBase is the index that a LIBSVM file gives its first column.
	IndexBase int
	// Warnings describe guesses that the user should know of.
	Warnings []string
}

// Name returns what the file calls column j: its name in a table, or its
// index in a LIBSVM file.
func (d *Dataset) Name(j int) string {
	if d.Names != nil {
		return d.Names[j]
	}
	return strconv.Itoa(j + d.IndexBase)
}
