//go:build unix

package pages

import (
	"os"
	"syscall"
)

// Map maps the first size bytes of a file into memory, for reading only. They stay valid after the file is closed.
func Map(file *os.File, size int) ([]byte, error) {
	span, err := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
	if err == nil {
		remember(file, span)
	}
	return span, err
}

// Unmap releases a mapped span, which must not be used again.
func Unmap(span []byte) {
	forget(span)
	_ = syscall.Munmap(span) // fails only for a span that was not mapped
}
