package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/models/glm"
)

// BackendOptions set the size of the benchmark that Backends runs.
type BackendOptions struct {
	// Threads is the number of threads for each back end. 0 means all cores.
	Threads int
	// Quick makes the problems a hundred times smaller, and takes fewer samples.
	Quick bool
}

// BackendTiming holds the median times of one task, in seconds. The times of the native back end are 0 in a pure-Go build.
type BackendTiming struct {
	// Task describes the task and its size.
	Task    string `json:"task"`
	Threads int    `json:"threads"`

	// Native and Go are the times of the two back ends, used as the solvers use them.
	Native float64 `json:"native_seconds"`
	Go     float64 `json:"go_seconds"`
	// NativeUnfused is the time of a gradient that is computed as two separate products, Ax and Aᵀr. For dense data,
	// OpenBLAS computes them.
	NativeUnfused float64 `json:"native_unfused_seconds"`
	// GoLibrary is the time when the routines of gonum or james-bowman/sparse are called once on each thread's share of the
	// rows. The Go back end works on blocks that fit in the cache, with gonum's routines or with its own sparse loops.
	GoLibrary float64 `json:"go_library_seconds"`

	// Bytes is the size of a gradient task's matrix: 8 bytes for each entry if it is dense, and 12 if it is sparse. Read is
	// the time that it takes just to add up that much memory, which is a lower bound for the task. Both are 0 for the Gram
	// matrix task.
	Bytes int     `json:"bytes"`
	Read  float64 `json:"read_seconds"`
}

// Backends times the back ends side by side on several gradients and a Gram matrix, and passes each task's timing to report
// as soon as it is known. It returns an error if the back ends' results disagree.
func Backends(ctx context.Context, options BackendOptions, report func(BackendTiming)) error {
	c := comparison{rounds: 15, random: rand.New(rand.NewPCG(1, 1))}
	for _, name := range slices.Backward(blas.Available()) {
		backend, err := blas.New(name, options.Threads)
		if err != nil {
			return err
		}
		c.backends = append(c.backends, backend)
	}
	shrink := 1
	if options.Quick {
		shrink, c.rounds = 10, 3
	}
	for _, task := range []func() (BackendTiming, error){
		func() (BackendTiming, error) { return c.dense(ctx, "dense", loss.Squared, 5000/shrink, 10000/shrink) },
		func() (BackendTiming, error) { return c.dense(ctx, "dense", loss.Squared, 100000/shrink, 300/shrink) },
		func() (BackendTiming, error) { return c.sparse(ctx, "text-like", 1, 200000/shrink, 50000/shrink) },
		func() (BackendTiming, error) { return c.sparse(ctx, "uniform", 0, 200000/shrink, 50000/shrink) },
		func() (BackendTiming, error) { return c.dense(ctx, "logistic", loss.Logistic, 2000, 50) },
		func() (BackendTiming, error) { return c.gram(ctx, 4000/shrink, 1000/shrink) },
	} {
		result, err := task()
		if err != nil {
			return err
		}
		result.Threads = c.backends[0].Threads()
		report(result)
	}
	return nil
}

// comparison holds what the tasks of one run of Backends share.
type comparison struct {
	backends []blas.Backend // Go, then native if it is built in
	rounds   int            // the number of samples for each median
	random   *rand.Rand
}

// vector returns n random numbers between −½ and ½.
func (c comparison) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = c.random.Float64() - 0.5
	}
	return v
}

// dense times the gradient of a loss on a random dense matrix.
func (c comparison) dense(ctx context.Context, name string, family loss.Family, rows, cols int) (BackendTiming, error) {
	a := mat.NewDense(rows, cols, c.vector(rows*cols)).RawMatrix()
	task := fmt.Sprintf("%s gradient, %d × %d", name, rows, cols)
	products := func(b blas.Backend) *kernel.Products { return b.Products(a) }
	return c.gradient(ctx, task, family, 8*rows*cols, products, products(c.backends[0]))
}

// sparse times the gradient of squared loss on a random sparse matrix, with the given Synthetic.Skew.
func (c comparison) sparse(ctx context.Context, name string, skew float64, rows, cols int) (BackendTiming, error) {
	a, _, err := Synthetic{Rows: rows, Columns: cols, Density: 0.0015, Skew: skew, Loss: glm.Squared}.Matrix()
	if err != nil {
		return BackendTiming{}, err
	}
	task := fmt.Sprintf("sparse gradient, %.3gM entries, %s", float64(a.NNZ())/1e6, name)
	return c.gradient(ctx, task, loss.Squared, 12*a.NNZ(), a.Products, libraryProducts(a.Compressed(), c.backends[0]))
}

// gradient times the fused and the unfused gradient on each back end, and a plain read of as many bytes. productsOn returns
// the products of the task's matrix on a back end. library is its products by a Go library, which take the place of the Go back end's unfused ones.
func (c comparison) gradient(ctx context.Context, task string, family loss.Family, bytes int,
	productsOn func(blas.Backend) *kernel.Products, library *kernel.Products,
) (BackendTiming, error) {
	var (
		pass    kernel.Pass
		tasks   []func()
		results [][]float64
		parts   int
	)
	for k, backend := range c.backends {
		products := productsOn(backend)
		separate := products
		if k == 0 {
			separate = library
		}
		rows, cols := products.Dims()
		if pass.X == nil {
			pass = kernel.Pass{X: c.vector(cols), Z: make([]float64, rows), Slopes: make([]float64, rows)}
			labels := c.vector(rows)
			for i, y := range labels {
				labels[i] = math.Copysign(1, y)
			}
			built, err := family.New(loss.Sample{Y: labels}, loss.Parameters{})
			if err != nil {
				return BackendTiming{}, err
			}
			pass.Loss = built.Kernel()
		}
		fused, unfused := make([]float64, cols), make([]float64, cols)
		results = append(results, fused, unfused)
		parts = len(products.Cuts()) - 1
		tasks = append(tasks, func() { products.Gradient(fused, pass) }, func() {
			separate.Mul(pass.Z, pass.X)
			separate.Loss(pass.Slopes, pass.Z, pass.Loss)
			separate.MulTrans(unfused, pass.Slopes)
		})
	}
	memory, set := c.vector(bytes/8), c.backends[len(c.backends)-1].Kernels()
	reader := workers.NewPool(parts, func(k int) { set.Sum(memory[len(memory)/parts*k:][:len(memory)/parts]) })
	seconds, err := sideBySide(ctx, c.rounds, append(tasks, reader.Run)...)
	if err != nil {
		return BackendTiming{}, err
	}
	result := BackendTiming{Task: task, Bytes: bytes, Go: seconds[0], GoLibrary: seconds[1], Read: seconds[len(tasks)]}
	if len(c.backends) > 1 {
		result.Native, result.NativeUnfused = seconds[2], seconds[3]
	}
	return result, agree(task, results)
}

// gram times AᵀA for a random dense matrix, with gonum alone and on each back end.
func (c comparison) gram(ctx context.Context, rows, cols int) (BackendTiming, error) {
	a := mat.NewDense(rows, cols, c.vector(rows*cols))
	results := make([][]float64, 1+len(c.backends))
	tasks := []func(){func() { results[0] = libraryGram(a, c.backends[0].Threads()) }}
	for k, backend := range c.backends {
		tasks = append(tasks, func() { results[1+k] = backend.Gram(a).RawSymmetric().Data })
	}
	seconds, err := sideBySide(ctx, (c.rounds+2)/3, tasks...)
	if err != nil {
		return BackendTiming{}, err
	}
	result := BackendTiming{Task: fmt.Sprintf("Gram matrix, %d × %d", rows, cols), GoLibrary: seconds[0], Go: seconds[1]}
	if len(c.backends) > 1 {
		result.Native = seconds[2]
	}
	return result, agree(result.Task, results)
}

// libraryGram returns AᵀA as a row-major square, in which only the upper triangle is filled in. Each thread calls gonum's Dsyrk on its share of the rows.
func libraryGram(a *mat.Dense, threads int) []float64 {
	raw := a.RawMatrix()
	parts := make([][]float64, min(threads, raw.Rows))
	workers.NewPool(len(parts), func(k int) {
		lo, hi := raw.Rows*k/len(parts), raw.Rows*(k+1)/len(parts)
		parts[k] = make([]float64, raw.Cols*raw.Cols)
		gonum.Implementation{}.Dsyrk(gblas.Upper, gblas.Trans, raw.Cols, hi-lo, 1, raw.Data[lo*raw.Stride:], raw.Stride, 1, parts[k], raw.Cols)
	}).Run()
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return parts[0]
}

// agree returns an error unless all the results match the first one, to a relative error of 1e-10.
func agree(task string, results [][]float64) error {
	for _, result := range results[1:] {
		if difference := floats.Distance(result, results[0], 2) / floats.Norm(results[0], 2); !(difference < 1e-10) {
			return fmt.Errorf("%s: the results differ by %g", task, difference)
		}
	}
	return nil
}
