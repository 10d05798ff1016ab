package main

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// runLaunched runs this process's command line, and returns the exit status. It starts MPI only if mpirun or a scheduler
// launched the process, and the command is one whose work ranks can share.
func runLaunched(ctx context.Context) int {
	wasLaunchedAsRank := os.Getenv("OMPI_COMM_WORLD_RANK") != "" || os.Getenv("PMIX_RANK") != ""
	if !wasLaunchedAsRank || !sharesWork(os.Args[1:]) {
		return run(ctx, nil, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	}
	g, leave, err := join()
	if err != nil {
		fmt.Fprintln(os.Stderr, "reprise:", err)
		return exitFailure
	}
	shareCores(g)
	status := run(ctx, g, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	leave(status)
	return status
}

// sharesWork reports whether the arguments name a command that MPI ranks can run together, and do not just ask for its help.
func sharesWork(args []string) bool {
	return len(args) > 0 && slices.Contains([]string{"fit", "path", "cv"}, args[0]) && !slices.Contains(args, "--help") && !slices.Contains(args, "-h")
}

// shareCores divides the default number of threads among the ranks that may run on the same cores.
func shareCores(g *ranks.Group) {
	host, _ := os.Hostname()
	status, _ := os.ReadFile("/proc/self/status")
	ownCores := host + string(regexp.MustCompile(`Cpus_allowed:.*`).Find(status))
	sharers := slices.DeleteFunc(ranks.Gather(g, ownCores), func(cores string) bool { return cores != ownCores })
	if len(sharers) > 1 {
		runtime.GOMAXPROCS(max(1, runtime.GOMAXPROCS(0)/len(sharers)))
	}
}

// warnOfLoneProcesses warns, in the first of them, if mpirun started several processes that will each run the command alone.
func (c *console) warnOfLoneProcesses(command *cobra.Command) {
	count := os.Getenv("OMPI_COMM_WORLD_SIZE")
	if isFirstOfSeveral := count != "1" && os.Getenv("OMPI_COMM_WORLD_RANK") == "0"; !isFirstOfSeveral {
		return
	}
	if !sharesWork([]string{command.Name()}) {
		c.status.printf("warning: only fit, path and cv run on several ranks, so each of the %s processes works alone", count)
	} else if !hasMPI {
		c.status.printf("warning: this build has no MPI, so each of the %s processes works alone: make mpi builds one that has", count)
	}
}

// checkRanks returns an error if this process is an MPI rank, and the ranks cannot run the command together.
func (c *console) checkRanks(command *cobra.Command, args []string) error {
	if c.ranks == nil {
		c.warnOfLoneProcesses(command)
		return nil
	}
	if slices.Contains(args, "-") {
		return usagef("ranks cannot share standard input: name the files")
	}
	backends, err := backendRows()
	if err != nil {
		return err
	}
	// Every rank solves the same small problems, so they must all round alike.
	all := ranks.Gather(c.ranks, fmt.Sprint(release(), " ", runtime.GOARCH, " ", backends))
	if k := slices.IndexFunc(all, func(other string) bool { return other != all[0] }); k >= 0 {
		return fmt.Errorf("rank 0 runs %s, but rank %d runs %s: use one build, and set REPRISE_KERNELS and OPENBLAS_CORETYPE to what every processor has", all[0], k, all[k])
	}
	return nil
}

// outlastsLeader waits a moment, and reports whether this rank is still running and so should print its own error. If every rank
// has met the same error, rank 0 prints it once and ends the job during the wait.
func outlastsLeader(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(1500 * time.Millisecond):
		return true
	}
}
