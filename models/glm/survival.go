package glm

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
)

// Survival is what the Cox loss needs beside the response, which is the time at which each row stops.
// Times that differ only by rounding count as equal.
type Survival struct {
	// Events is 1 where that time is an event, and 0 where it is censored.
	Events []float64
	// Entry, unless it is nil, has the time after which each row is at risk. Times may then be negative.
	Entry []float64
	// Strata, unless it is nil, has any number for each row. Rows are compared only with those that have the same.
	Strata []int
	// Ties is Efron if empty.
	Ties Ties
	// StandardizeWithinStrata makes Options.Standardize take each column's standard deviation about the means of the
	// strata. The fit is then the same however a column is shifted in each stratum.
	StandardizeWithinStrata bool
}

// Ties is a rule for events at the same time.
type Ties string

// The rules. Efron's is the more accurate, and Breslow's is glmnet's.
const (
	Efron   Ties = "efron"
	Breslow Ties = "breslow"
)

// Baseline is a stratum's cumulative hazard for a link of 0, as its logarithm at each time of an event.
type Baseline struct {
	Stratum           int
	Times, LogHazards []float64
	// MeanLink is the weighted mean link of the stratum's training rows, without their offsets.
	MeanLink float64
	// FollowUp is the last time of any training row in the stratum, after which the hazard is unknown. It is nil
	// for a model that was saved without it.
	FollowUp *float64
}

// BaselineOf returns the baseline hazard of a stratum, which is 0 if there are no strata. It is nil if the model has none.
func (m *Model) BaselineOf(stratum int) *Baseline {
	k, known := slices.BinarySearchFunc(m.Baseline, stratum, func(b Baseline, stratum int) int { return cmp.Compare(b.Stratum, stratum) })
	if !known {
		return nil
	}
	return &m.Baseline[k]
}

// LinkInStratum turns a Cox model's link, which is relative to the mean training row, into one that is relative to the
// mean training row of a stratum. Only rows of one stratum can be compared, and this link does not depend on how the
// columns differ between strata. It returns the link itself for a stratum that the model does not know.
func (m *Model) LinkInStratum(link float64, stratum int) float64 {
	if b := m.BaselineOf(stratum); b != nil {
		return link - b.MeanLink
	}
	return link
}

// SurvivalAt returns the chance that a row with this link has no event up to a time. It is NaN unless the Baseline
// has the stratum, which is 0 if there are none.
func (m *Model) SurvivalAt(link float64, stratum int, time float64) float64 {
	b := m.BaselineOf(stratum)
	if b == nil || math.IsNaN(link+time) {
		return math.NaN()
	}
	const rounding = 1e-13 // an event that is later by no more than this share has happened
	passed := sort.Search(len(b.Times), func(k int) bool { return b.Times[k]-rounding*math.Abs(b.Times[k]) > time })
	if passed == 0 {
		return 1
	}
	return math.Exp(-math.Exp(b.LogHazards[passed-1] + link))
}

// measureStrata returns the matrix to solve on, which is centred in each stratum if that matters. A fold takes the
// centred matrix of all the rows, since the loss is the same for any centres.
func (f *fitter) measureStrata(weights []float64, isFold bool) *shard.Matrix {
	if len(f.options.Survival.Strata) == 0 || len(weights) != f.columns.Rows { // the problem reports a wrong number of rows
		return f.columns
	}
	if f.strata = design.MeasureStrata(f.columns, f.options.Survival.Strata, weights); !isFold {
		f.centred = f.strata.Centred()
	}
	return cmp.Or(f.centred, f.columns)
}

// centreLinks gives each model of a loss that has no intercept of its own the one that makes its mean link on the training
// rows 0. Otherwise a column such as a year would put every risk beyond what a float64 can hold.
func (f *fitter) centreLinks(models []*Model) {
	if !f.model.Loss.entry().Relative {
		return
	}
	means := f.problem.Features.Mean
	if f.strata != nil {
		means = f.strata.Mean
	}
	for _, m := range models {
		m.Intercept = 0
		for _, c := range m.Coefficients {
			if j, present := f.place(c.Index); present {
				m.Intercept -= means[j] * c.Value
			}
		}
	}
}

// addBaseline gives a Cox model the baseline hazard of each stratum.
func (f *fitter) addBaseline(m *Model) {
	cox, ok := f.problem.Loss.(loss.PartialLikelihood)
	if !ok {
		return
	}
	z := links(f.options.Solver.Backend.Kernels(), f.data, allRows(f.data.Rows), nil, []*Model{m})[0]
	m.Baseline = nil
	for _, b := range cox.Baselines(z) {
		m.Baseline = append(m.Baseline, Baseline{Stratum: b.Stratum, Times: b.Times, LogHazards: b.LogHazards, FollowUp: &b.FollowUp})
	}
	if len(m.Baseline) == 1 {
		return
	}
	totals := map[int]float64{}
	for i, w := range f.problem.Loss.Kernel().W {
		if stratum := f.options.Survival.Strata[i]; w > 0 {
			b := m.BaselineOf(stratum)
			totals[stratum] += w
			b.MeanLink += (z[i] - b.MeanLink) * (w / totals[stratum])
		}
	}
}
