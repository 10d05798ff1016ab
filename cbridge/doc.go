// Package cbridge holds the C code of the native back end: the link flags for OpenBLAS, control of its threads,
// Reprise's own vector kernels and, with the build tag mpi, the calls to Open MPI. Without cgo, or with the build tag
// purego, it is empty.
//
// Most programs do not need this package: they choose a back end through package blas. A program in which only Reprise
// uses OpenBLAS may call [DismissThreads] as it starts. Everything else here is internal to Reprise, and is marked as
// deprecated. It will go on working.
package cbridge
