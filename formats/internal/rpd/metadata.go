package rpd

import (
	"cmp"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// metadataColumn is the footer's entry for a column of row metadata, which is stored as one float64 for each row.
type metadataColumn struct {
	Kind kind `json:"kind"`
	// Name is the column's name in the table that was converted. Only the first response may have no name.
	Name string `json:"name,omitempty"`
	// Optional says that the data can be fitted without the column. A release that does not know
	// the column's kind passes over an optional column, and refuses a file with any other.
	Optional bool `json:"optional,omitempty"`
}

// kind says what a column of row metadata means. A file may have several responses and several offsets, whose order
// counts, and one column of each other kind.
type kind string

// kinds has the kind of each position of row metadata below rows.OtherResponses.
var kinds = [rows.OtherResponses]kind{
	rows.Response: "response", rows.Weight: "weights", rows.Offset: "offset", rows.Fold: "folds",
	rows.Trials: "trials", rows.Event: "events", rows.Entry: "entry", rows.Stratum: "strata", rows.FoldGroup: "fold_groups", rows.FoldTime: "fold_times",
}

// choosesFolds reports whether the row metadata at a position only says how cross-validation is to make its folds.
func choosesFolds(position int) bool {
	return position == rows.Fold || position == rows.FoldGroup || position == rows.FoldTime
}

// footerEntry returns the footer's entry for a column. The range holds the positions of several offsets.
func footerEntry(column rows.NamedColumn, offsets rows.Range) metadataColumn {
	position := column.Position
	if offsets.Contains(position) {
		position = rows.Offset
	} else if position >= rows.OtherResponses {
		position = rows.Response
	}
	return metadataColumn{Kind: kinds[position], Name: column.Name, Optional: choosesFolds(position)}
}

// listMetadata records the columns in the footer, and returns the file's version. That is 1 if version 1 can
// hold the columns, so that earlier releases can read the file.
func (f *footer) listMetadata(columns []rows.NamedColumn, offsets rows.Range) (version uint32) {
	needsVersion2 := func(column rows.NamedColumn) bool { return column.Position >= len(f.Sides) }
	if f.Values != "" || slices.ContainsFunc(columns, needsVersion2) {
		for _, column := range columns {
			f.Metadata = append(f.Metadata, footerEntry(column, offsets))
		}
		if f.Values != "" {
			return 3
		}
		return 2
	}
	for _, column := range columns {
		f.Sides[column.Position] = true
		if column.Position == rows.Fold {
			f.Folds = column.Name
		}
	}
	return 1
}

// metadataOfVersion1 returns the row metadata of a footer of version 1, as version 2 would list it.
func (f *footer) metadataOfVersion1() (columns []metadataColumn) {
	names := [...]string{rows.Response: f.Input.Target, rows.Weight: f.Input.Weights, rows.Offset: f.Input.Offset, rows.Fold: f.Folds}
	for position, isStored := range f.Sides {
		if isStored {
			columns = append(columns, footerEntry(rows.NamedColumn{Position: position, Name: names[position]}, rows.Range{}))
		}
	}
	return columns
}

// storedColumn is a column of row metadata with its values, which are the file's own memory and must not be changed.
type storedColumn struct {
	rows.NamedColumn
	values []float64
}

// placeMetadata gives each column that the footer lists its position in the row metadata. It returns an error for
// a list that contradicts itself, or that has a column which is needed but whose kind is unknown.
func (f *File) placeMetadata() error {
	var byKind [len(kinds)][]storedColumn
	for k, entry := range f.Metadata {
		position := slices.Index(kinds[:], entry.Kind)
		if position < 0 && entry.Optional {
			continue
		}
		if position < 0 {
			return message.At(message.New(diagnostic.Unsupported, "the column %s is of the kind %s, which this release does not know: upgrade Reprise",
				text.Quote(entry.Name), text.Quote(string(entry.Kind))), message.Column(entry.Name))
		}
		isFirst := byKind[position] == nil
		if !isFirst && position != rows.Response && position != rows.Offset {
			return damagedf("it has two columns of %s", entry.Kind)
		}
		if mayBeNameless := isFirst && position == rows.Response; entry.Name == "" && !mayBeNameless {
			return damagedf("a column of the kind %s has no name", entry.Kind)
		}
		column := storedColumn{rows.NamedColumn{Position: position, Name: entry.Name}, view[float64](f, firstMetadataArray+k)}
		byKind[position] = append(byKind[position], column)
	}
	responses, offsets := byKind[rows.Response], byKind[rows.Offset]
	if responses == nil {
		return damagedf("it has no response")
	}
	for k := range responses[1:] {
		responses[1+k].Position = rows.OtherResponses + k
	}
	if len(offsets) > 1 {
		f.offsets = rows.Range{First: rows.OtherResponses + len(responses) - 1, Count: len(offsets)}
		for k := range offsets {
			offsets[k].Position = f.offsets.First + k
		}
	}
	f.stored = slices.Concat(byKind[:]...)
	slices.SortFunc(f.stored, func(a, b storedColumn) int { return cmp.Compare(a.Position, b.Position) })
	return nil
}

// column returns the row metadata at a position. Its values are nil if the file has no such column.
func (f *File) column(position int) storedColumn {
	k, found := slices.BinarySearchFunc(f.stored, position, func(c storedColumn, position int) int { return cmp.Compare(c.Position, position) })
	if !found {
		return storedColumn{}
	}
	return f.stored[k]
}

// Describe returns the description that the data had when it was converted, with all its row metadata.
func (f *File) Describe() rows.Description { return f.describe(f.stored, f.offsets) }

// describe returns the description of the data with only the given row metadata.
func (f *File) describe(columns []storedColumn, offsets rows.Range) rows.Description {
	named := make([]rows.NamedColumn, len(columns))
	for k, column := range columns {
		named[k] = column.NamedColumn
	}
	d := rows.Description{Input: f.Input, Columns: f.Columns, Labels: f.Labels}
	d.SetMetadata(named, offsets)
	return d
}

// Wanted reports whether the caller has asked for the row metadata at a position.
type Wanted func(position int) bool

// forFitting returns the row metadata that a fit uses. A column that chooses folds is used only if it is
// wanted. Every other column is part of the problem, and is always used.
func (f *File) forFitting(wanted Wanted) []storedColumn {
	return slices.DeleteFunc(slices.Clone(f.stored), func(c storedColumn) bool { return choosesFolds(c.Position) && !wanted(c.Position) })
}

// CopyMetadata returns a copy of the rows [lo, hi) of the row metadata that a fit uses, with the data's description.
func (f *File) CopyMetadata(lo, hi int, wanted Wanted) (rows.Joined, rows.Description) {
	var joined rows.Joined
	columns := f.forFitting(wanted)
	for _, column := range columns {
		joined.Set(column.Position, append([]float64{}, column.values[lo:hi]...))
	}
	return joined, f.describe(columns, f.offsets)
}
