package rows

import (
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/message"
)

const (
	// LIBSVM is the Tally.Layout of all LIBSVM data, as text or converted.
	LIBSVM = "LIBSVM data"
	// Converted starts the Tally.Layout of a .rpd file of any other data.
	Converted = "a .rpd file of "
)

// Tally is what a source has learnt from its rows, in a form that can be added up over the parts of a data set.
type Tally struct {
	// Name is the name of the part.
	Name string
	// Layout describes, in words, everything that the parts must have in common.
	Layout string
	// Lowest and Highest are the range of the indices of LIBSVM data.
	Lowest, Highest int

	// The other fields are for tables. Rows counts all the rows, Kept the rows that are not left out, and Filled the
	// missing cells that are filled in.
	Rows, Kept, Filled int
	// Sums holds the sums from which the columns' means are computed.
	Sums []float64
	// Words has an element for each column whose cells are levels.
	Words []Words
	// Styles says how the numbers and dates of some columns are written.
	Styles coding.Styles
}

// Words counts the spellings of levels in the kept rows of a column.
type Words struct {
	BySpelling map[string]Word
	// Exact says that spellings of one number, such as 311 and 311.0, are different levels.
	Exact bool
}

// Word says which level a spelling stands for, and how much the spelling is used.
type Word struct {
	// Level is what the spelling stands for, unless its column is Exact.
	Level string
	// Rows counts the rows whose weight is above 0, and Weight adds up their weights.
	Rows   int
	Weight float64
}

// add adds the counts of the same column in another part.
func (w *Words) add(other Words) {
	if w.BySpelling == nil {
		w.BySpelling = map[string]Word{}
	}
	w.Exact = w.Exact || other.Exact
	for spelling, word := range other.BySpelling {
		sum := w.BySpelling[spelling]
		w.BySpelling[spelling] = Word{Level: word.Level, Rows: sum.Rows + word.Rows, Weight: sum.Weight + word.Weight}
	}
}

// Total adds up the tallies of one part or more, and returns an error if their layouts differ. The total has the first part's name.
func Total(tallies []Tally) (Tally, error) {
	first := tallies[0]
	total := Tally{
		Name: first.Name, Layout: first.Layout, Lowest: first.Lowest, Highest: first.Highest,
		Sums: make([]float64, len(first.Sums)), Words: make([]Words, len(first.Words)),
	}
	for _, t := range tallies {
		if t.Layout != first.Layout {
			return total, layoutMismatch(t, first)
		}
		total.Lowest, total.Highest = min(total.Lowest, t.Lowest), max(total.Highest, t.Highest)
		total.Rows += t.Rows
		total.Kept += t.Kept
		total.Filled += t.Filled
		floats.Add(total.Sums, t.Sums)
		total.Styles.Add(t.Styles)
		for k, words := range t.Words {
			total.Words[k].add(words)
		}
	}
	return total, nil
}

// layoutMismatch returns the error for a part that is not laid out like the first part.
func layoutMismatch(part, first Tally) error {
	if strings.HasPrefix(part.Layout, Converted) || strings.HasPrefix(first.Layout, Converted) {
		return message.New(diagnostic.Mismatch, "%s: its columns, levels, classes or means are not settled as those of %s are: convert all the parts in one command",
			message.File(part.Name), first.Name)
	}
	return message.New(diagnostic.Mismatch, "%s: it is %s, but %s is %s: every part needs the same columns, and its own header if any has one",
		message.File(part.Name), excerpt(part.Layout, first.Layout), first.Name, excerpt(first.Layout, part.Layout))
}

// excerpt shortens a text to its start and the place where it first differs from another text.
func excerpt(text, other string) string {
	const context = 30 // characters
	own, theirs := []rune(text), []rune(other)
	differsAt := 0
	for differsAt < min(len(own), len(theirs)) && own[differsAt] == theirs[differsAt] {
		differsAt++
	}
	if len(own) > differsAt+2*context {
		own = append(own[:differsAt+2*context], '…')
	}
	if differsAt > 2*context {
		return string(own[:context]) + "…" + string(own[differsAt-context:])
	}
	return string(own)
}
