package pages

import (
	"os"
	"sync"
	"unsafe"
)

// Scratch keeps large arrays in temporary files, so that the system can page them out without swap. Any number of
// goroutines may use it. A nil Scratch keeps the arrays in memory.
type Scratch struct {
	// Folders are tried in turn for each array of at least Least bytes. A smaller array stays in memory, as does one
	// that no folder has room for.
	Folders []string
	Least   int

	mutex  sync.Mutex
	mapped map[unsafe.Pointer][]byte // the arrays that are in files, by their first address
}

// Nameless creates a file in the folder and removes its name, so that the file disappears when it is closed or when the
// process is killed.
func Nameless(folder string) (*os.File, error) {
	file, err := os.CreateTemp(folder, ".reprise-")
	if err == nil {
		_ = os.Remove(file.Name()) // Windows refuses, and the file is then left behind
	}
	return file, err
}

// take returns size zero bytes in a new file, or nil if the array should be in memory.
func (s *Scratch) take(size int) []byte {
	if s == nil || size < max(s.Least, 1) {
		return nil
	}
	for _, folder := range s.Folders {
		if span := mapNew(folder, size); span != nil {
			s.mutex.Lock()
			defer s.mutex.Unlock()
			if s.mapped == nil {
				s.mapped = map[unsafe.Pointer][]byte{}
			}
			s.mapped[unsafe.Pointer(&span[0])] = span
			return span
		}
	}
	return nil
}

// giveBack unmaps the array that starts at the given address, if it is in one of the files, and reports whether it was.
func (s *Scratch) giveBack(first unsafe.Pointer) bool {
	if s == nil {
		return false
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	span, ours := s.mapped[first]
	delete(s.mapped, first)
	if ours {
		Unmap(span)
	}
	return ours
}

// Close releases every array that is still in a file. No other goroutine may be using the Scratch.
func (s *Scratch) Close() {
	if s == nil {
		return
	}
	for first := range s.mapped {
		s.giveBack(first)
	}
}
