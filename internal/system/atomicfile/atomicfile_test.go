package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestAllOrNothing(t *testing.T) {
	folder := t.TempDir()
	path, link := filepath.Join(folder, "model"), filepath.Join(folder, "link")
	if err := errors.Join(os.WriteFile(path, []byte("old"), 0o600), os.Symlink(path, link), atomicfile.Check(link)); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		failure error
		want    string
	}{{errors.New("disk full"), "old"}, {nil, "new"}} {
		err := atomicfile.Write(link, func(w io.Writer) error {
			testkit.Must(io.WriteString(w, "new"))
			return c.failure
		})
		if got := string(testkit.Must(os.ReadFile(path))); got != c.want || !errors.Is(err, c.failure) {
			t.Errorf("the file holds %q after the error %v, want %q", got, err, c.want)
		}
		if entries, mode := testkit.Must(os.ReadDir(folder)), testkit.Must(os.Stat(path)).Mode(); len(entries) != 2 || mode != 0o600 {
			t.Errorf("the folder holds %v, and the file has the mode %v", entries, mode)
		}
	}
	testkit.ErrorWith(t, atomicfile.Check(folder), folder, "is a directory")
	testkit.ErrorWith(t, atomicfile.Check(filepath.Join(folder, "no", "model")), "no/model", "no such file")
}

func writeText(t *testing.T, path, text string) {
	t.Helper()
	if err := atomicfile.Write(path, func(w io.Writer) error { _, err := io.WriteString(w, text); return err }); err != nil {
		t.Fatal(err)
	}
}

func TestADanglingLinkIsFollowed(t *testing.T) {
	folder := t.TempDir()
	testkit.Must(0, os.Symlink("model", filepath.Join(folder, "link")))
	writeText(t, filepath.Join(folder, "link"), "new")
	testkit.Mentions(t, string(testkit.Must(os.ReadFile(filepath.Join(folder, "model")))), "new")
}

func TestRedirectedOutputIsAddedTo(t *testing.T) {
	log := testkit.Must(os.Create(filepath.Join(t.TempDir(), "log")))
	defer log.Close()
	defer func(stderr *os.File) { os.Stderr = stderr }(os.Stderr)
	os.Stderr = log
	testkit.Must(log.WriteString("before "))
	writeText(t, log.Name(), "model")
	testkit.Must(log.WriteString(" after"))
	testkit.Mentions(t, string(testkit.Must(os.ReadFile(log.Name()))), "before model after")
}

func TestAKillInMidWriteSparesTheOldFile(t *testing.T) {
	if path := os.Getenv("REPRISE_TEST_KILL"); path != "" {
		t.Fatal(atomicfile.Write(path, func(w io.Writer) error {
			testkit.Must(io.WriteString(w, "half"))
			testkit.Must(0, testkit.Must(os.FindProcess(os.Getpid())).Kill())
			select {}
		}))
	}
	path := filepath.Join(t.TempDir(), "model")
	writeText(t, path, "old")
	child := exec.CommandContext(t.Context(), testkit.Must(os.Executable()), "-test.run="+t.Name())
	child.Env = append(os.Environ(), "REPRISE_TEST_KILL="+path)
	testkit.ErrorWith(t, child.Run(), "killed")
	if got := string(testkit.Must(os.ReadFile(path))); got != "old" {
		t.Errorf("the file holds %q", got)
	}
}
