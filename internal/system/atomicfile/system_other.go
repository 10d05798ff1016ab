//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

func keepOwner(*os.File, fs.FileInfo) {}

func openDescriptor(string) (*os.File, error) { return nil, nil }
