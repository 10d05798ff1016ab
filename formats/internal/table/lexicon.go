package table

import (
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// lexicon is the words of one column, in the order first seen.
type lexicon struct {
	position map[string]int
	words    []string
	weights  []float64         // of the kept rows; negative if there is none
	code     []float64         // what each becomes
	known    *coding.Spellings // nil unless a model dictates them
	// codeOf gives a word's code as soon as the word is seen. It is nil if the codes depend on all the words.
	codeOf func(word string) float64
}

func (l *lexicon) add(word string) int {
	if _, seen := l.position[word]; !seen {
		code := float64(coding.Unseen)
		if l.codeOf != nil {
			code = l.codeOf(word)
		}
		l.position[word], l.words, l.weights, l.code = len(l.words), append(l.words, word), append(l.weights, -1), append(l.code, code)
	}
	return l.position[word]
}

// arrange codes the words of the kept rows in their order, and returns them.
func (l *lexicon) arrange() []string {
	words := slices.DeleteFunc(slices.Clone(l.words), func(word string) bool { return l.weights[l.position[word]] < 0 })
	slices.SortFunc(words, cell.CompareLevels)
	for n, word := range words {
		l.code[l.position[word]] = float64(n)
	}
	return words
}

func (t *Table) addLexicon(column int, known *coding.Spellings) {
	if known != nil && t.StoredNumbers != nil {
		known.MatchByKey(t.storedValueKey(column))
	}
	l := lexicon{position: map[string]int{}, known: known}
	if known != nil {
		l.codeOf = func(word string) float64 {
			code, _ := known.Find(word, &t.notation)
			return float64(code)
		}
	}
	t.lexicons = append(t.lexicons, l)
	t.roles[column].lexicon = int32(len(t.lexicons))
}

// lexiconOf returns that of a column, or nil.
func (t *Table) lexiconOf(column int) *lexicon {
	if column < 0 || t.roles[column].lexicon == 0 {
		return nil
	}
	return &t.lexicons[t.roles[column].lexicon-1]
}

// numberFolds keeps the user's numbers if they are whole, and otherwise counts from 1.
func (l *lexicon) numberFolds() {
	words := l.arrange()
	own := !slices.ContainsFunc(words, func(word string) bool {
		n, err := strconv.Atoi(word)
		return err != nil || strconv.Itoa(n) != word || len(word) > 15
	})
	for _, word := range words {
		code := &l.code[l.position[word]]
		*code++
		if own {
			*code, _ = text.Number(word)
		}
	}
}

// present returns the weight of each word of the kept rows.
func (l *lexicon) present() map[string]float64 {
	words := map[string]float64{}
	for n, word := range l.words {
		if l.weights[n] >= 0 {
			words[word] = l.weights[n]
		}
	}
	return words
}
