package main

import (
	"io"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// fitJSON is what --json prints. Scripts depend on its names.
type fitJSON struct {
	modelfile.Fit
	scaleJSON
	Loss              string                  `json:"loss"`
	Classes           []float64               `json:"classes,omitempty"`
	Labels            []string                `json:"labels,omitempty"`
	HuberDelta        float64                 `json:"huber_delta,omitempty"`
	Quantile          float64                 `json:"quantile,omitempty"`
	TweediePower      float64                 `json:"tweedie_power,omitempty"`
	Ties              string                  `json:"ties,omitempty"`
	Responses         []string                `json:"responses,omitempty"`
	Columns           int                     `json:"columns"`
	Method            string                  `json:"method"`
	Solver            string                  `json:"solver"`
	Backend           string                  `json:"backend"`
	Threads           int                     `json:"threads"`
	Iterations        int                     `json:"iterations"`
	Gradients         int                     `json:"gradients"`
	Restarts          int                     `json:"restarts"`
	LoadSeconds       float64                 `json:"load_seconds"`
	SolveSeconds      float64                 `json:"solve_seconds"`
	Intercept         float64                 `json:"intercept"`
	Intercepts        []float64               `json:"intercepts,omitempty"`
	Coefficients      []modelfile.Coefficient `json:"coefficients"`
	SeparatingColumns []string                `json:"separating_columns,omitempty"`
}

func (f *fitted) asJSON() fitJSON {
	backend, file := f.options.Solver.Backend, f.stored().File
	return fitJSON{
		Fit: file.Fit, Loss: file.Loss, Classes: f.Classes, Labels: f.Labels, HuberDelta: f.HuberDelta, Quantile: f.Quantile, Columns: f.Columns,
		TweediePower: f.TweediePower, Ties: file.Ties, Responses: f.Responses, Method: f.Method, Solver: f.Solver, Backend: backend.Name(), Threads: backend.Threads(),
		Iterations: f.Iterations, Gradients: f.Gradients, Restarts: f.Restarts,
		LoadSeconds: f.input.seconds, SolveSeconds: f.seconds,
		Intercept: f.Intercept, Intercepts: f.Intercepts, Coefficients: file.Coefficients, SeparatingColumns: f.columnNames(f.Separating),
	}
}

func (f *fitted) stored() *store.Model {
	if f.saved != nil {
		return f.saved
	}
	return store.New(f.Model, f.input.Dataset, f.options)
}

func (f *fitted) writeModel(w io.Writer) error { return modelfile.Write(w, f.stored().File) }

// gapOrResidual returns the one that the certificate has, if it is finite.
func gapOrResidual(c core.Certificate) (gap, residual *float64) {
	switch {
	case math.IsNaN(c.Relative) || math.IsInf(c.Relative, 0):
		return nil, nil
	case c.Kind == core.DualityGap:
		return &c.Gap, nil
	}
	return nil, &c.Relative
}
