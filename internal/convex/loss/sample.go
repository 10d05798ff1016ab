package loss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Sample is one rank's rows of the response, with the columns that go with the response. A column that was not given is nil.
type Sample struct {
	Y []float64
	// Weights count as ones if they are nil.
	Weights []float64
	Offsets Offsets
	// Trials has the number of trials whose successes each response counts.
	Trials []float64
	// OtherResponses has the responses after the first.
	OtherResponses [][]float64
	Survival
	// Ranks are the processes that hold the other rows, or nil for a single process.
	Ranks *ranks.Group
}

// Offsets has constants to add to the rows' linear predictors. It has no column, one column for all of a row's linear predictors, or
// one column for each class or response.
type Offsets [][]float64

// OneOffset returns the Offsets of a single column, or none for a nil column.
func OneOffset(column []float64) Offsets {
	if column == nil {
		return nil
	}
	return Offsets{column}
}

// Of returns the offset column of the class or response at position k, or nil if there are no offsets.
func (o Offsets) Of(k int) []float64 {
	switch len(o) {
	case 0:
		return nil
	case 1:
		return o[0]
	}
	return o[k]
}

// CheckCount returns an error unless the offsets suit a model with the given number of linear predictors for each row.
func (o Offsets) CheckCount(outputs int) error {
	if len(o) > 1 && outputs == 1 {
		return message.New(diagnostic.Mismatch, "there are %d offset columns, but this loss takes one", len(o))
	}
	if len(o) > 1 && len(o) != outputs {
		return message.New(diagnostic.Mismatch, "there are %d offset columns, but the model has %d linear predictors for each row: give one column, or one for each class or response",
			len(o), outputs)
	}
	return nil
}

// RowColumns is a set of the columns of row metadata in a Sample, such as binomial trials, that only some families take.
type RowColumns uint

// The members of RowColumns.
const (
	Trials RowColumns = 1 << iota
	Events
	EntryTimes
	Strata
	OtherResponses
)

// Has reports whether the two sets share a column.
func (c RowColumns) Has(other RowColumns) bool { return c&other != 0 }

// rowColumns describes each member of RowColumns.
var rowColumns = []struct {
	kind   RowColumns
	plural string
	given  func(Sample) bool
	// lacking is the error to return if a family needs the column and the column is not given.
	lacking error
}{
	{kind: Trials, plural: "trials", given: func(s Sample) bool { return s.Trials != nil }},
	{
		kind: Events, plural: "events", given: func(s Sample) bool { return s.Events != nil },
		lacking: message.New(diagnostic.MissingOption, "a Cox model needs to know which times are events (%s names that column)", message.Option("Survival.Events")),
	},
	{kind: EntryTimes, plural: "entry times", given: func(s Sample) bool { return s.Entry != nil }},
	{kind: Strata, plural: "strata", given: func(s Sample) bool { return s.Strata != nil }},
	{
		kind: OtherResponses, plural: "several responses", given: func(s Sample) bool { return len(s.OtherResponses) > 0 },
		lacking: message.New(diagnostic.MissingOption, "multi-task loss needs several responses (%s names them)", message.Option("OtherResponses")),
	},
}

// Given returns the set of the columns of row metadata that the sample has.
func (s Sample) Given() (given RowColumns) {
	for _, column := range rowColumns {
		if column.given(s) {
			given |= column.kind
		}
	}
	return given
}

// CheckNeeds returns an error if the family needs a row column that is not among the given columns.
func (f *Family) CheckNeeds(given RowColumns) error {
	for _, column := range rowColumns {
		if f.Needs.Has(column.kind) && !given.Has(column.kind) {
			return message.Wrap("%w", column.lacking) // a copy, since the caller may change it
		}
	}
	return nil
}

// Subset returns a copy of the listed rows. The copy has no Ranks, so it is the sample of a single process.
func (s Sample) Subset(rows []int) Sample {
	subset := Sample{
		Y: Pick(s.Y, rows), Weights: Pick(s.Weights, rows), Trials: Pick(s.Trials, rows),
		Survival: Survival{Events: Pick(s.Events, rows), Entry: Pick(s.Entry, rows), Strata: Pick(s.Strata, rows)},
	}
	for _, column := range s.Offsets {
		subset.Offsets = append(subset.Offsets, Pick(column, rows))
	}
	for _, column := range s.OtherResponses {
		subset.OtherResponses = append(subset.OtherResponses, Pick(column, rows))
	}
	return subset
}

// Pick returns the entries of a column at the listed rows. It returns nil if the column is nil or no rows are listed.
func Pick[T any](column []T, rows []int) []T {
	if column == nil || len(rows) == 0 {
		return nil
	}
	picked := make([]T, len(rows))
	for n, i := range rows {
		picked[n] = column[i]
	}
	return picked
}

// Columns returns every column as numbers, with nil for a column that was not given. Checkpoints store a digest
// of the columns and their positions, so the order must not change.
func (s Sample) Columns() [][]float64 {
	var strata []float64
	for _, stratum := range s.Strata {
		strata = append(strata, float64(stratum))
	}
	first := [][]float64{s.Y, s.Weights, s.Offsets.Of(0), s.Trials, s.Events, s.Entry, strata}
	return slices.Concat(first, s.OtherResponses, s.Offsets[min(1, len(s.Offsets)):])
}

// HasWeight reports whether a row has a weight above 0.
func (s Sample) HasWeight(row int) bool { return s.Weights == nil || s.Weights[row] > 0 }

// Check returns an error if a response is not finite, a weight is negative or not finite, or no rank has a row with
// weight. Otherwise it returns the largest weight on any rank.
func (s Sample) Check() (largest float64, _ error) {
	if s.Weights != nil && len(s.Weights) != len(s.Y) {
		return 0, message.New(diagnostic.Mismatch, "there are %d weights for %d responses", len(s.Weights), len(s.Y))
	}
	for i, response := range s.Y {
		if !isFinite(response) {
			return 0, message.New(diagnostic.InvalidValue, "the response of row %d (counting from 0) is %v", message.Row(i), response)
		}
	}
	for i, w := range s.Weights {
		largest = max(largest, w)
		if !(w >= 0) || math.IsInf(w, 0) {
			return 0, message.New(diagnostic.InvalidValue, "the weight of row %d (counting from 0) is %v, but must be finite and not negative", message.Row(i), w)
		}
	}
	if s.Weights == nil && len(s.Y) > 0 {
		largest = 1
	}
	all := s.Ranks.Each(largest, float64(len(s.Y)))
	if floats.Max(all[1]) == 0 {
		return 0, message.New(diagnostic.InsufficientData, "the response is empty")
	}
	largest = floats.Max(all[0])
	if largest == 0 {
		return 0, message.New(diagnostic.InsufficientData, "the weights of all %.0f rows are 0", floats.Sum(all[1]))
	}
	return largest, nil
}

// Normalised checks the sample, and returns a kernel.Loss with copies of its response and its weights. The weights are
// scaled to sum to 1 over all the ranks.
func (s Sample) Normalised() (kernel.Loss, error) {
	largest, err := s.Check()
	if err != nil {
		return kernel.Loss{}, err
	}
	rows := kernel.Loss{Y: slices.Clone(s.Y), W: make([]float64, len(s.Y)), Ranks: s.Ranks}
	if s.Weights == nil {
		floats.AddConst(1/s.Ranks.Total(float64(len(s.Y))), rows.W)
		return rows, nil
	}
	for i, w := range s.Weights {
		rows.W[i] = w / largest // so that the total cannot overflow
	}
	total := s.Ranks.Total(floats.SumCompensated(rows.W))
	for i := range rows.W {
		rows.W[i] /= total
	}
	return rows, nil
}
