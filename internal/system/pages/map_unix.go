//go:build unix

package pages

import (
	"os"
	"syscall"
)

// Map returns the bytes of a file, to be read only. They outlive its closing.
func Map(file *os.File, size int) ([]byte, error) {
	return syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
}

// Unmap ends a Map.
func Unmap(span []byte) { _ = syscall.Munmap(span) } // which fails only for what was not mapped
