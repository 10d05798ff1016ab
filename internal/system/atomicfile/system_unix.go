//go:build unix

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// keepOwner gives a file the owner and group of an old one, or the group alone, as far as it may.
func keepOwner(file *os.File, old fs.FileInfo) {
	if about, ok := old.Sys().(*syscall.Stat_t); ok && file.Chown(int(about.Uid), int(about.Gid)) != nil {
		_ = file.Chown(-1, int(about.Gid))
	}
}

// openDescriptor returns a copy of the descriptor that a path such as /dev/fd/3 names, and otherwise
// nil. Opening the path afresh would forget its position, and that it appends.
func openDescriptor(path string) (*os.File, error) {
	folder, name := filepath.Split(filepath.Clean(path))
	number, notNumber := strconv.Atoi(name)
	if notNumber != nil || folder != "/dev/fd/" && folder != "/proc/self/fd/" {
		return nil, nil //nolint:nilerr // it is an ordinary path
	}
	if flags, err := unix.FcntlInt(uintptr(number), unix.F_GETFL, 0); err != nil || flags&unix.O_ACCMODE == unix.O_RDONLY {
		return nil, errors.New("it is not open for writing")
	}
	number, err := unix.FcntlInt(uintptr(number), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(number), path), nil
}
