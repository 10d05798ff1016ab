package rows

// Row metadata is every value that a row has beside its features: its response, its weight, its offset and so on.
// Each column of row metadata has a position, and Batch.SideAt returns the column at a position:
//
//	Response, Weight, Offset, Fold                       in Batch.Side
//	Trials, Event, Entry, Stratum, FoldGroup, FoldTime   in Batch.Extra, as all the later positions are
//	OtherResponses, OtherResponses+1, …                  the second and later responses of a multi-task model
//	the positions after the last response                several offsets, one for each class or response
//
// A single offset column is at the position Offset. Several offset columns leave that position empty: all of
// them, the first one included, follow the responses, in the order in which they were named. A source that has
// several offsets says where they are in Description.OffsetPositions. A column that the data lacks is empty.

// The positions of the common columns of row metadata. Sides is their number.
const (
	Response = iota
	Weight
	Offset
	Fold
	Sides
)

// The positions of the less common columns of row metadata. OtherResponses is the position of the second response.
const (
	Trials = Sides + iota
	Event
	Entry
	Stratum
	FoldGroup
	FoldTime
	OtherResponses
)

// Range is Count consecutive positions of row metadata, starting at First. The zero Range is empty.
type Range struct{ First, Count int }

// Contains reports whether the position is in the range.
func (r Range) Contains(position int) bool {
	return r.First <= position && position < r.First+r.Count
}

// Column returns the row metadata at a position, or nil if the data has no such column.
func (j *Joined) Column(position int) []float64 {
	switch {
	case position < Sides:
		return j.Side[position]
	case position < Sides+len(j.Extra):
		return j.Extra[position-Sides]
	}
	return nil
}

// OtherResponses returns the second and later responses. They end where the offsets start, if there are several offsets.
func (j *Joined) OtherResponses(offsets Range) (responses [][]float64) {
	end := Sides + len(j.Extra)
	if offsets.Count > 0 {
		end = offsets.First
	}
	for position := OtherResponses; position < end; position++ {
		responses = append(responses, j.Column(position))
	}
	return responses
}

// Offsets returns the offset columns in the range, or nil if the range is empty. No column is nil, even
// on a rank that has no rows.
func (j *Joined) Offsets(offsets Range) (columns [][]float64) {
	for k := range offsets.Count {
		column := j.Column(offsets.First + k)
		if column == nil {
			column = []float64{}
		}
		columns = append(columns, column)
	}
	return columns
}
