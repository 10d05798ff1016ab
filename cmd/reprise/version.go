package main

import (
	"runtime"
	"runtime/debug"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/blas"
)

// version is set by the Makefile, from the commit.
var version string

// release returns the version of this build.
func release() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func versionCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Show the release, and which OpenBLAS and kernels are in use",
		Example: "  reprise version",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			rows, err := backendRows()
			if err != nil {
				return err
			}
			c.out.Printf("reprise %s, %s, %s/%s\n", release(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
			mpi := "not in this build (make mpi adds it)"
			if hasMPI {
				mpi = "Open MPI"
			}
			c.out.Table(append(rows, []string{"mpi", mpi}, []string{"threads", strconv.Itoa(blas.Backend{}.Threads())})...)
			return nil
		},
	}
}

// backendRows returns a row of a table for each back end, with its name and its description.
func backendRows() ([][]string, error) {
	var rows [][]string
	if blas.Available()[0] != blas.Native {
		rows = append(rows, []string{blas.Native, "not in this pure-Go build"})
	}
	for _, name := range blas.Available() {
		backend, err := blas.New(name, 0)
		if err != nil {
			return nil, err
		}
		rows = append(rows, []string{name, backend.Describe()})
	}
	return rows, nil
}
