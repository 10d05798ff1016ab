package glm

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file makes folds out of blocks. A block is the rows of one group or of one time, which must stay together.

// dealBlocks returns the number of each row's fold, for FoldGroups or FoldTimes.
func (d dealer) dealBlocks() ([]int, error) {
	keys, err := d.blockKeys()
	if err != nil {
		return nil, err
	}
	blockOf, sizes := d.findBlocks(keys)
	inTime := d.options.FoldTimes != nil
	most, plural := len(sizes), "groups"
	if inTime {
		most, plural = len(sizes)-1, "times after the first"
	}
	folds := cmp.Or(d.options.Folds, max(2, min(DefaultFolds, most)))
	if folds > most {
		return nil, message.New(diagnostic.InsufficientData, "there are %d folds, but only %d different %s to share among them", folds, most, plural)
	}
	if inTime {
		return loss.Pick(cutInOrder(sizes, folds), blockOf), nil
	}
	return loss.Pick(d.balance(d.countKinds(blockOf, len(sizes)), folds), blockOf), nil
}

// blockKeys returns a number for each row that the rows of one block share: the row's time, or the rank of its group among the groups.
func (d dealer) blockKeys() ([]float64, error) {
	keys := d.options.FoldTimes
	if groups := d.options.FoldGroups; groups != nil {
		distinct := slices.Compact(slices.Sorted(slices.Values(groups)))
		for _, group := range groups {
			at, _ := slices.BinarySearch(distinct, group)
			keys = append(keys, float64(at))
		}
	}
	switch missing := slices.IndexFunc(keys, math.IsNaN); {
	case d.rows.Ranks != nil:
		return nil, message.New(diagnostic.Unsupported, "ranks cannot make folds by groups or by time: give each row's fold, or run as one process")
	case len(keys) != len(d.rows.Y):
		return nil, message.New(diagnostic.Mismatch, "there are %d groups or times of folds for %d rows", len(keys), len(d.rows.Y))
	case missing >= 0:
		return nil, message.New(diagnostic.InvalidValue, "the time of row %d (counting from 0) is NaN", message.Row(missing))
	}
	return keys, nil
}

// findBlocks numbers the blocks in order of key, and returns each row's block and each block's number of rows. Only rows with
// weight count. A row whose key no such row has joins a neighbouring block.
func (d dealer) findBlocks(keys []float64) (blockOf, sizes []int) {
	counts := map[float64]int{}
	for i, key := range keys {
		if d.rows.HasWeight(i) {
			counts[key]++
		}
	}
	distinct := slices.Sorted(maps.Keys(counts))
	for _, key := range distinct {
		sizes = append(sizes, counts[key])
	}
	blockOf = make([]int, len(keys))
	for i, key := range keys {
		at, _ := slices.BinarySearch(distinct, key)
		blockOf[i] = min(at, len(distinct)-1)
	}
	return blockOf, sizes
}

// cutInOrder cuts a sequence of blocks with the given sizes into folds + 1 runs with about equal numbers of rows. It returns each
// block's run, counted from 0.
func cutInOrder(sizes []int, folds int) []int {
	runOf := make([]int, len(sizes))
	rowsLeft := 0 // in the current run and the later runs
	for _, size := range sizes {
		rowsLeft += size
	}
	run, rowsInRun := 0, 0
	for k, size := range sizes {
		laterRuns := folds - run
		// The run is full if the middle of this block would lie beyond the run's equal share of the rows that are left.
		isFull := (2*rowsInRun+size)*(laterRuns+1) > 2*rowsLeft
		laterRunsNeedEveryBlock := len(sizes)-k == laterRuns
		if rowsInRun > 0 && laterRuns > 0 && (isFull || laterRunsNeedEveryBlock) {
			run++
			rowsLeft -= rowsInRun
			rowsInRun = 0
		}
		runOf[k] = run
		rowsInRun += size
	}
	return runOf
}

// trainOnEarlierFolds takes folds in order of time, and excludes all the later folds from each fold's fit. It drops the first fold,
// which has nothing earlier to train on.
func trainOnEarlierFolds(folds []fold) []fold {
	for n := len(folds) - 2; n > 0; n-- {
		folds[n].excluded = slices.Sorted(slices.Values(slices.Concat(folds[n].rows, folds[n+1].excluded)))
	}
	return folds[1:]
}
