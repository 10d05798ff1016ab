// Package cbridge is the only place in Reprise with C: the link flags for
// OpenBLAS, control of its threads, our own vector kernels and, with the
// build tag mpi, the calls to Open MPI.
//
// It serves the native back end, which programs choose through package blas.
// Without cgo, or with the build tag purego, it is empty.
package cbridge
