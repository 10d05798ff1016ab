// Package coding reads the cells of a column as a model file describes. It turns each cell into one value: a number, the
// seconds of a date, or the code of a level. Package term then turns such values into features. Training,
// prediction and serving all read their cells through this package, so they cannot differ.
package coding

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// Reader reads the cells of one column. It is safe to use from many goroutines.
type Reader struct {
	modelfile.Column
	// Known finds the codes of a category's levels. It is nil for any other column, and while the levels are still being learnt.
	Known *Spellings
	// Instants has a date read as its seconds in UTC, and not as the seconds that its own clock shows.
	Instants bool

	// The remaining fields are what a model remembers of the column.
	percent percentUse
	zones   []cell.Zone
	// hasOldDates reads dates as a model from before version 4 was fitted to them: in whole
	// seconds, with no zone, and with a time such as 00:58.2 as hours and minutes.
	hasOldDates bool
	// hasOldInstants turns such dates to UTC, in which a model of that time saw the timestamps of a Parquet file.
	hasOldInstants bool
}

// percentUse says whether the numbers of a column had percent signs in the model's table.
type percentUse uint8

const (
	eitherPercent percentUse = iota // some numbers did, or it is not known
	alwaysPercent
	neverPercent
)

// Columns returns the columns that a model's features come from, or nil if the model has no names for them.
func Columns(in modelfile.Input) []modelfile.Column {
	if in.Coding != nil {
		return in.Coding
	}
	var columns []modelfile.Column
	for _, name := range in.Names {
		columns = append(columns, modelfile.Column{Name: name})
	}
	return columns
}

// ForModel returns the reader of a column that a model with this input needs. The reader reads
// cells as the model's table was read, and has doubts about cells that are written otherwise.
func ForModel(in modelfile.Input, column modelfile.Column, n *cell.Notation) Reader {
	r := Reader{Column: column, hasOldDates: len(column.Zones) == 0, hasOldInstants: IsFromOldParquet(in)}
	if len(column.Levels) > 0 {
		r.Known = LevelsOf(&column, n)
	}
	for _, zone := range column.Zones {
		r.zones = append(r.zones, cell.ParseZone(zone))
	}
	switch layout := in.Layout; {
	case layout == nil || slices.Contains(layout.MixedPercent, column.Name):
		r.percent = eitherPercent
	case slices.Contains(layout.Percent, column.Name):
		r.percent = alwaysPercent
	default:
		r.percent = neverPercent
	}
	return r
}

// IsFromOldParquet reports whether a model was fitted to a Parquet file before version 4. Such a file's
// timestamps were then read in UTC, and its durations in other units.
func IsFromOldParquet(in modelfile.Input) bool { return in.Format == "parquet" && in.Layout == nil }
