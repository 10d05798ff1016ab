//go:build unix

package atomicfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

func writeNew(w io.Writer) error {
	_, err := io.WriteString(w, "new")
	return err
}

func oldFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "out")
	testkit.Must(0, os.WriteFile(path, []byte("older"), 0o600))
	return path
}

func mustHold(t *testing.T, path, want string) {
	t.Helper()
	if got := string(testkit.Must(os.ReadFile(path))); got != want {
		t.Errorf("%s holds %q, want %q", path, got, want)
	}
}

// A mount point gives EBUSY, and another user's file in a sticky folder gives EPERM.
func TestAFileThatCannotBeReplacedIsOverwritten(t *testing.T) {
	t.Cleanup(func() { rename = os.Rename })
	rename = func(string, string) error { return syscall.EBUSY }
	path := oldFile(t)
	testkit.Must(0, Write(path, writeNew))
	if mustHold(t, path, "new"); len(testkit.Must(os.ReadDir(filepath.Dir(path)))) != 1 {
		t.Error("the draft was left behind")
	}
	rename = func(string, string) error { _ = os.Remove(path); return syscall.EPERM }
	err := Write(path, writeNew)
	testkit.ErrorWith(t, err, "so the result is in ")
	mustHold(t, regexp.MustCompile(`\S+$`).FindString(err.Error()), "new")
}

func TestTheOwnerIsKept(t *testing.T) {
	path := oldFile(t)
	if os.Chown(path, 1234, 5678) != nil {
		t.Skip("only root may give a file away")
	}
	testkit.Must(0, Write(path, writeNew))
	if about := testkit.Must(os.Stat(path)).Sys().(*syscall.Stat_t); about.Uid != 1234 || about.Gid != 5678 || about.Mode&0o777 != 0o600 {
		t.Errorf("the owner is %d:%d, and the mode %o", about.Uid, about.Gid, about.Mode)
	}
}

func TestADescriptorIsWrittenAsItWasOpened(t *testing.T) {
	path := oldFile(t)
	appending, reading := testkit.Must(os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)), testkit.Must(os.Open(path))
	defer appending.Close()
	defer reading.Close()
	name := fmt.Sprint("/dev/fd/", appending.Fd())
	testkit.Must(0, Check(name))
	testkit.Must(0, Write(name, writeNew))
	testkit.Must(0, writeNew(appending))
	mustHold(t, path, "oldernewnew")
	testkit.ErrorWith(t, Check(fmt.Sprint("/dev/fd/", reading.Fd())), "not open for writing")
}
