package term

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// featuresOf returns all the features that a list gives for a row.
func featuresOf(l *List, row []float64) []float64 {
	var nonzero Features
	l.Apply(row, &nonzero)
	features := make([]float64, l.Width())
	for n, j := range nonzero.Index {
		features[j] = nonzero.Value[n]
	}
	return features
}

func TestLearntTermsGiveTheirStoredFeatures(t *testing.T) {
	columns := []modelfile.Column{{Name: "x"}, {Name: "g"}, {Name: "d", DateOrder: "dmy", Cycles: []string{"weekday"}}}
	levels := []Level{{"b", 3, 3}, {"a", 4, 4}, {"r", 1, 1}, {"s", 1, 1}, {"b", 1, 1}}
	training := &Training{
		Weight: 10, Summaries: []Summary{{Sum: 24, MissingWeight: 2}, {IsCategory: true, Levels: levels}, {Sum: 50 * cell.Day}},
		KeepsMeans: true, FlagsMissing: true, Rarity: &Rarity{LeastRows: 2}, Notation: &cell.Notation{},
	}
	testkit.Must(0, Learn(columns, training))
	list, nan := Load(columns, true), math.NaN()
	input := modelfile.Input{Names: list.FeatureNames(), Coding: columns, Missing: "mean"}
	if err := input.Check(list.Width()); err != nil || fmt.Sprint(input.Names[:7]) != "[x x=(missing) g=a g=b g=(other) d d=Monday]" {
		t.Fatalf("got the features %q: %v", input.Names, err)
	}
	for _, c := range []struct {
		list      *List
		row, want []float64
	}{
		{list, []float64{7, 1, 4 * cell.Day}, []float64{7, 0, 0, 1, 0, 4, 1}}, // the fifth day of 1970 was a Monday
		{list, []float64{0, coding.Unseen, 0}, []float64{0, 0, 0, 0, 1, 0, 0}},
		{list, []float64{nan, nan, nan}, []float64{3, 1, 0.4, 0.4, 0.2, 5, 0}},
		{Load(columns, false), []float64{1, nan, nan}, []float64{1, 0, nan, 0, 0, nan, 0}},
	} {
		if got := featuresOf(c.list, c.row)[:7]; fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("the row %v gives %v, want %v", c.row, got, c.want)
		}
	}

	needed := make([]bool, list.Width())
	needed[3], needed[6] = true, true
	selected, newIndex := list.Select(needed)
	if selected.Width() != 11 || newIndex[3] != 1 || newIndex[6] != 4 || !slices.Equal(selected.Reads(), []bool{false, true, true}) {
		t.Errorf("the selected terms have the features %q, at %v", selected.FeatureNames(), newIndex)
	}
}

// excess is a term of two columns: by how much a number exceeds its mean, in the rows that have a category's first level.
type excess struct{ mean float64 }

func (*excess) Name() string           { return "x:g" }
func (*excess) Sources() []int         { return []int{0, 1} }
func (*excess) Width() int             { return 1 }
func (*excess) FeatureNames() []string { return []string{"x:g"} }
func (*excess) IsLearnt(Rarity) bool   { return true }
func (*excess) Changes(*Fold) bool     { return true }
func (*excess) Relearn(f *Fold) Term   { return &excess{f.Mean(0)} }

func (e *excess) Apply(row []float64, first int, out *Features) {
	if row[1] == 0 && row[0] > e.mean {
		out.Add(first, row[0]-e.mean)
	}
}

// A fold's features must be those that terms learnt from its training rows give, also for a term that reads two
// columns, and that has entries in other rows than it had.
func TestAFoldAppliesRelearntTermsToEveryRow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const n = 30
		random := testkit.Draw(t)
		rows, weights := make([][]float64, n), random.Positive(n)
		var heldOut []int
		for i := range rows {
			rows[i] = []float64{float64(random.IntN(5)), float64(random.IntN(2) - 1), float64(3600 * (random.IntN(1e6) - 1e5))}
			if i%4 == 3 {
				rows[i][2*random.IntN(2)] = math.NaN()
			}
			if i > 0 && random.IntN(3) == 0 {
				heldOut = append(heldOut, i)
			}
		}
		learnWithout := func(heldOut []int) *List {
			columns := []modelfile.Column{{Name: "x"}, {Name: "g"}, {Name: "d", DateOrder: "dmy", Cycles: []string{"hour"}}}
			training := &Training{Summaries: make([]Summary, 3), KeepsMeans: true, FlagsMissing: true, Rarity: &Rarity{1, 10}, Notation: &cell.Notation{}}
			for i, row := range rows {
				if slices.Contains(heldOut, i) {
					continue
				}
				training.Weight += weights[i]
				for k, v := range row {
					if math.IsNaN(v) {
						training.Summaries[k].MissingWeight += weights[i]
					} else {
						training.Summaries[k].Sum += weights[i] * v
					}
				}
			}
			training.Summaries[1] = Summary{IsCategory: true, Levels: []Level{{"a", 9, 9}, {"b", 9, 9}}}
			testkit.Must(0, Learn(columns, training))
			for _, k := range []int{0, 2} { // so that every list has the same features, whichever rows are missing
				columns[k].Indicator = true
			}
			list := Load(columns, true)
			list.add(&excess{columns[0].Means[0]})
			return list
		}
		all := learnWithout(nil)
		var entries Features
		starts := []int{0}
		for _, row := range rows {
			all.Apply(row, &entries)
			starts = append(starts, len(entries.Index))
		}
		var features mat.Matrix = testkit.Must(sparse.New(n, all.Width(), starts, entries.Index, entries.Value))
		if rapid.Bool().Draw(t, "dense") {
			features = mat.DenseCopyOf(features)
		}
		got := all.ForFolds(testkit.Must(shard.Of(features)), weights, Rarity{1, 10}).(*Learnt).WithoutRows(heldOut)()
		want := learnWithout(heldOut)
		for i, row := range rows {
			testkit.AllNear(t, fmt.Sprint("row ", i), mat.Row(nil, i, got), featuresOf(want, row), 1e-9)
		}
	})
}

func TestADatesWholeSecondsComeBackFromItsTrend(t *testing.T) {
	trend, row := &date{}, []float64{0}
	for seconds := -1e9; seconds < 3e9; seconds += 1_000_003 {
		trend.Invert(0, seconds/cell.Day, row)
		if row[0] != seconds {
			t.Fatalf("%v seconds come back as %v", seconds, row[0])
		}
	}
}
