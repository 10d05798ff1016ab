//go:build !mpi || !cgo || purego

package main

import "github.com/reprise-opt/reprise/internal/system/ranks"

const hasMPI = false

// join returns no group, since this build has no MPI.
func join() (_ *ranks.Group, leave func(status int), _ error) { return nil, func(int) {}, nil }
