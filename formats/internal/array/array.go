// Package array holds a matrix from a file that declares its shape and has no names for its columns, such as
// a NumPy or MatrixMarket file, and makes it a rows.Source.
package array

import (
	"cmp"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
)

// Array is a matrix whose entries may be NaN or infinite.
type Array struct {
	Rows, Cols int
	// Scan passes the rows to use in batches. The entries of a row are in the order of their columns, and the batches have no row
	// metadata.
	Scan func(use func(rows.Batch) error) error
	// ScanAtOnce, unless it is nil, may be used in place of Scan. It gives all the rows as one batch, which can then become a matrix with no copy.
	ScanAtOnce func(use func(rows.Batch) error) error
	// Dense, unless it is nil, reads the same rows with their zeros. Either it or Scan may be used, but not both.
	Dense Dense
	// Mapped, unless it is nil, is all the rows with their zeros, in place in a mapped file.
	Mapped   []float64
	Warnings []*diagnostic.Diagnostic
}

// ByRow returns a Scan function for height rows. It calls add for each row i in turn, which must append that row's entries to
// the batch.
func ByRow(height int, add func(b *rows.Batch, i int) error) func(func(rows.Batch) error) error {
	const batchSize = 1 << 17 // in rows and entries together
	return func(use func(rows.Batch) error) error {
		var b rows.Batch
		for i := range height {
			if err := add(&b, i); err != nil {
				return err
			}
			b.EndRow()
			if len(b.End)+len(b.Index) < batchSize && i < height-1 {
				continue
			}
			if err := use(b.Take()); err != nil {
				return err
			}
		}
		return nil
	}
}

// Entry is one entry of a sparse matrix.
type Entry struct {
	Row    int
	Column int32
	Value  float64
}

// FromEntries returns the array that has the entries, which must lie within its shape. It sorts the entries in place. Entries
// with the same row and column are added up, and repeated is then the first of those sums. Otherwise repeated is nil.
func FromEntries(height, cols int, entries []Entry) (a Array, repeated *Entry) {
	order := func(a, b Entry) int { return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.Column, b.Column)) }
	slices.SortFunc(entries, order)
	kept := entries[:0]
	for _, e := range entries {
		if last := len(kept) - 1; last >= 0 && order(kept[last], e) == 0 {
			kept[last].Value += e.Value
			repeated = cmp.Or(repeated, &kept[last])
		} else {
			kept = append(kept, e)
		}
	}
	return Array{Rows: height, Cols: cols, Scan: ByRow(height, func(b *rows.Batch, i int) error {
		for ; len(kept) > 0 && kept[0].Row == i; kept = kept[1:] {
			b.Add(kept[0].Column, kept[0].Value)
		}
		return nil
	})}, repeated
}
