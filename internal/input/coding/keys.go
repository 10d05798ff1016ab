package coding

// MatchByKey lets Find take a word for the known word that has the same key, if no other rule finds one. A word
// whose key is empty is not matched so, and neither is a key that words with different codes share.
func (s *Spellings) MatchByKey(key func(word string) string) {
	s.key, s.keyed = key, map[string]string{}
	for word, code := range s.exact {
		own := key(word)
		switch other, isShared := s.keyed[own]; {
		case own == "":
		case !isShared:
			s.keyed[own] = word
		case other == "" || s.exact[other] != code:
			s.keyed[own] = ""
		default:
			s.keyed[own] = min(word, other) // so that the order of the map plays no part
		}
	}
}
