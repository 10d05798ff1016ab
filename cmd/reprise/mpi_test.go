//go:build mpi && cgo && !purego

package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// mpirun starts a job. Each rank leaves its process's number in a file. The time limit is only against a hang.
func mpirun(t *testing.T, count int, line string) (job *exec.Cmd, stdout, stderr *bytes.Buffer) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	args := []string{"--oversubscribe", "-n", strconv.Itoa(count), "sh", "-c", `echo $$ > pid$OMPI_COMM_WORLD_RANK; exec "$0" "$@"`, testkit.Must(os.Executable())}
	job, stdout, stderr = exec.CommandContext(ctx, "mpirun", append(args, strings.Fields(line)...)...), &bytes.Buffer{}, &bytes.Buffer{}
	job.Env = append(os.Environ(), "REPRISE_TEST_AS_COMMAND=1", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
	job.Stdout, job.Stderr = stdout, stderr
	testkit.Must(0, job.Start())
	return job, stdout, stderr
}

func await(t *testing.T, job *exec.Cmd, want int) {
	t.Helper()
	if _ = job.Wait(); job.ProcessState.ExitCode() != want {
		t.Fatalf("%v ended with %v, want %d\n%s", job.Args, job.ProcessState, want, job.Stderr)
	}
}

func TestMpirunGivesTheObjectiveOfOneProcess(t *testing.T) {
	parts := shardedData(t)
	want := objectiveOf(t, "fit data.svm")
	for _, data := range []string{parts, "data.rpd"} {
		for _, count := range []int{1, 2, 4} {
			job, stdout, _ := mpirun(t, count, "fit --json "+data)
			await(t, job, exitOK)
			got := decode[record.Fit](t, stdout.String())
			if testkit.Near(t, "objective", got.Objective, want, 1e-6*got.NullObjective); max(got.Ranks, 1) != count {
				t.Errorf("%d ranks took part, of %d", got.Ranks, count)
			}
		}
	}
}

func TestMpirunGivesTheCurveOfOneProcess(t *testing.T) {
	shardedData(t)
	const line = "cv data.rpd --json --n-lambdas 10 --tol 1e-10"
	alone, _ := reprise(t, exitOK, "", line)
	job, stdout, _ := mpirun(t, 3, line+" -o model.json")
	await(t, job, exitOK)
	got, want := decode[record.CrossValidation](t, stdout.String()), decode[record.CrossValidation](t, alone)
	for k, p := range want.Curve {
		testkit.Near(t, "mean", *got.Curve[k].Mean, *p.Mean, 1e-4)
	}
	reprise(t, exitOK, "", "predict model.json data.svm")
}

// endless keeps a fit to slowData, at λ = 1e-7, going for millions of iterations.
const endless = " --method ista --max-iter 2000000000"

func slowData(t *testing.T) {
	inFolderWith(t, nil)
	text, _ := reprise(t, exitOK, "", "generate --rows 100 --columns 200 --correlation 0.999")
	reprise(t, exitOK, text, "convert - -o data.rpd")
}

func TestMpirunStopsEveryRankAtTheTimeLimit(t *testing.T) {
	slowData(t)
	job, stdout, _ := mpirun(t, 2, "fit data.rpd --json --tol 1e-9 --lambda 1e-7 --time-limit 100ms"+endless)
	await(t, job, exitNotOptimal)
	testkit.Mentions(t, stdout.String(), `"time_limit"`)
}

func TestMpirunEndsAtABadLineOnAnyRank(t *testing.T) {
	shardedData(t)
	for _, good := range []string{"part0.svm", "part2.svm"} { // the larger goes to rank 0
		testkit.Must(0, os.WriteFile("bad.svm", []byte("1 1:1\n1 2:x\n"), 0o600))
		job, _, stderr := mpirun(t, 2, "fit -o model.json bad.svm "+good)
		await(t, job, exitFailure)
		testkit.Mentions(t, stderr.String(), "reprise: bad.svm: line 2: ")
	}
	if _, err := os.Stat("model.json"); err == nil {
		t.Error("a model was written")
	}
}

func TestMpirunEndsWhenARankIsKilledAndThenResumes(t *testing.T) {
	slowData(t)
	const line = "path data.rpd --lambdas 1000,500,1e-7 --tol 1e-9 -o path.json"
	for rank := range 2 {
		_ = os.Remove("path.json.checkpoint")
		job, _, _ := mpirun(t, 2, line+endless)
		for saved, tries := []byte(nil), 0; bytes.Count(saved, []byte("\n")) < 3 && tries < 6000; tries++ {
			time.Sleep(10 * time.Millisecond)
			saved, _ = os.ReadFile("path.json.checkpoint")
		}
		testkit.Must(0, syscall.Kill(testkit.Must(strconv.Atoi(strings.TrimSpace(contents(fmt.Sprint("pid", rank))))), syscall.SIGKILL))
		await(t, job, 128+int(syscall.SIGKILL))
		if _, err := os.Stat("path.json"); err == nil {
			t.Fatal("a path was written")
		}
	}
	job, _, stderr := mpirun(t, 2, line+" --resume")
	await(t, job, exitOK)
	testkit.Mentions(t, stderr.String(), "resume from: 2")
}

// The variables name a component that Open MPI lacks, so starting it fails.
func TestMpirunIsNotNeededForWorkThatRanksDoNotShare(t *testing.T) {
	shardedData(t)
	reprise(t, exitOK, "", "fit data.svm -o model.json")
	for line, starts := range map[string]bool{"version": false, "fit --help": false, "predict model.json data.svm": false, "fit data.svm": true} {
		job := exec.CommandContext(t.Context(), testkit.Must(os.Executable()), strings.Fields(line)...)
		job.Env = append(os.Environ(), "REPRISE_TEST_AS_COMMAND=1", "OMPI_COMM_WORLD_RANK=0", "OMPI_COMM_WORLD_SIZE=1", "OMPI_MCA_pml=absent")
		if output, err := job.CombinedOutput(); (err != nil) != starts {
			t.Errorf("%s ended with %v\n%s", line, err, output)
		}
	}
}
