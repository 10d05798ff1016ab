package pages

import "syscall"

// The calls to Madvise are only advice, so a refusal changes nothing but speed and memory use.

// preferHuge asks for huge pages under the span.
func preferHuge(span []byte) { _ = syscall.Madvise(span, syscall.MADV_HUGEPAGE) }

// drop gives the span's pages back to the system, and loses their content.
func drop(span []byte) { _ = syscall.Madvise(span, syscall.MADV_DONTNEED) }

// ReadAhead tells the system that a result of Map will be read in order. Use it for a file that is too large to stay in
// memory.
func ReadAhead(span []byte) { _ = syscall.Madvise(span, syscall.MADV_SEQUENTIAL) }

// mapNew returns size zero bytes that are mapped from a new temporary file in the folder, or nil if that fails. It
// reserves the disk space first, since a write to a mapping has no way to report a full disk.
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
