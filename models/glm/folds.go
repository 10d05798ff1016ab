package glm

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// deal returns each row's fold. kinds is nil, or has a class or an event for each row. The rows are shuffled, sorted by kind
// and dealt in turn, so that the folds differ by at most 1 in their rows, and in their rows of each kind.
func (o CVOptions) deal(rows int, kinds []float64) ([]int, error) {
	if o.FoldGroups != nil || o.FoldTimes != nil {
		return o.dealBlocks(rows, kinds)
	}
	if o.FoldOf != nil {
		if len(o.FoldOf) != rows {
			return nil, fmt.Errorf("there are %d fold numbers for %d rows", len(o.FoldOf), rows)
		}
		return slices.Clone(o.FoldOf), nil
	}
	// Ranks deal all the rows, so that the folds do not depend on their shares.
	own := make([]float64, rows)
	copy(own, kinds)
	for i, w := range o.Weights {
		if w == 0 {
			own[i] = math.NaN()
		}
	}
	shares := ranks.Gather(o.ranks, own)
	rank, _ := o.ranks.Place()
	all := slices.Concat(shares...)
	var order []int
	for i, v := range all {
		if !math.IsNaN(v) {
			order = append(order, i)
		}
	}
	folds := cmp.Or(o.Folds, min(DefaultFolds, len(order)))
	if folds > len(order) {
		return nil, fmt.Errorf("there are %d folds, but only %d rows to share among them", folds, len(order))
	}
	o.shuffle(order)
	if kinds != nil {
		slices.SortStableFunc(order, func(i, k int) int { return cmp.Compare(all[i], all[k]) })
	}
	foldOf := slices.Repeat([]int{1}, len(all))
	for n, i := range order {
		foldOf[i] = 1 + n%folds
	}
	for _, before := range shares[:rank] {
		foldOf = foldOf[len(before):]
	}
	return slices.Clip(foldOf[:len(own)]), nil
}

func (o CVOptions) shuffle(order []int) {
	// Fisher and Yates's shuffle is written out, since the library's may change with Go's version.
	random := rand.NewPCG(*cmp.Or(o.Seed, new(uint64(1))), 0)
	for n := len(order) - 1; n > 0; n-- {
		other := random.Uint64() % uint64(n+1)
		order[n], order[other] = order[other], order[n]
	}
}

// fold is the rows that one fit holds out.
type fold struct {
	number int
	rows   []int // this rank's, that have weight
	// excluded are those that its fit does not see: the same, and in time also all later ones.
	excluded []int
	// features, unless it is nil, makes the matrix as it would be had those rows not been seen.
	features func() *shard.Matrix
	// lackedClasses are those that only the excluded rows have, in rising order.
	lackedClasses []float64
}

func (o Options) hasWeight(row int) bool { return o.Weights == nil || o.Weights[row] > 0 }

func groupFolds(foldOf []int, o Options) ([]fold, error) {
	rows := map[int][]int{}
	for i, number := range foldOf {
		if o.hasWeight(i) {
			rows[number] = append(rows[number], i)
		}
	}
	var folds []fold
	numbers := slices.Concat(ranks.Gather(o.ranks, slices.Collect(maps.Keys(rows)))...)
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		folds = append(folds, fold{number: number, rows: rows[number], excluded: rows[number]})
	}
	if len(folds) < 2 {
		return nil, errors.New("cross-validation needs rows with weight in at least two folds")
	}
	return folds, nil
}

// pick returns some entries of v, or nil for a nil v.
func pick[T any](v []T, rows []int) (own []T) {
	for n := 0; v != nil && n < len(rows); n++ {
		own = append(own, v[rows[n]])
	}
	return own
}

// onRows returns what some rows have beside a response.
func (o Options) onRows(rows []int) Options {
	own := Options{Weights: pick(o.Weights, rows), Survival: Survival{Events: pick(o.Survival.Events, rows), Entry: pick(o.Survival.Entry, rows), Strata: pick(o.Survival.Strata, rows)}}
	for _, other := range o.OtherResponses {
		own.OtherResponses = append(own.OtherResponses, pick(other, rows))
	}
	return own
}

// trainingWeights gives the fold's rows none, which spares a copy of the data.
func (f fold) trainingWeights(weights []float64, rows int) []float64 {
	training := slices.Repeat([]float64{1}, rows)
	copy(training, weights)
	for _, i := range f.excluded {
		training[i] = 0
	}
	return training
}
