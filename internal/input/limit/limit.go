// Package limit refuses input that is far larger than real data, or than memory.
package limit

import (
	"cmp"
	"fmt"

	"github.com/reprise-opt/reprise/internal/system/memory"
)

// Limits is formats.Limits.
type Limits struct{ Line, Columns, Entries, Unpacked, Memory int64 }

// WithDefaults fills in the zeros, other than Unpacked.
func (l Limits) WithDefaults() Limits {
	l.Line, l.Columns, l.Entries = cmp.Or(l.Line, 256e6), cmp.Or(l.Columns, 20e6), cmp.Or(l.Entries, 100e9)
	if l.Memory == 0 {
		l.Memory = memory.Available()
	}
	return l
}

// Past words the fault of passing the named limit.
func Past(name string, limit int64, what string) error {
	return fmt.Errorf("%s, which is past the limit of %s (--limit %s=N raises it)", what, memory.Figure(float64(limit)), name)
}

// CheckColumns is for columns that take room whether or not they have entries.
func (l Limits) CheckColumns(columns int64) error {
	if columns > l.Columns {
		return Past("columns", l.Columns, fmt.Sprintf("there are %d columns", columns))
	}
	return nil
}

// CheckDeclared is for the sizes in a header, of data that takes so many bytes an entry to read.
func (l Limits) CheckDeclared(rows, entries, bytesEach float64) error {
	return cmp.Or(l.CheckEntries(max(rows, entries)), l.CheckMemory(rows, entries*bytesEach))
}

// CheckEntries is for a number of rows or entries in a header.
func (l Limits) CheckEntries(declared float64) error {
	if declared > float64(l.Entries) {
		return Past("entries", l.Entries, fmt.Sprintf("the header declares %s rows or entries", memory.Figure(declared)))
	}
	return nil
}

// CheckMemory adds to the data's bytes what a fit takes for each row.
func (l Limits) CheckMemory(rows, bytes float64) error {
	if need := bytes + 128*rows; need > float64(l.Memory) {
		return fmt.Errorf("the data needs at least %sB of memory, and %sB is available (--limit memory=N overrides that, and reprise convert makes text into a file that need not fit)",
			memory.Figure(need), memory.Figure(float64(l.Memory)))
	}
	return nil
}

// CheckUnpacked is for what some compressed bytes grow to.
func (l Limits) CheckUnpacked(unpacked float64, packed int64) error {
	if most := cmp.Or(l.Unpacked, max(4e9, 500*packed)); unpacked > float64(max(most, packed)) {
		return Past("unpacked", most, "the data goes on growing as it is decompressed")
	}
	return nil
}
