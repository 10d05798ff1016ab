package rows

import (
	"fmt"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/input/coding"
)

const (
	// LIBSVM is the Layout of any such data.
	LIBSVM = "LIBSVM data"
	// Converted starts that of a .rpd file of any other.
	Converted = "a .rpd file of "
)

// Tally is what a source has learnt from its rows, in a form that adds up over the parts of a data set.
type Tally struct {
	Name string
	// Layout words all that the parts must have in common.
	Layout          string
	Lowest, Highest int // of the indices of LIBSVM data

	// The rest is for tables: counts of rows and of cells that were filled in, sums for
	// their means, and the words of each column that has some.
	Rows, Kept, Filled int
	Sums               []float64
	Words              []Words
	// Styles says how the numbers and dates of some columns are written.
	Styles coding.Styles
}

// Words sums up the words in the kept rows of a column.
type Words struct {
	BySpelling map[string]Word
	// Exact says that spellings of one number, such as 311 and 311.0, are different levels.
	Exact bool
}

// Word is a spelling of a level, and how much it is used.
type Word struct {
	// Level is what the spelling stands for, unless its column is Exact.
	Level string
	// Rows counts the rows whose weight is above 0, and Weight adds up their weights.
	Rows   int
	Weight float64
}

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

// Total adds up at least one tally.
func Total(tallies []Tally) (Tally, error) {
	total := tallies[0]
	total.Sums, total.Words, total.Styles = append([]float64{}, total.Sums...), make([]Words, len(total.Words)), nil
	total.Styles.Add(tallies[0].Styles)
	for k, words := range tallies[0].Words {
		total.Words[k].add(words)
	}
	for _, t := range tallies[1:] {
		if t.Layout != total.Layout && (strings.HasPrefix(t.Layout, Converted) || strings.HasPrefix(total.Layout, Converted)) {
			return total, fmt.Errorf("%s: its columns, levels, classes or means are not settled as those of %s are: convert all the parts in one command", t.Name, total.Name)
		}
		if t.Layout != total.Layout {
			return total, fmt.Errorf("%s: it is %s, but %s is %s: every part needs the same columns, and its own header if any has one",
				t.Name, excerpt(t.Layout, total.Layout), total.Name, excerpt(total.Layout, t.Layout))
		}
		total.Lowest, total.Highest = min(total.Lowest, t.Lowest), max(total.Highest, t.Highest)
		total.Rows, total.Kept, total.Filled = total.Rows+t.Rows, total.Kept+t.Kept, total.Filled+t.Filled
		floats.Add(total.Sums, t.Sums)
		total.Styles.Add(t.Styles)
		for k, words := range t.Words {
			total.Words[k].add(words)
		}
	}
	return total, nil
}

// excerpt shortens a text to its start and the place where it first differs from another.
func excerpt(text, other string) string {
	const near = 30
	own, theirs, at := []rune(text), []rune(other), 0
	for at < min(len(own), len(theirs)) && own[at] == theirs[at] {
		at++
	}
	if len(own) > at+2*near {
		own = append(own[:at+2*near], '…')
	}
	if at > 2*near {
		return string(own[:near]) + "…" + string(own[at-near:])
	}
	return string(own)
}
