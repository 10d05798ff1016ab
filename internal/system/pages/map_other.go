//go:build !unix

package pages

import (
	"io"
	"os"
)

// Map reads the file into memory.
func Map(file *os.File, size int) ([]byte, error) {
	content := make([]byte, size)
	_, err := io.ReadFull(io.NewSectionReader(file, 0, int64(size)), content)
	return content, err
}

// Unmap leaves it to the collector.
func Unmap([]byte) {}
