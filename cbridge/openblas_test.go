//go:build cgo && !purego

package cbridge

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"
)

func TestTheLimitOnCallsIsTheBuilds(t *testing.T) {
	for _, c := range []struct {
		config       string
		isSequential bool
		want         int
	}{
		{"OpenBLAS 0.3.21 NO_LAPACKE DYNAMIC_ARCH NO_AFFINITY Zen MAX_THREADS=64", false, 64},
		{"OpenBLAS 0.3.30 DYNAMIC_ARCH NO_AFFINITY USE_OPENMP Haswell MAX_THREADS=128", false, 128},
		{"OpenBLAS 0.3.21 DYNAMIC_ARCH Zen SINGLE_THREADED", true, 1},
		{"OpenBLAS 0.2.20 NO_AFFINITY Haswell", false, 25},
	} {
		if got := mostCalls(c.config, c.isSequential); got != c.want {
			t.Errorf("%q takes %d calls, want %d", c.config, got, c.want)
		}
	}
}

func TestAThousandCallersWaitTheirTurn(t *testing.T) {
	const callers, n = 1000, 120
	ones := slices.Repeat([]float64{1}, n*n)
	var inside, crowded, wrong atomic.Int32
	var group sync.WaitGroup
	for range callers {
		group.Go(func() {
			product := make([]float64, n*n)
			Serially(func() {
				count := inside.Add(1)
				defer inside.Add(-1)
				if int(count) > cap(slots()) {
					crowded.Add(1)
				}
				time.Sleep(time.Millisecond) // which lets the other callers in
				netlib.Implementation{}.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, ones, n, ones, n, 0, product, n)
			})
			if slices.Min(product) != n || slices.Max(product) != n {
				wrong.Add(1)
			}
		})
	}
	group.Wait()
	if crowded.Load() > 0 || wrong.Load() > 0 {
		t.Errorf("%d calls were over the limit of %d, and %d products were wrong", crowded.Load(), cap(slots()), wrong.Load())
	}
}
