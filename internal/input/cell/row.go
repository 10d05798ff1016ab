package cell

// Row is the cells of one row of a table, which come either from text or from typed columns in memory.
//
// Every cell has a text, which alone says what the cell means. A typed cell may also offer the number or the
// time that its text would be read as, so that most cells of typed columns are never written or parsed.
type Row struct {
	// Texts has the cells of a row of text. Typed is nil for such a row.
	Texts [][]byte
	Typed TypedRow
}

// TypedRow is a row of typed columns.
type TypedRow interface {
	// Number returns a cell that holds a finite number, and false for any other cell.
	Number(column int) (float64, bool)
	// Moment returns a cell that holds a date or a time, and false for any other cell.
	Moment(column int) (Moment, bool)
	// Text returns a cell as a file would have it, with no spaces around it. It lasts only until the next call.
	Text(column int) []byte
}

// Text returns the text of a cell. It may last only until the next call.
func (r *Row) Text(column int) []byte {
	if r.Typed != nil {
		return r.Typed.Text(column)
	}
	return r.Texts[column]
}

// StoredNumber returns a typed cell's number, and false for any other cell.
func (r *Row) StoredNumber(column int) (float64, bool) {
	if r.Typed == nil {
		return 0, false
	}
	return r.Typed.Number(column)
}

// StoredMoment returns a typed cell's date or time, and false for any other cell.
func (r *Row) StoredMoment(column int) (Moment, bool) {
	if r.Typed == nil {
		return Moment{}, false
	}
	return r.Typed.Moment(column)
}
