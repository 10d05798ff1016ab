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

// keepOwner gives a file the owner and the group of an old file. If that is not allowed, it tries the group alone.
func keepOwner(file *os.File, old fs.FileInfo) {
	about, ok := old.Sys().(*syscall.Stat_t)
	if !ok {
		return
	}
	if err := file.Chown(int(about.Uid), int(about.Gid)); err != nil {
		_ = file.Chown(-1, int(about.Gid))
	}
}

// openDescriptor returns a duplicate of the descriptor that a path such as /dev/fd/3 names, or nil for any other path.
// Opening the path afresh would lose the descriptor's position and its append mode.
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
