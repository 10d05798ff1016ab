package table

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// dictionary is the distinct cells of a column of text, which are called its words, in the order in which they were first seen.
type dictionary struct {
	position map[string]int // of each word in words, by its spelling
	words    []word
	// exact makes each spelling a level of its own. Otherwise 2 and 2.0 are one level.
	exact bool
	known *coding.Spellings // nil unless a model dictates the levels
	// codeOf gives a level's code as soon as it is seen. It is nil if the codes depend on all the words.
	codeOf func(level string) float64
}

// word is one spelling of a level.
type word struct {
	rows.Word
	spelling string
	kept     bool    // whether some row that is kept has it
	code     float64 // the number that stands for its level
}

func newWord(content string, notation *cell.Notation) word {
	return word{Word: rows.Word{Level: notation.Level(content)}, spelling: notation.Spelling(content)}
}

// count notes a kept row that has the word.
func (w *word) count(weight float64) {
	w.kept = true
	w.Rows += btoi(weight > 0)
	w.Weight += weight
}

// addDictionary gives a column a dictionary. known has the model's levels, and is nil if the levels are to be learnt.
func (t *Table) addDictionary(column int, known *coding.Spellings) {
	if known != nil && t.StoredNumbers != nil {
		known.MatchByKey(t.storedValueKey(column))
	}
	d := dictionary{position: map[string]int{}, known: known}
	if known != nil {
		d.codeOf = func(level string) float64 {
			code, _ := known.Find(level, &t.notation)
			return float64(code)
		}
	}
	t.dictionaries = append(t.dictionaries, d)
	t.roles[column].dictionary = int32(len(t.dictionaries))
}

// dictionaryOf returns the dictionary of a column. It returns nil if the column has none, and for the column −1.
func (t *Table) dictionaryOf(column int) *dictionary {
	if column < 0 || t.roles[column].dictionary == 0 {
		return nil
	}
	return &t.dictionaries[t.roles[column].dictionary-1]
}

// add returns the position of a word, which it appends if it is new.
func (d *dictionary) add(w word) int {
	if _, seen := d.position[w.spelling]; !seen {
		w.code = coding.Unseen
		if d.codeOf != nil {
			w.code = d.codeOf(d.levelOf(w))
		}
		d.position[w.spelling] = len(d.words)
		d.words = append(d.words, w)
	}
	return d.position[w.spelling]
}

// wordOf returns the word that a raw value stands for.
func (d *dictionary) wordOf(raw float64) *word { return &d.words[int(raw)-1] }

// levelOf returns the name of the level that a word stands for.
func (d *dictionary) levelOf(w word) string {
	if d.exact {
		return w.spelling
	}
	return w.Level
}

// allLevels returns the levels of all the rows, kept or not, in the order first seen.
func (d *dictionary) allLevels() (levels []string) {
	seen := map[string]bool{}
	for _, w := range d.words {
		if level := d.levelOf(w); !seen[level] {
			levels = append(levels, level)
			seen[level] = true
		}
	}
	return levels
}

// keptLevels returns the level of each word that the kept rows have, with the word's counts.
func (d *dictionary) keptLevels() (levels []term.Level) {
	for _, w := range d.words {
		if w.kept {
			levels = append(levels, term.Level{Name: d.levelOf(w), Rows: w.Rows, Weight: w.Weight})
		}
	}
	return levels
}

// codeBy gives each word the code that its level has among some known levels.
func (d *dictionary) codeBy(known *coding.Spellings, notation *cell.Notation) {
	for n, w := range d.words {
		code, _ := known.Find(d.levelOf(w), notation)
		d.words[n].code = float64(code)
	}
}

// arrange sorts the levels of the kept rows, and returns them. It gives each word its level's position among them as its code.
func (d *dictionary) arrange() []string {
	codes := map[string]int{}
	for _, level := range d.keptLevels() {
		codes[level.Name] = 0
	}
	levels := slices.SortedFunc(maps.Keys(codes), cell.CompareLevels)
	for n, level := range levels {
		codes[level] = n
	}
	for n, w := range d.words {
		d.words[n].code = float64(codes[d.levelOf(w)])
	}
	return levels
}

// numberFolds codes the words of a column of folds. It keeps the user's numbers if they are all whole, and otherwise counts the levels from 1.
func (d *dictionary) numberFolds() {
	areOwnNumbers := !slices.ContainsFunc(d.arrange(), func(level string) bool {
		n, err := strconv.Atoi(level)
		return err != nil || strconv.Itoa(n) != level || len(level) > 15
	})
	for n := range d.words {
		w := &d.words[n]
		if areOwnNumbers {
			w.code, _ = text.Number(w.Level)
		} else {
			w.code++
		}
	}
}

// speltTwice returns two spellings of one number that the kept rows have, such as 311 and 311.0, or nil.
func (d *dictionary) speltTwice() []string {
	if !slices.ContainsFunc(d.words, func(w word) bool { return w.spelling != w.Level }) {
		return nil
	}
	first := map[string]string{}
	for _, w := range d.words {
		if !w.kept {
			continue
		}
		if other, twice := first[w.Level]; twice {
			return []string{other, w.spelling}
		}
		first[w.Level] = w.spelling
	}
	return nil
}

// decideExact sets exact, after the scan of a file. A program writes a number in one way, so two spellings of a
// number in one file are two codes. The exception is a column of whole numbers alone, each written as
// 2 or as 2.0, which is what joining the output of two programs gives.
func (d *dictionary) decideExact(notation *cell.Notation) {
	isOtherThanWhole := func(w word) bool {
		_, err := strconv.Atoi(strings.TrimSuffix(w.spelling, ".0"))
		return w.kept && err != nil && !notation.IsMissing(w.spelling)
	}
	if d.codeOf == nil {
		d.exact = d.speltTwice() != nil && slices.ContainsFunc(d.words, isOtherThanWhole)
	}
}

// tally returns the column's distinct cells in the rows that were not dropped, in a form that adds up over the parts of a
// data set.
func (d *dictionary) tally() rows.Words {
	words := rows.Words{BySpelling: map[string]rows.Word{}, Exact: d.exact}
	for _, w := range d.words {
		if w.kept {
			words.BySpelling[w.spelling] = w.Word
		}
	}
	return words
}

// adopt takes on the words of all the parts of a data set.
func (d *dictionary) adopt(total rows.Words) {
	d.exact = total.Exact
	for _, spelling := range slices.Sorted(maps.Keys(total.BySpelling)) {
		use := total.BySpelling[spelling]
		at := d.add(word{Word: use, spelling: spelling})
		d.words[at].Word, d.words[at].kept = use, true
	}
}
