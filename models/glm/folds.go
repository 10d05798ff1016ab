package glm

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
)

// deal returns each row's fold. The rows are shuffled, sorted by class if there are classes,
// and dealt in turn, so that both the folds' sizes and their classes' differ by at most 1.
func (o CVOptions) deal(y []float64, stratified bool) ([]int, error) {
	if o.FoldOf != nil {
		if len(o.FoldOf) != len(y) {
			return nil, fmt.Errorf("there are %d fold numbers for %d rows", len(o.FoldOf), len(y))
		}
		return slices.Clone(o.FoldOf), nil
	}
	var order []int
	for i := range y {
		if o.Weights == nil || o.Weights[i] > 0 {
			order = append(order, i)
		}
	}
	folds := cmp.Or(o.Folds, min(DefaultFolds, len(order)))
	if folds > len(order) {
		return nil, fmt.Errorf("there are %d folds, but only %d rows to share among them", folds, len(order))
	}
	// Fisher and Yates's shuffle is written out, since the library's may change with Go's version.
	random := rand.NewPCG(*cmp.Or(o.Seed, new(uint64(1))), 0)
	for n := len(order) - 1; n > 0; n-- {
		other := random.Uint64() % uint64(n+1)
		order[n], order[other] = order[other], order[n]
	}
	if stratified {
		slices.SortStableFunc(order, func(i, k int) int { return cmp.Compare(y[i], y[k]) })
	}
	foldOf := slices.Repeat([]int{1}, len(y))
	for n, i := range order {
		foldOf[i] = 1 + n%folds
	}
	return foldOf, nil
}

// fold is the rows that one fit holds out.
type fold struct {
	number int
	rows   []int // those that have weight
}

func groupFolds(foldOf []int, weights []float64) ([]fold, error) {
	rows := map[int][]int{}
	for i, number := range foldOf {
		if weights == nil || weights[i] > 0 {
			rows[number] = append(rows[number], i)
		}
	}
	var folds []fold
	for number, own := range rows {
		folds = append(folds, fold{number, own})
	}
	if len(folds) < 2 {
		return nil, errors.New("cross-validation needs rows with weight in at least two folds")
	}
	slices.SortFunc(folds, func(a, b fold) int { return cmp.Compare(a.number, b.number) })
	return folds, nil
}

// pick returns the fold's entries of v, or nil for a nil v.
func (f fold) pick(v []float64) (own []float64) {
	for n := 0; v != nil && n < len(f.rows); n++ {
		own = append(own, v[f.rows[n]])
	}
	return own
}

// trainingWeights gives the fold's rows none, which spares a copy of the data.
func (f fold) trainingWeights(weights []float64, rows int) []float64 {
	training := slices.Repeat([]float64{1}, rows)
	copy(training, weights)
	for _, i := range f.rows {
		training[i] = 0
	}
	return training
}

// checkClasses reports a class that would be missing from a fit that holds out some fold.
func checkClasses(folds []fold, y []float64, o Options) error {
	const several = -1
	home := map[float64]int{}
	for n, f := range folds {
		for _, i := range f.rows {
			if other, seen := home[y[i]]; !seen {
				home[y[i]] = n
			} else if other != n {
				home[y[i]] = several
			}
		}
	}
	for _, class := range y {
		if n, seen := home[class]; seen && n != several {
			return fmt.Errorf("the class %s is only in fold %d, so that fold's model could not learn it: every class needs rows in two folds", o.label(class), folds[n].number)
		}
	}
	return nil
}
