package cell

import "strings"

// scanner is the part of a cell that has not been read yet.
type scanner struct{ rest string }

// digits reads up to ten digits, and returns their value and how many there were.
func (s *scanner) digits() (value, count int) {
	for ; count < len(s.rest) && count < 10 && s.rest[count]-'0' <= 9; count++ {
		value = 10*value + int(s.rest[count]-'0')
	}
	s.rest = s.rest[count:]
	return value, count
}

// skip passes over a run of the bytes in a set, and returns that run.
func (s *scanner) skip(set string) (skipped string) {
	n := 0
	for n < len(s.rest) && isAmong(s.rest[n], set) {
		n++
	}
	skipped, s.rest = s.rest[:n], s.rest[n:]
	return skipped
}

// take passes over a prefix in any letter case, and reports whether it was there.
func (s *scanner) take(prefix string) bool {
	if len(s.rest) < len(prefix) || !strings.EqualFold(s.rest[:len(prefix)], prefix) {
		return false
	}
	s.rest = s.rest[len(prefix):]
	return true
}

// letters returns the ASCII letters that come next, without passing over them.
func (s *scanner) letters() string {
	n := 0
	for n < len(s.rest) && s.rest[n]|0x20-'a' < 26 {
		n++
	}
	return s.rest[:n]
}

// word passes over the next letters if they spell one of the names, or shorten it to no fewer
// than least letters. It returns the position of that name from 1, or 0 if there is none.
func (s *scanner) word(least int, names ...string) int {
	letters := s.letters()
	n := len(letters)
	for k := 0; n >= least && k < len(names); k++ {
		if name := names[k]; n <= len(name) && strings.EqualFold(letters, name[:n]) {
			s.rest = s.rest[n:]
			return k + 1
		}
	}
	return 0
}

// isAmong reports whether a set has a byte. For such short sets, it is quicker than strings.IndexByte.
func isAmong(c byte, set string) bool {
	for k := range len(set) {
		if set[k] == c {
			return true
		}
	}
	return false
}
