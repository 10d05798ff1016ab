// Package limit refuses input that is far larger than real data, or than memory.
package limit

import (
	"cmp"
	"fmt"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/memory"
)

// Limits has the same fields as formats.Limits, which describes them.
type Limits struct{ Line, Columns, Entries, Unpacked, Memory int64 }

// WithDefaults replaces each limit of 0 by its default. It leaves Unpacked, whose default depends on the size of the input.
func (l Limits) WithDefaults() Limits {
	l.Line, l.Columns, l.Entries = cmp.Or(l.Line, 256e6), cmp.Or(l.Columns, 20e6), cmp.Or(l.Entries, 100e9)
	if l.Memory == 0 {
		l.Memory = memory.Available()
	}
	return l
}

// Past returns the error for input that passes a limit. name is the limit's field in Limits, and what describes the input.
func Past(name string, limit int64, what string) error {
	return message.New(diagnostic.TooLarge, "%s, which is past the limit of %s (%v raises it)", what, memory.Figure(float64(limit)), message.Setting("Limits."+name, "N"))
}

// CheckColumns returns an error for too many columns. It is for tables and dense arrays, whose columns take room whether
// or not they have entries.
func (l Limits) CheckColumns(columns int64) error {
	if columns > l.Columns {
		return Past("Columns", l.Columns, fmt.Sprintf("there are %d columns", columns))
	}
	return nil
}

// CheckDeclared returns an error for a header that declares too many rows or entries, or more than fit in memory at
// bytesEach bytes for each entry.
func (l Limits) CheckDeclared(rows, entries, bytesEach float64) error {
	return cmp.Or(l.CheckEntries(max(rows, entries)), l.CheckMemory(rows, entries*bytesEach))
}

// CheckEntries returns an error for a header that declares too many rows or entries.
func (l Limits) CheckEntries(declared float64) error {
	if declared > float64(l.Entries) {
		return Past("Entries", l.Entries, fmt.Sprintf("the header declares %s rows or entries", memory.Figure(declared)))
	}
	return nil
}

// CheckMemory returns an error for data that does not fit in memory. To the data's own bytes it adds what a fit takes for
// each row.
func (l Limits) CheckMemory(rows, bytes float64) error {
	if need := bytes + 128*rows; need > float64(l.Memory) {
		return message.New(diagnostic.TooLarge, "the data needs at least %sB of memory, and %sB is available (%v overrides that, and reprise convert makes text into a file that need not fit)",
			memory.Figure(need), memory.Figure(float64(l.Memory)), message.Setting("Limits.Memory", "N"))
	}
	return nil
}

// CheckUnpacked returns an error for compressed input that has grown too large: from packed bytes to unpacked bytes.
func (l Limits) CheckUnpacked(unpacked float64, packed int64) error {
	if most := cmp.Or(l.Unpacked, max(4e9, 500*packed)); unpacked > float64(max(most, packed)) {
		return Past("Unpacked", most, "the data goes on growing as it is decompressed")
	}
	return nil
}
