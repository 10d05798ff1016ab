//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// asProcess returns the command as a process of its own, which a shell starts after running some set-up.
func asProcess(ctx context.Context, setUp, line string) (_ *exec.Cmd, stderr *bytes.Buffer) {
	command := exec.CommandContext(ctx, "sh", append([]string{"-c", setUp + `; exec "$0" "$@"`, testkit.Must(os.Executable())}, strings.Fields(line)...)...)
	stderr = new(bytes.Buffer)
	command.Env, command.Stderr = append(os.Environ(), "REPRISE_TEST_AS_COMMAND=1"), stderr
	return command, stderr
}

// startEndlessSolve starts a command whose method cannot finish on a mapped file, and returns once that file is mapped and read.
func startEndlessSolve(t *testing.T, line string) (*exec.Cmd, *bytes.Buffer) {
	reprise(t, exitOK, "", "generate --rows 100 --columns 200 --correlation 0.999 -o data.csv")
	reprise(t, exitOK, "", "convert data.csv -o data.rpd")
	command, stderr := asProcess(t.Context(), ":", line+" data.rpd --method ista --max-iter 1000000000 --tol 1e-12")
	testkit.Must(0, command.Start())
	// Reading the file takes about a millisecond, so a process that has run for 30 ticks of the clock is solving.
	for cpuTicks := 0; cpuTicks < 30; time.Sleep(10 * time.Millisecond) {
		_, after, _ := strings.Cut(contents(fmt.Sprintf("/proc/%d/stat", command.Process.Pid)), ") ")
		fields := strings.Fields(after)
		if fields[0] == "Z" {
			t.Fatalf("%s has ended", line)
		}
		testkit.Must(fmt.Sscan(fields[11], &cpuTicks))
	}
	return command, stderr
}

func TestASignalLeavesAnExistingResultAndPutsTheUnfinishedOneBesideIt(t *testing.T) {
	for line, signal := range map[string]syscall.Signal{
		"fit --lambda 1e-7": syscall.SIGTERM, "path --lambdas 1e-7": syscall.SIGINT, "cv --lambdas 1e-7": syscall.SIGTERM, "train --lambdas 1e-7 --report page.html": syscall.SIGINT,
	} {
		inFolderWith(t, map[string]string{"model.json": "old", "page.html": "old"})
		command, stderr := startEndlessSolve(t, line+" -o model.json")
		testkit.Must(0, command.Process.Signal(signal))
		if _ = command.Wait(); command.ProcessState.ExitCode() != exitNotOptimal || contents("model.json")+contents("page.html") != "oldold" {
			t.Fatalf("%s ended with %v, and left %.20q: %s", line, command.ProcessState, contents("model.json"), stderr)
		}
		testkit.Mentions(t, stderr.String(), "model.json stays as it was", "model.unfinished.json")
		testkit.Mentions(t, contents("model.unfinished.json"), `"interrupted"`)
	}
}

func TestAMappedFileThatIsCutShortGivesOneLine(t *testing.T) {
	for _, backend := range blas.Available() {
		inFolderWith(t, nil)
		command, stderr := startEndlessSolve(t, "fit --lambda 1e-7 -o model.json --backend "+backend)
		testkit.Must(0, os.Truncate("data.rpd", 0))
		if _ = command.Wait(); command.ProcessState.ExitCode() != exitFailure || strings.Count(stderr.String(), "\n") != 1 {
			t.Fatalf("%s: %v, with %s", backend, command.ProcessState, stderr)
		}
		testkit.Mentions(t, stderr.String(), "data.rpd", "cut short")
	}
}

func TestLimitsOnAddressSpaceGiveAModelOrAClearRefusal(t *testing.T) {
	testkit.Long(t) // the race detector needs terabytes
	var classes strings.Builder
	for i := range 200_000 {
		fmt.Fprintf(&classes, "%d,c%d\n", i%7, i%1000)
	}
	inFolderWith(t, map[string]string{"classes.csv": "x,y\n" + classes.String()})
	reprise(t, exitOK, "", "generate --rows 2000 --columns 200 -o data.csv")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // in case OpenBLAS waits for ever
	defer cancel()
	command, stderr := asProcess(ctx, "ulimit -v 4000000", "fit classes.csv")
	if _ = command.Run(); command.ProcessState.ExitCode() != exitFailure || strings.Count(stderr.String(), "\n") != 1 {
		t.Fatalf("%v, with %s", command.ProcessState, stderr)
	}
	testkit.Mentions(t, stderr.String(), "1000 classes", "needs about 26GB")
	// This limit counts only what is written to. It leaves room for Go's heap, but not for a buffer of OpenBLAS's beside it.
	command, stderr = asProcess(ctx, "ulimit -d 200000; export GOMAXPROCS=2", "path data.csv --n-lambdas 5")
	if err := command.Run(); err != nil {
		t.Fatalf("%v, with %s", err, stderr)
	}
}

func TestTheMemoryLimitReachesEveryCommandThatFits(t *testing.T) {
	var table strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&table, "%d,c%d\n", i%7, i%100)
	}
	for _, command := range []string{"fit", "path", "cv", "train"} {
		_, stderr := reprise(t, exitFailure, "x,y\n"+table.String(), command+" - --target y --limit memory=20M")
		testkit.Mentions(t, stderr, "100 classes", "20MB is available")
	}
}
