package glm

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// dealBlocks returns each row's fold, where rows of one group or of one time must stay together.
func (o CVOptions) dealBlocks(rows int, kinds []float64) ([]int, error) {
	keys := o.FoldTimes
	if o.FoldGroups != nil {
		distinct := slices.Compact(slices.Sorted(slices.Values(o.FoldGroups)))
		for _, group := range o.FoldGroups {
			at, _ := slices.BinarySearch(distinct, group)
			keys = append(keys, float64(at))
		}
	}
	switch i := slices.IndexFunc(keys, math.IsNaN); {
	case o.ranks != nil:
		return nil, errors.New("ranks cannot make folds by groups or by time: give each row's fold, or run as one process")
	case len(keys) != rows:
		return nil, fmt.Errorf("there are %d groups or times of folds for %d rows", len(keys), rows)
	case i >= 0:
		return nil, fmt.Errorf("the time of row %d (counting from 0) is NaN", i)
	}
	counts := map[float64]int{}
	for i, key := range keys {
		if o.hasWeight(i) {
			counts[key]++
		}
	}
	blocks := slices.Sorted(maps.Keys(counts))
	sizes := make([]int, len(blocks))
	for k, key := range blocks {
		sizes[k] = counts[key]
	}
	most, what := len(blocks), "groups"
	if o.FoldTimes != nil {
		most, what = len(blocks)-1, "times after the first"
	}
	folds := cmp.Or(o.Folds, max(2, min(DefaultFolds, most)))
	if folds > most {
		return nil, fmt.Errorf("there are %d folds, but only %d different %s to share among them", folds, most, what)
	}
	blockOf := make([]int, rows)
	for i, key := range keys {
		at, _ := slices.BinarySearch(blocks, key)
		blockOf[i] = min(at, len(blocks)-1)
	}
	if o.FoldTimes != nil {
		return pick(cutInOrder(sizes, folds), blockOf), nil
	}
	return pick(o.balance(o.countKinds(blockOf, len(blocks), kinds), folds), blockOf), nil
}

// cutInOrder makes a stretch for each fold and one before them, numbered from 0, with about as many rows in each.
func cutInOrder(sizes []int, folds int) []int {
	foldOf, left := make([]int, len(sizes)), 0
	for _, size := range sizes {
		left += size
	}
	for k, n, own := 0, 0, 0; k < len(sizes); k++ {
		if full := (2*own+sizes[k])*(folds+1-n) > 2*left; own > 0 && n < folds && (full || len(sizes)-k == folds-n) {
			n, left, own = n+1, left-own, 0
		}
		foldOf[k], own = n, own+sizes[k]
	}
	return foldOf
}

// inTime makes each fold but the first train only on those before it, and drops the first.
func inTime(folds []fold) []fold {
	for n := len(folds) - 2; n > 0; n-- {
		folds[n].excluded = slices.Sorted(slices.Values(slices.Concat(folds[n].rows, folds[n+1].excluded)))
	}
	return folds[1:]
}
