package formats

import (
	"cmp"
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/rpd"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/sparse"
)

// narrowToInt8 replaces the data set's matrix by one that holds each value in at most a byte, for Options.Int8. A matrix that is
// already held so is left as it is.
func (d *Dataset) narrowToInt8() error {
	wide, err := shard.Of(d.Matrix)
	if err != nil {
		return err
	}
	if _, isNarrow := wide.Matrix.(*storage.CSR8); isNarrow {
		return nil
	}
	narrow, err := toInt8(wide)
	if err != nil {
		return err
	}
	if rows, ok := wide.Whole(); ok && d.unmap == nil { // the reader's own arrays
		pages.Release(rows.Sparse.Value)
	}
	if wide.Ranks != nil {
		d.Matrix = shard.Matrix{Ranks: wide.Ranks}.With(narrow)
		return nil
	}
	matrix, err := sparse.NewInt8(narrow.Rows, narrow.Cols, narrow.Start, narrow.Column, narrow.Values)
	d.Matrix = matrix
	return err
}

// toInt8 returns the entries of a matrix as a storage.CSR8, which shares the indices of compressed rows that are in memory.
func toInt8(a *shard.Matrix) (*storage.CSR8, error) {
	narrow := &storage.CSR8{Pattern: storage.Pattern{Rows: a.Rows, Cols: a.Cols, Start: []int{0}}}
	compressed, sharesIndices := a.Matrix.(*storage.CSR)
	if sharesIndices = sharesIndices && a.File == nil; sharesIndices {
		narrow.Pattern = compressed.Pattern
		narrow.Values = pages.Make[int8](a.Entries())[:0]
	}
	var buffer []float64
	for i := range a.Rows {
		var err error
		a.DoRow(i, &buffer, func(j int, v float64) {
			switch {
			case !storage.FitsInt8(v):
				err = cmp.Or(err, rpd.NotInt8(i, j, v))
			case sharesIndices:
				narrow.Values = append(narrow.Values, int8(v))
			case v != 0:
				narrow.Column, narrow.Values = append(narrow.Column, int32(j)), append(narrow.Values, int8(v))
			}
		})
		if err != nil {
			return nil, err
		}
		if !sharesIndices {
			narrow.Start = append(narrow.Start, len(narrow.Column))
		}
	}
	if !slices.ContainsFunc(narrow.Values, func(v int8) bool { return v != 1 }) {
		pages.Release(narrow.Values)
		narrow.Values = nil
	}
	return narrow, nil
}
