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
	first uintptr     // the address of its first byte
	size  int         // in bytes
	name  string      // the file's path
	info  fs.FileInfo // the file's state when it was mapped, or nil if that is not known
}

// mappings lists every mapped file, so that a fault in reading one can be reported with the file's name.
var mappings struct {
	sync.Mutex
	list  []mapping
	watch func(first uintptr, size int, fault error)
}

// WatchMappings arranges for watch to be called for each file that is mapped from now on, with its range of addresses
// and the error to report for a fault in that range. It is called again, with a size of 0, when the file is unmapped.
// This is for a program that handles the faults which Go cannot recover from.
func WatchMappings(watch func(first uintptr, size int, fault error)) {
	mappings.Lock()
	defer mappings.Unlock()
	mappings.watch = watch
}

func addressOf(span []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(span))) }

// remember adds a newly mapped file to the list of mappings.
func remember(file *os.File, span []byte) {
	info, _ := file.Stat() // if this fails, CheckUnchanged skips the file
	m := mapping{first: addressOf(span), size: len(span), name: file.Name(), info: info}
	mappings.Lock()
	defer mappings.Unlock()
	mappings.list = append(mappings.list, m)
	if mappings.watch != nil {
		mappings.watch(m.first, m.size, m.changed())
	}
}

// forget removes a span from the list of mappings, if it is there.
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

// changed returns the error that says that the mapped file can no longer be trusted.
func (m mapping) changed() error {
	return fmt.Errorf("%s: the file was cut short or changed while it was in use, or its disk failed", m.name)
}

// holds reports whether the address is inside the mapping.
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

// CheckUnchanged returns an error if the values are in a mapped file that has been written to since it was mapped.
// Reading such a file need not fault, and may give a mixture of old and new data. A file that was only renamed or
// replaced counts as unchanged.
func CheckUnchanged[T Plain](values []T) error {
	mappings.Lock()
	defer mappings.Unlock()
	for _, m := range mappings.list {
		if len(values) == 0 || m.info == nil || !m.holds(addressOf(Bytes(values))) {
			continue
		}
		now, err := os.Stat(m.name)
		if err != nil || !os.SameFile(now, m.info) {
			continue
		}
		if now.Size() != m.info.Size() || !now.ModTime().Equal(m.info.ModTime()) {
			return m.changed()
		}
	}
	return nil
}
