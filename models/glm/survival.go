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
	// Events is 1 where the response is the time of an event, and 0 where it is censored.
	Events []float64
	// Entry, unless it is nil, has the time after which each row is at risk. Times may then be negative.
	Entry []float64
	// Strata, unless it is nil, has each row's stratum, as any number. A row is compared only with the rows of its own stratum.
	Strata []int
	// Ties is Efron if empty.
	Ties Ties
	// StandardizeWithinStrata makes Options.Standardize take each column's standard deviation about the means of the
	// strata. The fit is then the same however a column is shifted in each stratum.
	StandardizeWithinStrata bool
}

// Ties is a rule for events at the same time.
type Ties string

// The rules. Efron's rule is the more accurate, and Breslow's rule is the one that glmnet uses.
const (
	Efron   Ties = "efron"
	Breslow Ties = "breslow"
)

// Baseline is a stratum's cumulative hazard for a linear predictor of 0. LogHazards has its logarithm at each of the Times of events.
type Baseline struct {
	Stratum           int
	Times, LogHazards []float64
	// MeanLink is the weighted mean linear predictor of the stratum's training rows, without their offsets.
	MeanLink float64
	// FollowUp is the last time of any training row in the stratum, after which the hazard is unknown. It is nil
	// for a model that was saved without it.
	FollowUp *float64
}

// BaselineOf returns the baseline hazard of a stratum, or nil if the model has no such baseline. A model with no strata has only the stratum 0.
func (m *Model) BaselineOf(stratum int) *Baseline {
	k, known := slices.BinarySearchFunc(m.Baseline, stratum, func(b Baseline, stratum int) int { return cmp.Compare(b.Stratum, stratum) })
	if !known {
		return nil
	}
	return &m.Baseline[k]
}

// LinkInStratum takes a Cox model's linear predictor, which is relative to the mean training row, and makes it relative to the
// mean training row of a stratum. Only rows of one stratum can be compared, and the result does not depend on how the
// columns differ between strata. It returns its argument unchanged for a stratum that the model does not know.
func (m *Model) LinkInStratum(link float64, stratum int) float64 {
	if b := m.BaselineOf(stratum); b != nil {
		return link - b.MeanLink
	}
	return link
}

// SurvivalAt returns the chance that a row with this linear predictor has no event up to a time. It returns NaN unless the
// Baseline has the stratum. A model with no strata has only the stratum 0.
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

// measureStrata returns the matrix to solve on, which is centred in each stratum if that matters. A fit that shares its
// columns takes the centred matrix of all the rows, since the loss is the same for any centres.
func (f *fitter) measureStrata(weights []float64, sharesColumns bool) *shard.Matrix {
	if len(f.data.Strata) == 0 || len(weights) != f.columns.Rows { // the problem reports a wrong number of rows
		return f.columns
	}
	f.strata = design.MeasureStrata(f.columns, f.data.Strata, weights)
	if !sharesColumns {
		f.centred = f.strata.Centred()
	}
	return cmp.Or(f.centred, f.columns)
}

// centreLinearPredictors is for a loss that no intercept changes. It gives each model the intercept that makes its mean linear
// predictor on the training rows 0. Otherwise a column such as a year would put every risk beyond what a float64 can hold.
func (f *fitter) centreLinearPredictors(models []*Model) {
	if !f.family.Relative {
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

// addBaseline gives a Cox model the baseline hazard of each stratum. It does nothing for any other model.
func (f *fitter) addBaseline(m *Model) {
	cox, ok := f.problem.Loss.(loss.PartialLikelihood)
	if !ok {
		return
	}
	z := linearPredictors(f.settings.solver.Backend.Kernels(), f.data.matrix, allRows(f.data.matrix.Rows), nil, []*Model{m})[0]
	m.Baseline = nil
	for _, b := range cox.Baselines(z) {
		m.Baseline = append(m.Baseline, Baseline{Stratum: b.Stratum, Times: b.Times, LogHazards: b.LogHazards, FollowUp: &b.FollowUp})
	}
	if len(m.Baseline) == 1 {
		return
	}
	totals := map[int]float64{}
	for i, w := range f.problem.Loss.Kernel().W {
		if stratum := f.data.Strata[i]; w > 0 {
			b := m.BaselineOf(stratum)
			totals[stratum] += w
			b.MeanLink += (z[i] - b.MeanLink) * (w / totals[stratum])
		}
	}
}
