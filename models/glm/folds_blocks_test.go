package glm_test

import (
	"maps"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

func TestFoldsKeepGroupsTogetherAndBalanced(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, folds := testkit.Draw(t), rapid.IntRange(2, 5).Draw(t, "folds")
		groups := slices.Concat([]int{-7, 0, 1, 2, 3}, rapid.SliceOfN(rapid.IntRange(0, 15), 20, 60).Draw(t, "groups"))
		o := glm.CVOptions{PathOptions: glm.PathOptions{Lambdas: []float64{0.1}}, Folds: folds, FoldGroups: groups}
		got := testkit.Must(glm.CrossValidate(t.Context(), random.Matrix(len(groups), 2, 1), random.Vector(len(groups)), o))
		foldOf, sizes, loads := map[int]int{}, map[int]int{}, make([]int, folds)
		for i, group := range groups {
			if fold, seen := foldOf[group]; seen && fold != got.FoldOf[i] {
				t.Fatalf("group %d is split", group)
			}
			foldOf[group], sizes[group], loads[got.FoldOf[i]-1] = got.FoldOf[i], sizes[group]+1, loads[got.FoldOf[i]-1]+1
		}
		if slices.Min(loads) == 0 || slices.Max(loads)-slices.Min(loads) > slices.Max(slices.Collect(maps.Values(sizes))) {
			t.Fatalf("the folds have %v rows", loads)
		}
	})
}

// Each fold's score must be that of a plain fit to the earlier rows.
func TestFoldsInTimeTrainOnlyOnThePast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, folds := testkit.Draw(t), rapid.IntRange(2, 4).Draw(t, "folds")
		rows := rapid.SampledFrom([]int{60, 400}).Draw(t, "rows")
		a, times := random.Matrix(rows, 3, 1), make([]float64, rows)
		for i := range times {
			times[i] = float64(random.IntN(30))
		}
		y, path := respond(random, a, glm.Squared), glm.PathOptions{Options: glm.Options{Standardize: true, Solver: tight}, Lambdas: []float64{0.05}}
		got, want, scored := testkit.Must(glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: path, Folds: folds, FoldTimes: times})), 0.0, 0.0
		for fold := 1; fold <= folds; fold++ {
			var own []float64
			for i, n := range got.FoldOf {
				if n == fold {
					own = append(own, times[i])
				}
			}
			path.Weights = make([]float64, rows)
			for i, time := range times {
				if time < floats.Min(own) {
					path.Weights[i] = 1
				}
			}
			for i, v := range testkit.Must(optimalPath(t, a, y, path)[0].Predict(a, nil)).Values {
				if got.FoldOf[i] == fold {
					want, scored = want+(v-y[i])*(v-y[i]), scored+1
				}
			}
		}
		testkit.Near(t, "squared error", got.Points[0].Mean, want/scored, 1e-4*want/scored)
	})
}
