// Package testkit holds the helpers that tests share. Importing it fixes the seed of the property tests, and the flag
// -rapid.seed=N picks another.
package testkit

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
)

func init() {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}

// T is what *testing.T and *rapid.T have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Root returns the module's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Data returns the path of a real data set, or skips the test without it. The
// sets are in $REPRISE_DATA, or else in ../shared/data.
func Data(t *testing.T, name string) string {
	t.Helper()
	folder := os.Getenv("REPRISE_DATA")
	if folder == "" {
		folder = filepath.Join(Root(), "..", "shared", "data")
	}
	path := filepath.Join(folder, name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("needs the data set %s, which is not part of the repository", name)
	}
	return path
}

// Long skips a test under -short, which is how the race detector runs. It is for
// long numerical tests on one goroutine, where the detector has nothing to find.
func Long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too long for -short")
	}
}

// Backends returns each back end of this build, with the given number of threads.
func Backends(threads int) (all []blas.Backend) {
	for _, name := range blas.Available() {
		all = append(all, Must(blas.New(name, threads)))
	}
	return all
}

// EveryKernel runs test on the Go back end, and on the native one with each
// instruction set that this processor has.
func EveryKernel(t *testing.T, test func(t *testing.T, backend func(threads int) blas.Backend)) {
	t.Run(blas.Go, func(t *testing.T) {
		test(t, func(threads int) blas.Backend { return Must(blas.New(blas.Go, threads)) })
	})
	if blas.Available()[0] != blas.Native {
		return
	}
	for _, instructions := range []string{"avx512", "avx2", "portable"} {
		t.Run(instructions, func(t *testing.T) {
			t.Setenv("REPRISE_KERNELS", instructions)
			if _, err := blas.New(blas.Native, 1); err != nil {
				t.Skip(err)
			}
			test(t, func(threads int) blas.Backend { return Must(blas.New(blas.Native, threads)) })
		})
	}
}

// Must returns v, and panics if err is not nil. It is for a call that is not under test.
func Must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

// Random generates test data from a seed.
type Random struct{ *rand.Rand }

// Seeded returns the generator for a seed.
func Seeded(seed uint64) Random { return Random{rand.New(rand.NewPCG(seed, 0))} }

// Draw returns a generator whose seed rapid picks.
func Draw(t *rapid.T) Random { return Seeded(rapid.Uint64().Draw(t, "seed")) }

// Vector returns n standard normal values.
func (r Random) Vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// Positive returns n uniform values in [0.1, 1.1).
func (r Random) Positive(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = 0.1 + r.Float64()
	}
	return v
}

// Signs returns n values of ±1. Both signs occur if n is above 1.
func (r Random) Signs(n int) []float64 {
	v := r.Vector(n)
	for i := range v {
		v[i] = math.Copysign(1, v[i])
	}
	if n > 1 {
		v[n-1] = -v[0]
	}
	return v
}

// Matrix returns a matrix with about the given share of standard normal
// entries, and zeros elsewhere.
func (r Random) Matrix(rows, cols int, density float64) *mat.Dense {
	v := r.Vector(rows * cols)
	for k := range v {
		if r.Float64() >= density {
			v[k] = 0
		}
	}
	return mat.NewDense(rows, cols, v)
}

// Near fails unless |got − want| ≤ tolerance.
func Near(t T, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %.17g, want %.17g within %.2g", what, got, want, tolerance)
	}
}

// AllNear fails unless got and want have the same length, and each pair of entries is within the tolerance.
func AllNear(t T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d entries, want %d", what, len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] && !(math.Abs(got[i]-want[i]) <= tolerance) {
			t.Fatalf("%s[%d] is %.17g, want %.17g within %.2g", what, i, got[i], want[i], tolerance)
		}
	}
}

// ErrorWith fails unless err is an error that mentions every phrase.
func ErrorWith(t T, err error, phrases ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got no error, want one with %q", phrases)
		return
	}
	Mentions(t, err.Error(), phrases...)
}

// Mentions fails unless text has every phrase.
func Mentions(t T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Fatalf("%q is missing from %q", phrase, text)
		}
	}
}
