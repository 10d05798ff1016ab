package coding

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
)

// The codes of levels that have no feature of their own. Any other code is the position of the level's feature in its term.
const (
	Baseline = -1
	Unseen   = -2
)

// Spellings finds the code of a word among some known words, even if it is spelt a little differently.
type Spellings struct {
	exact map[string]int // the code of each known word
	// folded has the known word for each folded form, or "" if words with different codes have that form.
	folded map[string]string
	// missing is the first known word that marks a missing cell, or nil. It stands for all such marks.
	missing *string

	key   func(word string) string // nil unless MatchByKey was called
	keyed map[string]string        // like folded, but by key
}

// NewSpellings gives each word its position in the list as its code.
func NewSpellings(words []string) *Spellings {
	s := &Spellings{exact: map[string]int{}, folded: map[string]string{}}
	for k, word := range words {
		s.add(word, k)
	}
	return s
}

// LevelsOf returns the codes of a category's levels. All its rare levels have the code that follows the codes of its Levels.
func LevelsOf(c *modelfile.Column, n *cell.Notation) *Spellings {
	s := NewSpellings(c.Levels)
	for _, level := range c.Baseline {
		s.add(level, Baseline)
	}
	for _, level := range c.Rare {
		s.add(level, len(c.Levels))
	}
	all := slices.Concat(c.Levels, c.Baseline, c.Rare)
	if k := slices.IndexFunc(all, n.IsMissing); k >= 0 {
		s.missing = &all[k]
	}
	return s
}

func (s *Spellings) add(word string, code int) {
	s.exact[word] = code
	key := cell.Folded(word)
	if other, twice := s.folded[key]; !twice {
		s.folded[key] = word
	} else if s.exact[other] != code {
		s.folded[key] = ""
	}
}

// Find returns a word's code and the known word that it is taken for. If there is no such word, it returns Unseen and the word itself.
func (s *Spellings) Find(word string, n *cell.Notation) (code int, known string) {
	if code, ok := s.exact[word]; ok {
		return code, word
	}
	if s.missing != nil && n.IsMissing(word) {
		return s.exact[*s.missing], *s.missing
	}
	var scratch [64]byte
	known = s.folded[string(cell.AppendFolded(scratch[:0], word))]
	if known == "" && s.key != nil {
		known = s.keyed[s.key(word)]
	}
	if known == "" {
		return Unseen, word
	}
	return s.exact[known], known
}

// MatchByKey lets Find take a word for the known word that has the same key, if no other rule finds one. A word
// whose key is empty is not matched in this way, and neither is a key that words with different codes share.
func (s *Spellings) MatchByKey(key func(word string) string) {
	s.key, s.keyed = key, map[string]string{}
	for word, code := range s.exact {
		own := key(word)
		if own == "" {
			continue
		}
		switch other, isShared := s.keyed[own]; {
		case !isShared:
			s.keyed[own] = word
		case other == "" || s.exact[other] != code:
			s.keyed[own] = ""
		default:
			s.keyed[own] = min(word, other) // so that the order of the map plays no part
		}
	}
}
