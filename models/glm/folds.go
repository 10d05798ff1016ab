package glm

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// deal returns each row's fold. The rows are shuffled, sorted by class if there are classes,
// and dealt in turn, so that both the folds' sizes and their classes' differ by at most 1.
func (o CVOptions) deal(y []float64, stratified bool) ([]int, error) {
	if o.FoldGroups != nil || o.FoldTimes != nil {
		return o.dealBlocks(len(y))
	}
	if o.FoldOf != nil {
		if len(o.FoldOf) != len(y) {
			return nil, fmt.Errorf("there are %d fold numbers for %d rows", len(o.FoldOf), len(y))
		}
		return slices.Clone(o.FoldOf), nil
	}
	// Ranks deal all the rows, so that the folds do not depend on their shares.
	own := slices.Clone(y)
	for i, w := range o.Weights {
		if w == 0 {
			own[i] = math.NaN()
		}
	}
	shares := ranks.Gather(o.ranks, own)
	rank, _ := o.ranks.Place()
	y = slices.Concat(shares...)
	var order []int
	for i, v := range y {
		if !math.IsNaN(v) {
			order = append(order, i)
		}
	}
	folds := cmp.Or(o.Folds, min(DefaultFolds, len(order)))
	if folds > len(order) {
		return nil, fmt.Errorf("there are %d folds, but only %d rows to share among them", folds, len(order))
	}
	o.shuffle(order)
	if stratified {
		slices.SortStableFunc(order, func(i, k int) int { return cmp.Compare(y[i], y[k]) })
	}
	foldOf := slices.Repeat([]int{1}, len(y))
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
	features func() *stored.Matrix
}

func groupFolds(foldOf []int, o Options) ([]fold, error) {
	rows := map[int][]int{}
	for i, number := range foldOf {
		if o.Weights == nil || o.Weights[i] > 0 {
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

// checkClasses reports a class that would be missing from a fit that holds out some fold.
func checkClasses(folds []fold, y []float64, o Options) error {
	const several = -1
	note := func(home map[float64]int, class float64, n int) {
		if other, seen := home[class]; seen && other != n {
			n = several
		}
		home[class] = n
	}
	own, home := map[float64]int{}, map[float64]int{}
	for n, f := range folds {
		for _, i := range f.rows {
			note(own, y[i], n)
		}
	}
	for _, share := range ranks.Gather(o.ranks, own) {
		for class, n := range share {
			note(home, class, n)
		}
	}
	for _, class := range slices.Sorted(maps.Keys(home)) {
		if n := home[class]; n != several {
			return fmt.Errorf("the class %s is only in fold %d, so that fold's model could not learn it: every class needs rows in two folds", o.label(class), folds[n].number)
		}
	}
	return nil
}
