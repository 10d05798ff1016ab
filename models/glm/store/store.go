// Package store joins package glm to files: it fits from a data set's own columns, saves and
// loads models, and applies them to more data as it is read.
package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// WithData returns the options with the data set's names, labels and row metadata, such as its weights and its offset.
// Each of these replaces the value in the options. Where the data set lacks one of them, the options keep their own
// value.
func WithData(options glm.Options, data *formats.Dataset) glm.Options {
	options.Weights, options.Offset = orElse(data.Weights, options.Weights), orElse(data.Offset, options.Offset)
	options.Names, options.Labels = orElse(data.Names, options.Names), orElse(data.Labels, options.Labels)
	options.Offsets = orElse(data.Offsets, options.Offsets)
	options.Trials = orElse(data.Trials, options.Trials)
	survival := &options.Survival
	survival.Events, survival.Entry, survival.Strata = orElse(data.Events, survival.Events), orElse(data.Entry, survival.Entry), orElse(data.Strata, survival.Strata)
	if data.OtherResponses != nil {
		options.OtherResponses, options.ResponseNames = data.OtherResponses, append([]string{data.Target}, data.Input().OtherTargets...)
	}
	if data.HasTruths() && !slices.Contains(options.Loss.Measures(), glm.ErrorRate) {
		options.Labels = nil // a regression takes FALSE and TRUE as 0 and 1
	}
	return options
}

// orElse returns the list, or the other list if the first list is nil.
func orElse[T any](list, otherwise []T) []T {
	if list == nil {
		return otherwise
	}
	return list
}

// Model is a fitted model together with its File, which also says how to read more data of the same kind.
type Model struct {
	*glm.Model
	File *modelfile.Model
}

// New returns a model that can be saved, given the data set and the options that it was fitted with. The data set is nil or
// empty if the model was fitted to the caller's own matrix. The columns' names then come from the options or the model.
func New(model *glm.Model, data *formats.Dataset, options glm.Options) *Model {
	data = withNames(data, model, options)
	file := &modelfile.Model{
		Loss: string(model.Loss), Classes: model.Classes, Labels: model.Labels, Quantile: model.Quantile, HuberDelta: model.HuberDelta, HasOffset: model.HasOffset,
		Intercept: model.Intercept, Intercepts: model.Intercepts, Coefficients: make([]modelfile.Coefficient, len(model.Coefficients)),
		Columns: model.Columns, Input: data.Input(), Fit: record(model, options),
		TweediePower: model.TweediePower, Ties: string(model.Ties), Responses: model.Responses,
		LossParameters: model.LossParameters, OffsetPerOutput: model.OffsetPerOutput,
	}
	for _, b := range model.Baseline {
		b.Times, b.LogHazards = orElse(b.Times, []float64{}), orElse(b.LogHazards, []float64{}) // so that JSON has empty lists, and not null
		file.Baseline = append(file.Baseline, modelfile.Baseline(b))
	}
	for k, c := range model.Coefficients {
		file.Coefficients[k] = modelfile.Coefficient{Index: c.Index, Name: data.Name(c.Index), Value: c.Value}
		if model.Responses != nil {
			file.Coefficients[k].Response = model.Responses[c.Class]
		} else if model.Intercepts != nil {
			file.Coefficients[k].Class = &model.Classes[c.Class]
		}
	}
	return &Model{model, file}
}

// withNames returns a copy of a data set, which may be nil. A data set that was not read from a file takes its
// columns' names from the options or, failing that, from the model's coefficients.
func withNames(data *formats.Dataset, model *glm.Model, options glm.Options) *formats.Dataset {
	var named formats.Dataset
	if data != nil {
		named = *data
	}
	switch {
	case named.Names != nil || named.Format != "":
	case len(options.Names) == model.Columns:
		named.Names = options.Names
	case slices.ContainsFunc(model.Coefficients, func(c glm.Coefficient) bool { return c.Name != "" }):
		named.Names = make([]string, model.Columns)
		for _, c := range model.Coefficients {
			named.Names[c.Index] = c.Name
		}
	}
	return &named
}

// record returns the record of a fit that its model file keeps.
func record(m *glm.Model, o glm.Options) modelfile.Fit {
	fit := modelfile.Fit{
		Rows: m.Rows, Lambda: m.Lambda, LambdaMax: m.LambdaMax, L1Ratio: m.L1Ratio,
		NoIntercept: o.NoIntercept, Standardize: o.Standardize, Positive: o.Positive,
		Tolerance: cmp.Or(o.Solver.Tolerance, solvers.DefaultTolerance), Status: string(m.Status), Certificate: string(m.Certificate.Kind),
		Objective: m.Objective, NullObjective: m.NullObjective, Blend: m.Blend,
	}
	fit.Specification = specificationOf(m, o)
	switch c := m.Certificate; {
	case math.IsNaN(c.Relative) || math.IsInf(c.Relative, 0): // which JSON cannot hold
	case c.Kind == core.DualityGap:
		fit.Gap = &c.Gap
	default:
		fit.Residual = &c.Relative
	}
	// These are the Terms that releases have listed. A new option needs no entry, since the specification records it.
	for _, term := range []struct {
		name string
		used bool
	}{
		{"factors", o.Factors != nil}, {"bounds", o.Lower != nil || o.Upper != nil}, {"groups", o.Groups != nil}, {"slope", o.SlopeFDR > 0}, {"fusion", o.Fusion > 0},
		{"class_groups", o.GroupClasses && m.Classes != nil},
		{"class_weights", o.BalanceClasses || o.ClassWeights != nil},
	} {
		if term.used {
			fit.Terms = append(fit.Terms, term.name)
		}
	}
	return fit
}

// specificationOf returns the JSON of the specification that gives exactly this model. That is the specification of the options, with
// every choice that the data or a cross-validation made filled in. The result is nil if the options hold a NaN, as no fit's options do.
func specificationOf(m *glm.Model, o glm.Options) json.RawMessage {
	s := o.Specification()
	s.Loss.Name, s.Loss.Parameters = string(m.Loss), m.Parameters()
	s.Penalty.Lambda, s.Penalty.LambdaRatio, s.Penalty.L1Ratio = &m.Lambda, nil, &m.L1Ratio
	s.Relax, s.Blend = m.Blend != nil, m.Blend
	content, _ := json.Marshal(s)
	return content
}

// Save replaces the file at path, all at once or not at all.
func (m *Model) Save(path string) error {
	if m.Model != nil && m.OwnLoss != nil {
		return message.New(diagnostic.Unsupported, "%s: a model file cannot hold the caller's own loss", message.File(path))
	}
	return atomicfile.Write(path, func(w io.Writer) error { return modelfile.Write(w, m.File) })
}

// Load reads the model that any release saved at path. Its errors name the file.
func Load(path string) (*Model, error) {
	content, err := os.Open(path)
	var m *Model
	if err == nil {
		defer content.Close()
		m, err = Read(content)
	}
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		err = fault.Err
	}
	if err != nil {
		return nil, message.InFile(path, err)
	}
	return m, nil
}

// Read is Load for a model that is not a file of its own, such as a model that a program embeds.
func Read(r io.Reader) (*Model, error) {
	file, err := modelfile.Read(r)
	if err != nil {
		return nil, err
	}
	fit := file.Fit
	m := &glm.Model{
		Loss: glm.Loss(file.Loss), Classes: file.Classes, Labels: file.Labels, Quantile: file.Quantile, HuberDelta: file.HuberDelta, HasOffset: file.HasOffset,
		Lambda: fit.Lambda, LambdaMax: fit.LambdaMax, L1Ratio: fit.L1Ratio, Intercept: file.Intercept, Intercepts: file.Intercepts, Rows: fit.Rows, Columns: file.Columns,
		TweediePower: file.TweediePower, Ties: glm.Ties(file.Ties), Responses: file.Responses, Blend: fit.Blend,
		LossParameters: file.LossParameters, OffsetPerOutput: file.OffsetPerOutput,
		Report: core.Report{
			Status: core.Status(fit.Status), Objective: fit.Objective, NullObjective: fit.NullObjective,
			Certificate: core.Certificate{Kind: core.CertificateKind(fit.Certificate), Gap: math.Inf(1), Relative: *cmp.Or(fit.Residual, new(math.Inf(1)))},
		},
	}
	m.Baseline = baselines(file)
	if fit.Gap != nil {
		m.Certificate.Gap, m.Certificate.Relative = *fit.Gap, *fit.Gap/cmp.Or(fit.NullObjective, 1)
	}
	for _, c := range file.Coefficients {
		own := glm.Coefficient{Index: c.Index, Name: c.Name, Value: c.Value}
		if c.Class != nil {
			own.Class = slices.Index(file.Classes, *c.Class)
		} else if c.Response != "" {
			own.Class = slices.Index(file.Responses, c.Response)
		}
		m.Coefficients = append(m.Coefficients, own)
	}
	if err := m.Check(); err != nil {
		return nil, message.New(diagnostic.Malformed, "the model is damaged: %w", err)
	}
	return &Model{m, file}, nil
}

// baselines returns a Cox model's baseline hazards. A file of version 3 has no baseline for a stratum without events, so such a
// stratum gets an empty baseline, whose hazard is 0.
func baselines(file *modelfile.Model) (all []glm.Baseline) {
	listed := map[int]bool{}
	for _, b := range file.Baseline {
		all = append(all, glm.Baseline(b))
		listed[b.Stratum] = true
	}
	for stratum := range file.Input.StratumNames {
		if isVersion3 := len(all) > 0 && all[0].FollowUp == nil; isVersion3 && !listed[stratum] {
			all = append(all, glm.Baseline{Stratum: stratum})
		}
	}
	slices.SortStableFunc(all, func(a, b glm.Baseline) int { return cmp.Compare(a.Stratum, b.Stratum) })
	return all
}

// StartFor returns the model as a glm.Options.Start for a data set with the same columns, in any order.
func (m *Model) StartFor(data *formats.Dataset) (*glm.Model, error) {
	if _, cols := data.Matrix.Dims(); cols != m.Columns {
		return nil, message.New(diagnostic.Mismatch, "the model has %d columns, but the data has %d", m.Columns, cols)
	}
	if m.File.Input.Names == nil || data.Names == nil {
		return m.Model, nil
	}
	place := map[string]int{}
	for j, name := range data.Names {
		place[name] = j
	}
	for _, name := range m.File.Input.Names {
		if _, present := place[name]; !present && name != "" {
			return nil, message.New(diagnostic.UnknownColumn, "the model has the column %q, but the data does not", message.Column(name))
		}
	}
	start := *m.Model
	start.Coefficients = slices.Clone(start.Coefficients)
	for k, c := range start.Coefficients {
		start.Coefficients[k].Index = place[m.File.Input.Names[c.Index]]
	}
	return &start, nil
}
