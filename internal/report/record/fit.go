// Package record defines the JSON of fitted models, and the CSV of a trace. Scripts depend on the names of the fields, so a
// release may add fields but never renames or removes one.
package record

import (
	"encoding/json"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/report/job"
)

// Fit is the record of one model. Its Traffic and its Diagnostics are set only when it is not a part of a larger record.
type Fit struct {
	modelfile.Fit
	job.Traffic
	Loss              string                  `json:"loss"`
	Classes           []float64               `json:"classes,omitempty"`
	Labels            []string                `json:"labels,omitempty"`
	HuberDelta        float64                 `json:"huber_delta,omitempty"`
	Quantile          float64                 `json:"quantile,omitempty"`
	TweediePower      float64                 `json:"tweedie_power,omitempty"`
	Ties              string                  `json:"ties,omitempty"`
	LossParameters    map[string]float64      `json:"loss_parameters,omitempty"`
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
	Diagnostics       []Diagnostic            `json:"diagnostics,omitempty"`
}

// OfFit returns the record of a job that is a single fit.
func OfFit(fit *job.Fit, warnings job.Warnings, spell diagnostic.Spelling) Fit {
	record := ofModel(fit)
	record.Traffic = fit.Data.Traffic()
	record.Diagnostics = ofWarnings(warnings, spell)
	return record
}

// ofModel returns the record of a model, without the fields that describe its job as a whole.
func ofModel(fit *job.Fit) Fit {
	backend, file := fit.Options.Solver.Backend, fit.Stored().File
	return Fit{
		Fit:  file.Fit,
		Loss: file.Loss, HuberDelta: file.HuberDelta, Quantile: file.Quantile, TweediePower: file.TweediePower, Ties: file.Ties,
		LossParameters: file.LossParameters,
		Classes:        fit.Classes, Labels: fit.Labels, Responses: fit.Responses, Columns: fit.Columns,
		Method: fit.Method, Solver: fit.Solver, Backend: backend.Name(), Threads: backend.Threads(),
		Iterations: fit.Iterations, Gradients: fit.Gradients, Restarts: fit.Restarts,
		LoadSeconds: fit.Data.LoadSeconds, SolveSeconds: fit.Seconds,
		Intercept: fit.Intercept, Intercepts: fit.Intercepts, Coefficients: file.Coefficients,
		SeparatingColumns: fit.FeatureNames(fit.Separating),
	}
}

// Race is the record of several methods' fits of one problem.
type Race struct {
	Winner       string       `json:"winner"`
	SolveSeconds float64      `json:"solve_seconds"`
	Models       []Fit        `json:"models"`
	Diagnostics  []Diagnostic `json:"diagnostics,omitempty"`
}

// OfRace returns the record of a race, whose SolveSeconds is the sum over the methods.
func OfRace(race job.Race, warnings job.Warnings, spell diagnostic.Spelling) Race {
	record := Race{Winner: race.Winner().Method, Diagnostics: ofWarnings(warnings, spell)}
	for _, fit := range race {
		record.Models = append(record.Models, ofModel(fit))
		record.SolveSeconds += fit.Seconds
	}
	return record
}

// Path is the record of a path. It is also the format of a saved path.
type Path struct {
	Format       string  `json:"format"`
	Version      int     `json:"version"`
	LoadSeconds  float64 `json:"load_seconds"`
	SolveSeconds float64 `json:"solve_seconds"`
	job.Traffic
	// Specification is the first model's specification. The other models differ from it only in λ, and so do not repeat it.
	Specification json.RawMessage `json:"specification,omitempty"`
	Models        []Fit           `json:"models"`
	Diagnostics   []Diagnostic    `json:"diagnostics,omitempty"`
}

// OfPath returns the record of a path, in which each model has an equal share of the path's time.
func OfPath(path job.Path, warnings job.Warnings, spell diagnostic.Spelling) Path {
	first := path[0]
	record := Path{
		Format: "reprise-path", Version: 1,
		LoadSeconds: first.Data.LoadSeconds, SolveSeconds: first.Seconds, Traffic: first.Data.Traffic(),
		Specification: first.Stored().File.Fit.Specification, Diagnostics: ofWarnings(warnings, spell),
	}
	for _, fit := range path {
		// Describing each model without the per-column lists spares writing those lists out for every λ.
		brief := *fit
		brief.Options.Factors, brief.Options.Groups, brief.Options.Lower, brief.Options.Upper = nil, nil, nil, nil
		model := ofModel(&brief)
		model.Specification, model.Terms = nil, first.Stored().File.Fit.Terms
		model.SolveSeconds /= float64(len(path))
		record.Models = append(record.Models, model)
	}
	return record
}
