package pages

import "syscall"

// These are only advice, so a refusal changes nothing but speed and memory.

func preferHuge(span []byte) { _ = syscall.Madvise(span, syscall.MADV_HUGEPAGE) }
func drop(span []byte)       { _ = syscall.Madvise(span, syscall.MADV_DONTNEED) }

// ReadAhead is for a Map that is read in order, and is too large to stay in memory.
func ReadAhead(span []byte) { _ = syscall.Madvise(span, syscall.MADV_SEQUENTIAL) }

// mapNew returns zeros in a new file, or nil. The space is claimed first, since a write to a
// mapping has no way to report a full disk.
func mapNew(folder string, size int) []byte {
	file, err := Nameless(folder)
	if err != nil {
		return nil
	}
	defer file.Close()
	if syscall.Fallocate(int(file.Fd()), 0, 0, int64(size)) != nil {
		return nil
	}
	span, _ := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	return span
}
