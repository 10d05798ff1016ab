// Package blas chooses the back end that does Reprise's arithmetic, and its number of threads.
//
// Most programs do not need this package, since the zero [Backend] is the fastest back end in the build, on all cores.
// To limit the threads or to compare the back ends, call [New] and put the result in the Backend field of the solver's
// settings.
//
// The back end "native" is OpenBLAS, through gonum/netlib, with Reprise's own C kernels. The back end "go" is gonum. A
// build with cgo holds both. A build with CGO_ENABLED=0 or the tag purego holds only "go".
package blas

import (
	"runtime"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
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

// implementation is one back end's kernels, with the results of Backend.Name and Backend.Describe.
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
//
// The error's code is diagnostic.InvalidOption for an unknown name or a negative number of threads, and
// diagnostic.Unsupported for a back end or instructions that this build or processor lacks.
func New(name string, threads int) (Backend, error) {
	if threads < 0 {
		return Backend{}, message.New(diagnostic.InvalidOption, "the number of threads is %d, but must not be negative", threads)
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
	return Backend{}, message.New(diagnostic.InvalidOption, "unknown back end %q: choose %s or %s", name, Native, Go)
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

// Kernels returns the back end's kernels as Reprise's solvers take them.
//
// Deprecated: This method is internal to Reprise. Put the Backend itself in a solver's settings, and use gonum for
// arithmetic of your own.
func (b Backend) Kernels() kernel.Set { return b.implementation() }

// implementation returns the chosen back end, or the default one for the zero Backend.
func (b Backend) implementation() implementation {
	if b.set == nil {
		return defaultSet
	}
	return b.set
}
