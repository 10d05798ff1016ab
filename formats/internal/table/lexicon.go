package table

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// lexicon is the words of one column, in the order first seen.
type lexicon struct {
	position map[string]int // by spelling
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
	code     float64 // what it becomes
}

func newWord(content string, notation *cell.Notation) word {
	return word{Word: rows.Word{Level: notation.Level(content)}, spelling: notation.Spelling(content)}
}

// count notes a kept row that has the word.
func (w *word) count(weight float64) {
	w.kept, w.Rows, w.Weight = true, w.Rows+btoi(weight > 0), w.Weight+weight
}

func (t *Table) addLexicon(column int, known *coding.Spellings) {
	if known != nil && t.StoredNumbers != nil {
		known.MatchByKey(t.storedValueKey(column))
	}
	l := lexicon{position: map[string]int{}, known: known}
	if known != nil {
		l.codeOf = func(level string) float64 {
			code, _ := known.Find(level, &t.notation)
			return float64(code)
		}
	}
	t.lexicons = append(t.lexicons, l)
	t.roles[column].lexicon = int32(len(t.lexicons))
}

// lexiconOf returns the lexicon of a column, or nil.
func (t *Table) lexiconOf(column int) *lexicon {
	if column < 0 || t.roles[column].lexicon == 0 {
		return nil
	}
	return &t.lexicons[t.roles[column].lexicon-1]
}

// add returns the position of a word, which it appends if it is new.
func (l *lexicon) add(w word) int {
	if _, seen := l.position[w.spelling]; !seen {
		if w.code = coding.Unseen; l.codeOf != nil {
			w.code = l.codeOf(l.levelOf(w))
		}
		l.position[w.spelling], l.words = len(l.words), append(l.words, w)
	}
	return l.position[w.spelling]
}

func (l *lexicon) levelOf(w word) string {
	if l.exact {
		return w.spelling
	}
	return w.Level
}

// allLevels returns the levels of all the rows, kept or not, in the order first seen.
func (l *lexicon) allLevels() (levels []string) {
	seen := map[string]bool{}
	for _, w := range l.words {
		if level := l.levelOf(w); !seen[level] {
			levels, seen[level] = append(levels, level), true
		}
	}
	return levels
}

// rowsByLevel counts the kept rows of each level.
func (l *lexicon) rowsByLevel() map[string]int {
	counts := map[string]int{}
	for _, w := range l.words {
		if w.kept {
			counts[l.levelOf(w)] += w.Rows
		}
	}
	return counts
}

// arrange codes the levels of the kept rows by their order, and returns them.
func (l *lexicon) arrange() []string {
	codes := l.rowsByLevel()
	levels := slices.SortedFunc(maps.Keys(codes), cell.CompareLevels)
	for n, level := range levels {
		codes[level] = n
	}
	for n, w := range l.words {
		l.words[n].code = float64(codes[l.levelOf(w)])
	}
	return levels
}

// numberFolds keeps the user's numbers if they are whole, and otherwise counts from 1.
func (l *lexicon) numberFolds() {
	areOwnNumbers := !slices.ContainsFunc(l.arrange(), func(level string) bool {
		n, err := strconv.Atoi(level)
		return err != nil || strconv.Itoa(n) != level || len(level) > 15
	})
	for n := range l.words {
		w := &l.words[n]
		if w.code++; areOwnNumbers {
			w.code, _ = text.Number(w.Level)
		}
	}
}

// speltTwice returns two spellings of one number that the kept rows have, such as 311 and 311.0, or nil.
func (l *lexicon) speltTwice() []string {
	if !slices.ContainsFunc(l.words, func(w word) bool { return w.spelling != w.Level }) {
		return nil
	}
	first := map[string]string{}
	for _, w := range l.words {
		if other, twice := first[w.Level]; twice && w.kept {
			return []string{other, w.spelling}
		} else if w.kept {
			first[w.Level] = w.spelling
		}
	}
	return nil
}

// decideExact follows the scan of a file. A program writes a number in one way, so two spellings of a
// number in one file are two codes. The exception is a column of whole numbers alone, each written as
// 2 or as 2.0, which is what joining the output of two programs gives.
func (l *lexicon) decideExact(notation *cell.Notation) {
	isOtherThanWhole := func(w word) bool {
		_, err := strconv.Atoi(strings.TrimSuffix(w.spelling, ".0"))
		return w.kept && err != nil && !notation.IsMissing(w.spelling)
	}
	if l.codeOf == nil {
		l.exact = l.speltTwice() != nil && slices.ContainsFunc(l.words, isOtherThanWhole)
	}
}

func (l *lexicon) tally() rows.Words {
	words := rows.Words{BySpelling: map[string]rows.Word{}, Exact: l.exact}
	for _, w := range l.words {
		if w.kept {
			words.BySpelling[w.spelling] = w.Word
		}
	}
	return words
}

// adopt takes on the words of all the parts of a data set.
func (l *lexicon) adopt(total rows.Words) {
	l.exact = total.Exact
	for _, spelling := range slices.Sorted(maps.Keys(total.BySpelling)) {
		use := total.BySpelling[spelling]
		at := l.add(word{Word: use, spelling: spelling})
		l.words[at].Word, l.words[at].kept = use, true
	}
}
