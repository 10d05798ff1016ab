// Package blas holds Reprise's two back ends and their dense kernels.
//
// The back end "native" is OpenBLAS, through gonum/netlib, with our own C
// kernels. The back end "go" is gonum. A build with cgo holds both; one with
// CGO_ENABLED=0 or the tag purego holds only "go".
package blas

import (
	"fmt"
	"runtime"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// The names of the back ends.
const (
	Native = "native"
	Go     = "go"
)

// Backend is a choice of kernels and of a number of threads. The zero value
// is the native back end if it is built in, on all cores. A Backend is safe
// to copy and to share among goroutines.
type Backend struct {
	set     implementation
	threads int
}

type implementation interface {
	kernel.Set
	name() string
	describe() string
}

// New returns the named back end, or the default one for "". A threads of 0
// means all cores.
//
// The native back end runs the widest instructions that the processor has.
// To compare others, set the environment variable REPRISE_KERNELS to avx512,
// avx2 or portable before calling New.
func New(name string, threads int) (Backend, error) {
	if threads < 0 {
		return Backend{}, fmt.Errorf("the number of threads is %d, but must not be negative", threads)
	}
	if name == "" {
		name = Available()[0]
	}
	switch name {
	case Go:
		return Backend{goSet{}, threads}, nil
	case Native:
		set, err := newNative()
		return Backend{set, threads}, err
	}
	return Backend{}, fmt.Errorf("unknown back end %q: choose %s or %s", name, Native, Go)
}

// Available lists the back ends in this build, the default first.
func Available() []string {
	if name := defaultSet.name(); name != Go {
		return []string{name, Go}
	}
	return []string{Go}
}

// Name returns Native or Go.
func (b Backend) Name() string { return b.implementation().name() }

// Threads returns the most threads that one call uses. Small problems use
// fewer.
func (b Backend) Threads() int {
	if b.threads == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return b.threads
}

// Describe names the libraries and instructions in use, for people to read.
func (b Backend) Describe() string { return b.implementation().describe() }

// Kernels hands the back end to Reprise's other packages. The type of its
// result is internal.
func (b Backend) Kernels() kernel.Set { return b.implementation() }

func (b Backend) implementation() implementation {
	if b.set == nil {
		return defaultSet
	}
	return b.set
}
