// Worker serves timed fits of one data set to the comparison with other solvers.
// Each line of its input is a request in JSON, and gets one line in reply.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"
	"runtime"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// A request that leaves out a field repeats the last one's.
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
	Without, Route               string
}

type reply struct {
	Seconds    float64   `json:"seconds"`
	Optimal    bool      `json:"optimal"`
	Intercepts []float64 `json:"intercepts"`
	Starts     []int     `json:"starts"`
	Indices    []int     `json:"indices"`
	Values     []float64 `json:"values"`
	Curve      []float64 `json:"curve"`
}

var parts = map[string]inner.Parts{
	"restarts": inner.Restarts, "momentum": inner.Momentum, "finish": inner.NewtonFinish,
	"screening": inner.Screening, "batching": inner.Batching, "shrinking": inner.Shrinking, "growth": inner.Growth, "whole": inner.WholeSet, "predictor": inner.Predictor,
	"forecasts": inner.Forecasts, "lockstep": inner.Lockstep, "single": inner.SinglePrecision, "sharing": inner.Sharing,
}

var routes = map[string]*inner.Route{"gram": newton.OnGram, "columns": newton.OnColumns}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: worker DATA")
	}
	if err := serve(os.Args[1]); !errors.Is(err, io.EOF) {
		log.Fatal(err)
	}
}

func serve(path string) error {
	data, err := formats.ReadFile(context.Background(), path, formats.Options{})
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for r := new(request); err == nil; {
		var answer reply
		if err = in.Decode(r); err == nil {
			answer, err = r.run(data)
		}
		if err == nil {
			err = out.Encode(answer)
		}
	}
	return err
}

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
	if r.Without+r.Route != "" {
		options.Solver.Method = plan.Auto{Without: parts[r.Without], Route: routes[r.Route]}
	}
	runtime.GOMAXPROCS(r.Threads) // so that the collector has no core of its own
	runtime.GC()
	began := time.Now()
	if r.Folds != nil {
		return r.validate(data, options)
	}
	models, err := glm.Path(context.Background(), data.Matrix, r.Response, options)
	answer = reply{Seconds: time.Since(began).Seconds(), Optimal: true, Starts: []int{0}, Indices: []int{}, Values: []float64{}}
	for _, m := range models {
		for _, c := range m.Coefficients {
			answer.Indices, answer.Values = append(answer.Indices, c.Index*max(1, len(m.Intercepts))+c.Class), append(answer.Values, c.Value)
		}
		answer.Intercepts = append(answer.Intercepts, m.Intercepts...)
		if m.Intercepts == nil {
			answer.Intercepts = append(answer.Intercepts, m.Intercept)
		}
		answer.Starts, answer.Optimal = append(answer.Starts, len(answer.Values)), answer.Optimal && m.Status == core.Optimal
	}
	return answer, err
}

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
