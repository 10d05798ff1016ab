//go:build mpi && cgo && !purego

package cbridge

/*
#cgo pkg-config: ompi-c
#include <mpi.h>
#include <stdlib.h>

// A failed call ends the job, which is MPI's default. These wrappers exist because Go cannot use MPI's macros.

static int start(int *rank, int *count) {
	int provided;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, count);
	return provided >= MPI_THREAD_SERIALIZED;
}

static void add_up(void *v, int n) { MPI_Allreduce(MPI_IN_PLACE, v, n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD); }
static void gather(void *v, int each) { MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, v, each, MPI_BYTE, MPI_COMM_WORLD); }
static void end_all(int status) { MPI_Abort(MPI_COMM_WORLD, status); }
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"unsafe"
)

// StartMPI joins the MPI job that launched this process. It may be called once.
//
// Deprecated: This function is internal to Reprise. To share a fit among ranks, build the reprise command with MPI and
// run it under mpirun.
func StartMPI() (*MPI, error) {
	// Open MPI's own handlers of faults would not run on Go's stacks.
	if err := os.Setenv("OMPI_MCA_opal_signal", ""); err != nil {
		return nil, err
	}
	var rank, count C.int
	if C.start(&rank, &count) == 0 {
		return nil, errors.New("this MPI does not take calls from more than one thread")
	}
	const size = 1 << 24
	return &MPI{Rank: int(rank), Count: int(count), buffer: unsafe.Slice((*byte)(C.malloc(size)), size)}, nil
}

// MPI is one rank of a job. It serves one goroutine at a time.
//
// Deprecated: This type is internal to Reprise. To share a fit among ranks, build the reprise command with MPI and run
// it under mpirun.
type MPI struct {
	// Rank is this process's number, from 0, and Count is the number of ranks.
	Rank, Count int
	// buffer is allocated by C. A network may keep its pages pinned, and would not notice if Go used them for something
	// else.
	buffer []byte
}

// Sum replaces v by the sum of all the ranks' vectors.
func (m *MPI) Sum(v []float64) {
	buffer := unsafe.Slice((*float64)(unsafe.Pointer(&m.buffer[0])), len(m.buffer)/8)
	for part := range slices.Chunk(v, len(buffer)) {
		C.add_up(unsafe.Pointer(&buffer[0]), C.int(copy(buffer, part)))
		copy(part, buffer)
	}
}

// Gather returns the bytes that each rank passed as own, in order of rank.
func (m *MPI) Gather(own []byte) [][]byte {
	all, lengths := make([][]byte, m.Count), make([]float64, m.Count)
	lengths[m.Rank] = float64(len(own))
	m.Sum(lengths)
	for done, longest := 0, int(slices.Max(lengths)); done < longest; {
		each := min(longest-done, len(m.buffer)/m.Count)
		copy(m.buffer[m.Rank*each:][:each], own[min(done, len(own)):])
		C.gather(unsafe.Pointer(&m.buffer[0]), C.int(each))
		for rank, length := range lengths {
			all[rank] = append(all[rank], m.buffer[rank*each:][:min(each, int(length)-len(all[rank]))]...)
		}
		done += each
	}
	return all
}

// Abort reports a fault, and ends every rank.
func (m *MPI) Abort(cause error) {
	fmt.Fprintf(os.Stderr, "reprise: rank %d: %v\n", m.Rank, cause)
	m.Fail(1)
}

// Fail ends every rank with an exit status.
func (m *MPI) Fail(status int) { C.end_all(C.int(status)) }

// Finish waits for the other ranks, and leaves the job.
func (m *MPI) Finish() { C.MPI_Finalize() }
