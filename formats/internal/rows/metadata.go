package rows

// Row metadata is every value that a row has beside its features: its response, its weight, its offset and so on.
// Each column of row metadata has a position, and Batch.MetadataAt returns the column at a position:
//
//	Response, Weight, Offset, Fold                       in Batch.Common
//	Trials, Event, Entry, Stratum, FoldGroup, FoldTime   in Batch.Extra, as all the later positions are
//	OtherResponses, OtherResponses+1, …                  the second and later responses of a multi-task model
//	the positions after the last response                several offsets, one for each class or response
//
// A single offset column is at the position Offset. Several offset columns leave that position empty: all of
// them, the first one included, follow the responses, in the order in which they were named. A source that has
// several offsets says where they are in Description.OffsetPositions. A column that the data lacks is empty.

// The positions of the common columns of row metadata. CommonColumns is their number.
const (
	Response = iota
	Weight
	Offset
	Fold
	CommonColumns
)

// The positions of the less common columns of row metadata. OtherResponses is the position of the second response.
const (
	Trials = CommonColumns + iota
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
	case position < CommonColumns:
		return j.Common[position]
	case position < CommonColumns+len(j.Extra):
		return j.Extra[position-CommonColumns]
	}
	return nil
}

// OtherResponses returns the second and later responses. They end where the offsets start, if there are several offsets.
func (j *Joined) OtherResponses(offsets Range) (responses [][]float64) {
	end := CommonColumns + len(j.Extra)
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

// Set stores a column of row metadata at a position.
func (j *Joined) Set(position int, values []float64) {
	if position < CommonColumns {
		j.Common[position] = values
		return
	}
	for len(j.Extra) <= position-CommonColumns {
		j.Extra = append(j.Extra, nil)
	}
	j.Extra[position-CommonColumns] = values
}

// NamedColumn is a column of row metadata: its position, and its name in the data.
type NamedColumn struct {
	Position int
	Name     string
}

// singleNames returns, for each position below OtherResponses, the field that holds that column's name.
func (d *Description) singleNames() [OtherResponses]*string {
	return [...]*string{
		Response: &d.Target, Weight: &d.Weights, Offset: &d.Offset, Fold: &d.Folds,
		Trials: &d.Trials, Event: &d.Event, Entry: &d.Entry, Stratum: &d.Strata, FoldGroup: &d.FoldGroups, FoldTime: &d.FoldTime,
	}
}

// Metadata lists the columns of row metadata that the description names, in the order of their positions. The
// response is always listed, although it has no name in LIBSVM data or in an array.
func (d *Description) Metadata() (columns []NamedColumn) {
	for position, name := range d.singleNames() {
		isAmongSeveralOffsets := position == Offset && d.OffsetPositions.Count > 0
		if position == Response || *name != "" && !isAmongSeveralOffsets {
			columns = append(columns, NamedColumn{position, *name})
		}
	}
	for k, name := range d.OtherTargets {
		columns = append(columns, NamedColumn{OtherResponses + k, name})
	}
	for k, name := range d.Offsets {
		columns = append(columns, NamedColumn{d.OffsetPositions.First + k, name})
	}
	return columns
}

// SetMetadata makes the description name exactly the given columns of row metadata, which must be in the order of their
// positions. The range holds the positions of several offsets, and is empty if there is one offset or none.
func (d *Description) SetMetadata(columns []NamedColumn, offsets Range) {
	names := d.singleNames()
	for _, name := range names {
		*name = ""
	}
	d.OtherTargets, d.Offsets, d.OffsetPositions = nil, nil, offsets
	for _, column := range columns {
		switch {
		case offsets.Contains(column.Position):
			d.Offsets = append(d.Offsets, column.Name)
		case column.Position >= OtherResponses:
			d.OtherTargets = append(d.OtherTargets, column.Name)
		default:
			*names[column.Position] = column.Name
		}
	}
}
