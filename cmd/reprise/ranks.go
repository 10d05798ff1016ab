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

// runLaunched is run, as one rank of a job if mpirun or a scheduler started this process
// for work that ranks can share. Nothing else starts MPI.
func runLaunched(ctx context.Context) int {
	if os.Getenv("OMPI_COMM_WORLD_RANK")+os.Getenv("PMIX_RANK") == "" || !sharesWork(os.Args[1:]) {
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

func sharesWork(args []string) bool {
	return len(args) > 0 && slices.Contains([]string{"fit", "path", "cv"}, args[0]) && !slices.Contains(args, "--help") && !slices.Contains(args, "-h")
}

// shareCores divides the default number of threads among the ranks that may run on the same cores.
func shareCores(g *ranks.Group) {
	host, _ := os.Hostname()
	about, _ := os.ReadFile("/proc/self/status")
	own := host + string(regexp.MustCompile(`Cpus_allowed:.*`).Find(about))
	if sharers := slices.DeleteFunc(ranks.Gather(g, own), func(other string) bool { return other != own }); len(sharers) > 1 {
		runtime.GOMAXPROCS(max(1, runtime.GOMAXPROCS(0)/len(sharers)))
	}
}

// checkRanks makes sure that they can run the command together.
func (c *console) checkRanks(command *cobra.Command, args []string) error {
	if count := os.Getenv("OMPI_COMM_WORLD_SIZE"); c.ranks == nil && count != "1" && os.Getenv("OMPI_COMM_WORLD_RANK") == "0" {
		if !sharesWork([]string{command.Name()}) {
			c.status.printf("warning: only fit, path and cv run on several ranks, so each of the %s processes works alone", count)
		} else if !hasMPI {
			c.status.printf("warning: this build has no MPI, so each of the %s processes works alone: make mpi builds one that has", count)
		}
	}
	if c.ranks == nil {
		return nil
	}
	if slices.Contains(args, "-") {
		return usagef("ranks cannot share standard input: name the files")
	}
	backends, err := backendRows()
	if err != nil {
		return err
	}
	// They each solve the same small problems, and must round them alike.
	all := ranks.Gather(c.ranks, fmt.Sprint(release(), " ", runtime.GOARCH, " ", backends))
	if k := slices.IndexFunc(all, func(other string) bool { return other != all[0] }); k >= 0 {
		return fmt.Errorf("rank 0 runs %s, but rank %d runs %s: use one build, and set REPRISE_KERNELS and OPENBLAS_CORETYPE to what every processor has", all[0], k, all[k])
	}
	return nil
}

// deferToLeader holds back another rank's report of a fault. If all have met it, rank 0
// says so once, and ends the job meanwhile.
func deferToLeader(ctx context.Context) (report bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(1500 * time.Millisecond):
		return true
	}
}
