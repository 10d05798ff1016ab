package rpd

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
)

// Source is a file as a rows.Source. It copies the rows, so that they can be joined to the rows of other files, or given
// to a model.
type Source struct {
	rows.Description
	file   *File
	matrix *shard.Matrix
	model  *modelfile.Model // nil unless the rows are for a model

	// metadata has the row metadata that the batches get, with the positions that it has there.
	metadata []storedColumn
	// responseIsFeature says that the raw batches have the file's response as one more column of features.
	responseIsFeature bool
	// featureOf has the coded column of each raw column, or −1 for one that is left out. If it
	// is nil, raw column j becomes column j + shift.
	featureOf []int32
	shift     int
	// modelStrata has the model's number for each of the file's strata. It is nil if the file's own numbers are used.
	modelStrata []float64
}

// NewSource returns the source of all the file's rows, whose features Verify has returned as the matrix. If the model
// is not nil, the rows get the model's columns.
func NewSource(f *File, matrix *shard.Matrix, model *modelfile.Model, wanted Wanted) (*Source, error) {
	s := &Source{file: f, matrix: matrix, model: model}
	if model != nil {
		return s, s.followModel(wanted)
	}
	s.metadata = f.forFitting(wanted)
	s.Description = f.describe(s.metadata, f.offsets)
	return s, nil
}

// Scan passes copies of the rows to use, in batches.
func (s *Source) Scan(use func(rows.Batch) error) error {
	var buffer []float64
	response := s.file.column(rows.Response).values
	return array.ByRow(s.file.Rows, func(b *rows.Batch, i int) error {
		columns, values := s.matrix.Row(i, &buffer)
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			b.Add(int32(j), v)
			if math.IsNaN(v - v) {
				return message.At(damagedf("row %d has the value %v", i+1, v), message.Row(i), message.Index(j))
			}
		}
		if s.responseIsFeature {
			b.Add(int32(s.file.Columns), response[i])
		}
		for _, column := range s.metadata {
			to := b.MetadataAt(column.Position)
			*to = append(*to, column.values[i])
		}
		return nil
	})(use)
}

// Describe returns the description of the coded rows.
func (s *Source) Describe() (rows.Description, error) { return s.Description, nil }

// Tally returns the range of the indices of converted LIBSVM data, which can be joined to any other LIBSVM data. Other
// data is already coded, so it can be joined only to data that was coded in just the same way.
func (s *Source) Tally() rows.Tally {
	if s.Format == "libsvm" {
		return rows.Tally{Layout: rows.LIBSVM, Lowest: s.IndexBase, Highest: s.IndexBase + s.Columns - 1}
	}
	coding := s.Description
	coding.Layout = nil                // how the text was written no longer matters
	encoded, _ := json.Marshal(coding) // which was decoded from JSON
	layout := rows.Converted + string(encoded)
	if s.FoldGroups != "" { // each file numbers its own groups, so the numbers of two files do not agree
		layout += fmt.Sprint(s.file.Seal())
	}
	return rows.Tally{Layout: layout}
}

// Adopt gives converted LIBSVM data the index base and the width of all the parts.
func (s *Source) Adopt(total rows.Tally) {
	if s.Format == "libsvm" {
		s.shift = s.IndexBase - total.Lowest
		s.IndexBase = total.Lowest
		s.Columns = total.Highest - total.Lowest + 1
	}
}

// Code moves each entry to its coded column, and gives the response and the strata the model's codes, if there is a model.
func (s *Source) Code(b rows.Batch) rows.Batch {
	coded := rows.Batch{Common: b.Common, Extra: b.Extra}
	for i := range b.End {
		indices, values := b.Row(i)
		for n, index := range indices {
			j := int(index) + s.shift
			if s.featureOf != nil {
				j = int(s.featureOf[index])
			}
			if j >= 0 && j < s.Columns {
				coded.Add(int32(j), values[n])
			}
		}
		coded.EndRow()
	}
	if s.model != nil {
		for i, y := range coded.Common[rows.Response] {
			coded.Common[rows.Response][i] = s.modelResponse(y)
		}
	}
	if s.modelStrata != nil {
		strata := *coded.MetadataAt(rows.Stratum)
		for i, stratum := range strata {
			strata[i] = s.modelStrata[int(stratum)]
		}
	}
	return coded
}
