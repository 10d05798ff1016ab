//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

// keepOwner does nothing, since only Unix files have an owner to keep.
func keepOwner(*os.File, fs.FileInfo) {}

// openDescriptor returns nil, since only Unix has paths that name descriptors.
func openDescriptor(string) (*os.File, error) { return nil, nil }
