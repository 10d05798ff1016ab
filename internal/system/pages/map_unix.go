//go:build unix

package pages

import (
	"os"
	"syscall"
)

// Map returns the bytes of a file, to be read only. They outlive its closing.
func Map(file *os.File, size int) ([]byte, error) {
	span, err := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
	if err == nil {
		remember(file, span)
	}
	return span, err
}

// Unmap ends a Map.
func Unmap(span []byte) {
	forget(span)
	_ = syscall.Munmap(span) // which fails only for what was not mapped
}
