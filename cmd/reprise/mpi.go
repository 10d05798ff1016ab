//go:build mpi && cgo && !purego

package main

import (
	"github.com/reprise-opt/reprise/cbridge"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

const hasMPI = true

// join starts MPI, and returns the group of ranks. Call leave with the exit status: it ends this rank's part in the job or,
// after a failure, the whole job.
func join() (_ *ranks.Group, leave func(status int), _ error) {
	job, err := cbridge.StartMPI()
	if err != nil {
		return nil, nil, err
	}
	return ranks.New(job.Rank, job.Count, job), func(status int) {
		if status != exitOK && status != exitNotOptimal {
			job.Fail(status)
		}
		job.Finish()
	}, nil
}
