//go:build !unix

package pages

import (
	"io"
	"os"
)

// Map reads the first size bytes of the file into memory, since this system has no mapping of files.
func Map(file *os.File, size int) ([]byte, error) {
	content := make([]byte, size)
	_, err := io.ReadFull(io.NewSectionReader(file, 0, int64(size)), content)
	return content, err
}

// Unmap does nothing, since the garbage collector frees the result of Map.
func Unmap([]byte) {}
