// Worker serves timed fits of one data set to the comparison with other solvers.
// Each line of its input is a request in JSON, and gets one line in reply.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// request describes one fit. A field that the JSON leaves out keeps its value from the previous request.
type request struct {
	Response, Lambdas, Offset    []float64
	OtherResponses               [][]float64
	Survival                     glm.Survival
	GroupClasses, Relax          bool
	Groups, Folds                []int
	Loss                         glm.Loss
	L1Ratio, Quantile            *float64
	NoIntercept, Positive        bool
	Tolerance, Seconds, SlopeFDR float64
	Backend, Method              string
	Threads                      int
	WorkingSet                   bool
	// Disabled is a key of techniques, and Route is a key of routes. Either may be empty.
	Disabled string `json:"without"`
	Route    string
	// Measures asks for the reply's Trace, ReadSeconds and MatrixBytes, and resets the peak of the resident memory.
	Measures bool
	// Rows, unless it is 0, fits only this many of the first rows, with each λ divided by the square root of their share.
	Rows int
}

// reply is the result of one request. The coefficients of the model for λ number k are Indices and Values from
// Starts[k] up to Starts[k+1]. A cross-validation has only Curve, its mean score at each λ.
type reply struct {
	Seconds    float64   `json:"seconds"`
	Optimal    bool      `json:"optimal"`
	Intercepts []float64 `json:"intercepts"`
	Starts     []int     `json:"starts"`
	Indices    []int     `json:"indices"`
	Values     []float64 `json:"values"`
	Curve      []float64 `json:"curve"`
	// Trace has the seconds since the fit began and the objective, at each certificate.
	Trace [][2]float64 `json:"trace"`
	// ReadSeconds is the time of one read of the matrix, and MatrixBytes is its size.
	ReadSeconds float64 `json:"readSeconds"`
	MatrixBytes float64 `json:"matrixBytes"`
}

// techniques lists the solver techniques that a request can disable.
var techniques = map[string]inner.Techniques{
	"batching":  inner.Batching,
	"finish":    inner.NewtonFinish,
	"forecasts": inner.Forecasts,
	"growth":    inner.Growth,
	"lockstep":  inner.Lockstep,
	"momentum":  inner.Momentum,
	"predictor": inner.Predictor,
	"restarts":  inner.Restarts,
	"screening": inner.Screening,
	"sharing":   inner.Sharing,
	"shrinking": inner.Shrinking,
	"single":    inner.SinglePrecision,
	"whole":     inner.WholeSet,
}

// routes are the inner solvers that a request can force.
var routes = map[string]*inner.Route{"gram": newton.OnGram, "columns": newton.OnColumns, "quasi-newton": newton.ByQuasiNewton}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: worker DATA")
	}
	if err := serve(os.Args[1]); !errors.Is(err, io.EOF) {
		log.Fatal(err)
	}
}

// serve reads a data file, and then answers requests until an error. The end of the input gives io.EOF.
func serve(path string) error {
	data, err := formats.ReadFile(context.Background(), path, formats.Options{})
	if err != nil {
		return err
	}
	debug.FreeOSMemory() // so that what the reader left behind does not count as the memory of a fit
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	var r request
	for {
		if err := in.Decode(&r); err != nil {
			return err
		}
		answer, err := r.run(data)
		if err != nil {
			return err
		}
		if err := out.Encode(answer); err != nil {
			return err
		}
	}
}

// run times the request's path, or its cross-validation if it has folds.
func (r *request) run(data *formats.Dataset) (answer reply, err error) {
	options := glm.PathOptions{Lambdas: r.Lambdas, Options: glm.Options{
		Loss: r.Loss, Groups: r.Groups, L1Ratio: r.L1Ratio, Quantile: r.Quantile, NoIntercept: r.NoIntercept, Positive: r.Positive,
		Offset: r.Offset, OtherResponses: r.OtherResponses, Survival: r.Survival, GroupClasses: r.GroupClasses, Relax: r.Relax, SlopeFDR: r.SlopeFDR,
	}}
	options.Solver = solvers.Settings{Tolerance: r.Tolerance, WorkingSet: r.WorkingSet, TimeLimit: time.Duration(r.Seconds * 1e9)}
	if options.Solver.Backend, err = blas.New(r.Backend, r.Threads); err != nil {
		return answer, err
	}
	if options.Solver.Method, err = solvers.MethodByName(r.Method, nil); err != nil {
		return answer, err
	}
	if r.Disabled != "" || r.Route != "" {
		options.Solver.Method = plan.Auto{Disabled: techniques[r.Disabled], Route: routes[r.Route]}
	}
	runtime.GOMAXPROCS(r.Threads) // so that the collector has no core of its own
	runtime.GC()
	if r.Measures { // so that what an earlier fit left behind does not count as the memory of this one
		debug.FreeOSMemory()
		if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
			return answer, err
		}
	}
	if r.Folds != nil {
		return r.validate(data, options)
	}
	answer = reply{Optimal: true, Starts: []int{0}, Indices: []int{}, Values: []float64{}}
	matrix, response := data.Matrix, r.Response
	if r.Rows > 0 {
		whole, err := shard.Of(matrix)
		if err != nil {
			return answer, err
		}
		matrix, response = whole.Slice(0, r.Rows), response[:r.Rows]
		options.Lambdas = floats.ScaleTo(make([]float64, len(r.Lambdas)), math.Sqrt(float64(whole.Rows)/float64(r.Rows)), r.Lambdas)
	}
	var began time.Time
	if r.Measures {
		if err := answer.measureMatrix(data.Matrix, options.Solver.Backend); err != nil {
			return answer, err
		}
		options.Solver.Progress = func(p solvers.Progress) {
			answer.Trace = append(answer.Trace, [2]float64{time.Since(began).Seconds(), p.Objective})
		}
	}
	began = time.Now()
	models, err := glm.Path(context.Background(), matrix, response, options)
	answer.Seconds = time.Since(began).Seconds()
	for _, m := range models {
		classes := max(1, len(m.Intercepts))
		for _, c := range m.Coefficients {
			answer.Indices = append(answer.Indices, c.Index*classes+c.Class)
			answer.Values = append(answer.Values, c.Value)
		}
		answer.Intercepts = append(answer.Intercepts, m.Intercepts...)
		if m.Intercepts == nil {
			answer.Intercepts = append(answer.Intercepts, m.Intercept)
		}
		answer.Starts = append(answer.Starts, len(answer.Values))
		answer.Optimal = answer.Optimal && m.Status == core.Optimal
	}
	return answer, err
}

// measureMatrix sets the size of the matrix, and the time of one read of it, which is the least time of three products Ax.
func (answer *reply) measureMatrix(a mat.Matrix, backend blas.Backend) error {
	matrix, err := shard.Of(a)
	if err != nil {
		return err
	}
	products, x, z := matrix.Products(backend), slices.Repeat([]float64{1}, matrix.Cols), make([]float64, matrix.Rows)
	answer.MatrixBytes, answer.ReadSeconds = matrix.Costs().Bytes, math.Inf(1)
	for range 3 {
		began := time.Now()
		products.Mul(z, x)
		answer.ReadSeconds = min(answer.ReadSeconds, time.Since(began).Seconds())
	}
	return nil
}

// validate times a cross-validation on the request's folds.
func (r *request) validate(data *formats.Dataset, options glm.PathOptions) (reply, error) {
	began := time.Now()
	result, err := glm.CrossValidate(context.Background(), data.Matrix, r.Response, glm.CVOptions{PathOptions: options, FoldOf: r.Folds})
	if err != nil {
		return reply{}, err
	}
	answer := reply{Seconds: time.Since(began).Seconds(), Optimal: result.Status == core.Optimal}
	for _, p := range result.Points {
		answer.Curve = append(answer.Curve, p.Mean)
	}
	return answer, nil
}
