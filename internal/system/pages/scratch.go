package pages

import (
	"os"
	"sync"
	"unsafe"
)

// Scratch keeps large arrays in files that have no name, so that the system can page them out
// without swap. Any number of goroutines may use it. A nil Scratch keeps them in memory.
type Scratch struct {
	// Folders are tried in turn, for an array of at least Least bytes. Memory is the last resort.
	Folders []string
	Least   int

	mutex  sync.Mutex
	mapped map[unsafe.Pointer][]byte
}

// Nameless creates a file that goes when it is closed, or when the process is killed.
func Nameless(folder string) (*os.File, error) {
	file, err := os.CreateTemp(folder, ".reprise-")
	if err == nil {
		_ = os.Remove(file.Name()) // which Windows refuses, and the file is then left behind
	}
	return file, err
}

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

// giveBack reports whether the array that starts there was in a file.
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

// Close releases every array that is left.
func (s *Scratch) Close() {
	if s == nil {
		return
	}
	for first := range s.mapped {
		s.giveBack(first)
	}
}
