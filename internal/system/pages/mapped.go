package pages

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"unsafe"
)

// mapping is a file that Map has put in memory.
type mapping struct {
	first uintptr
	size  int
	name  string
	info  fs.FileInfo // as it was then
}

// mappings lists them all, so that a fault in reading one can name its file.
var mappings struct {
	sync.Mutex
	list  []mapping
	watch func(first uintptr, size int, fault error)
}

// WatchMappings has watch called for each file that is mapped from now on, with the error for a fault in reading it, and
// with a size of 0 when it is unmapped. It is for a program that handles the faults which Go cannot recover from.
func WatchMappings(watch func(first uintptr, size int, fault error)) {
	mappings.Lock()
	defer mappings.Unlock()
	mappings.watch = watch
}

func addressOf(span []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(span))) }

func remember(file *os.File, span []byte) {
	info, _ := file.Stat() // without which a change goes unnoticed
	m := mapping{first: addressOf(span), size: len(span), name: file.Name(), info: info}
	mappings.Lock()
	defer mappings.Unlock()
	mappings.list = append(mappings.list, m)
	if mappings.watch != nil {
		mappings.watch(m.first, m.size, m.changed())
	}
}

func forget(span []byte) {
	mappings.Lock()
	defer mappings.Unlock()
	at := slices.IndexFunc(mappings.list, func(m mapping) bool { return m.first == addressOf(span) })
	if at < 0 {
		return
	}
	mappings.list = slices.Delete(mappings.list, at, at+1)
	if mappings.watch != nil {
		mappings.watch(addressOf(span), 0, nil)
	}
}

func (m mapping) changed() error {
	return fmt.Errorf("%s: the file was cut short or changed while it was in use, or its disk failed", m.name)
}

func (m mapping) holds(address uintptr) bool {
	return address >= m.first && address-m.first < uintptr(m.size)
}

// FaultAt returns the error for a fault at an address in a mapped file, or nil if the address is in none.
func FaultAt(address uintptr) error {
	mappings.Lock()
	defer mappings.Unlock()
	for _, m := range mappings.list {
		if m.holds(address) {
			return m.changed()
		}
	}
	return nil
}

// CheckUnchanged reports that the mapped file which holds some values has been written to since it was mapped. Reading
// such a file need not fault, and may give a mixture of old and new data. A file that was only renamed or replaced is unchanged.
func CheckUnchanged[T Plain](values []T) error {
	mappings.Lock()
	defer mappings.Unlock()
	for _, m := range mappings.list {
		if len(values) == 0 || m.info == nil || !m.holds(addressOf(Bytes(values))) {
			continue
		}
		now, err := os.Stat(m.name)
		if err == nil && os.SameFile(now, m.info) && (now.Size() != m.info.Size() || !now.ModTime().Equal(m.info.ModTime())) {
			return m.changed()
		}
	}
	return nil
}
