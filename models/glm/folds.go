package glm

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// fold is the rows that one fit holds out.
type fold struct {
	// number is the fold's value in FoldOf.
	number int
	// rows lists this rank's rows of the fold that have weight. The fit is scored on them.
	rows []int
	// excluded lists the rows that the fit does not see. They are the fold's own rows and, for folds in time, all later rows too.
	excluded []int
	// features, unless it is nil, makes the matrix as it would be had the excluded rows not been seen.
	features func() *shard.Matrix
	// lackedClasses lists, in rising order, the classes that only the excluded rows have.
	lackedClasses []float64
}

// collectFolds returns a fold for each number in foldOf that a row with weight has on any rank, in rising order.
func collectFolds(foldOf []int, sample loss.Sample) ([]fold, error) {
	rows := map[int][]int{}
	for i, number := range foldOf {
		if sample.HasWeight(i) {
			rows[number] = append(rows[number], i)
		}
	}
	var folds []fold
	numbers := slices.Concat(ranks.Gather(sample.Ranks, slices.Collect(maps.Keys(rows)))...)
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		folds = append(folds, fold{number: number, rows: rows[number], excluded: rows[number]})
	}
	if len(folds) < 2 {
		return nil, message.New(diagnostic.InsufficientData, "cross-validation needs rows with weight in at least two folds")
	}
	return folds, nil
}

// trainingWeights returns the sample's weights with 0 for the excluded rows. Fitting with those weights spares a copy of the data.
func (f fold) trainingWeights(sample loss.Sample) []float64 {
	training := slices.Repeat([]float64{1}, len(sample.Y))
	copy(training, sample.Weights)
	for _, i := range f.excluded {
		training[i] = 0
	}
	return training
}

// dealer assigns rows to folds.
type dealer struct {
	options CVOptions
	rows    loss.Sample
	// kinds has each row's class or event, if the folds are to be stratified by it, and is otherwise nil.
	kinds []float64
}

// deal returns the number of each row's fold.
func (d dealer) deal() ([]int, error) {
	switch given := d.options.FoldOf; {
	case d.options.FoldGroups != nil || d.options.FoldTimes != nil:
		return d.dealBlocks()
	case given == nil:
		return d.dealAtRandom()
	case len(given) != len(d.rows.Y):
		return nil, message.New(diagnostic.Mismatch, "there are %d fold numbers for %d rows", len(given), len(d.rows.Y))
	}
	return slices.Clone(d.options.FoldOf), nil
}

// dealAtRandom shuffles the rows that have weight, sorts them by kind, and deals them to the folds in turn. The folds then
// differ by at most 1 in their numbers of rows, and in their numbers of rows of each kind. Every rank deals the rows of all the ranks, so
// that the folds do not depend on how the ranks share the rows.
func (d dealer) dealAtRandom() ([]int, error) {
	ownKinds := make([]float64, len(d.rows.Y)) // with NaN for a row that has no weight
	copy(ownKinds, d.kinds)
	for i, w := range d.rows.Weights {
		if w == 0 {
			ownKinds[i] = math.NaN()
		}
	}
	kindsByRank := ranks.Gather(d.rows.Ranks, ownKinds)
	allKinds := slices.Concat(kindsByRank...)
	var order []int
	for i, kind := range allKinds {
		if !math.IsNaN(kind) {
			order = append(order, i)
		}
	}
	folds := cmp.Or(d.options.Folds, min(DefaultFolds, len(order)))
	if folds > len(order) {
		return nil, message.New(diagnostic.InsufficientData, "there are %d folds, but only %d rows to share among them", folds, len(order))
	}
	d.shuffle(order)
	if d.kinds != nil {
		slices.SortStableFunc(order, func(i, k int) int { return cmp.Compare(allKinds[i], allKinds[k]) })
	}
	foldOf := slices.Repeat([]int{1}, len(allKinds))
	for n, i := range order {
		foldOf[i] = 1 + n%folds
	}
	rank, _ := d.rows.Ranks.Place()
	for _, earlierRank := range kindsByRank[:rank] {
		foldOf = foldOf[len(earlierRank):]
	}
	return slices.Clip(foldOf[:len(ownKinds)]), nil
}

// shuffle puts a list in the random order that the seed gives. The Fisher–Yates shuffle is written out, since
// the standard library's shuffle may change with Go's version.
func (d dealer) shuffle(list []int) {
	random := rand.NewPCG(*cmp.Or(d.options.Seed, new(uint64(1))), 0)
	for n := len(list) - 1; n > 0; n-- {
		other := random.Uint64() % uint64(n+1)
		list[n], list[other] = list[other], list[n]
	}
}
