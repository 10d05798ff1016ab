package design_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

const towns, townRows = 600, 12000

// oneHot returns rows with a 1 in each of the two columns that pick gives, out of 2·towns, and the list of all the columns.
func oneHot(pick func() (first, second int)) (a *shard.Matrix, all []int32) {
	start, columns := []int{0}, []int32{}
	for range townRows {
		first, second := pick()
		columns = append(columns, int32(first), int32(towns+second))
		start = append(start, len(columns))
	}
	for j := range int32(2 * towns) {
		all = append(all, j)
	}
	return testkit.Must(shard.Of(testkit.Must(sparse.New(townRows, 2*towns, start, columns, slices.Repeat([]float64{1}, len(columns)))))), all
}

func prepared(a *shard.Matrix, threads int) *design.Matrix {
	weights := slices.Repeat([]float64{1.0 / townRows}, a.Rows)
	return testkit.Must(design.New(a, weights, true, testkit.Backends(threads)[0]))
}

// checkCounties returns an error unless each cluster is one county with its two towns.
func checkCounties(clusters [][]int32) error {
	if len(clusters) != towns/2 {
		return fmt.Errorf("there are %d clusters, for %d counties", len(clusters), towns/2)
	}
	for _, cluster := range clusters {
		cluster = slices.Sorted(slices.Values(cluster))
		if town := cluster[0]; !slices.Equal(cluster, []int32{town, town + 1, towns + town/2}) {
			return fmt.Errorf("the cluster %v is not two towns and their county", cluster)
		}
	}
	return nil
}

func TestNestedLevelsFormClusters(t *testing.T) {
	random := testkit.Seeded(1)
	a, all := oneHot(func() (town, county int) {
		town = random.IntN(towns)
		return town, town / 2
	})
	for _, threads := range []int{1, 2} {
		if err := checkCounties(prepared(a, threads).Clusters(all, 4)); err != nil {
			t.Errorf("on %d threads: %v", threads, err)
		}
	}
	for _, cluster := range prepared(a, 1).Clusters(all, 2) {
		if len(cluster) != 2 {
			t.Errorf("the cluster %v is not a pair", cluster)
		}
	}
	// Many towns have too few rows on one rank to be seen there.
	err := testkit.OnRanks(2, func(g *ranks.Group) error {
		own := a.Slice(0, 300)
		if !g.Leads() {
			own = a.Slice(300, townRows)
		}
		own.Ranks = g
		return checkCounties(prepared(own, 1).Clusters(all, 4))
	})
	if err != nil {
		t.Errorf("on two ranks: %v", err)
	}
}

func TestIndependentCategoriesFormNoClusters(t *testing.T) {
	random := testkit.Seeded(1)
	a, all := oneHot(func() (first, second int) { return random.IntN(towns), random.IntN(towns) })
	if clusters := prepared(a, 1).Clusters(all, 4); clusters != nil {
		t.Errorf("there are %d clusters", len(clusters))
	}
}

func TestClusterGramsAreBlocksOfTheGramMatrix(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random := testkit.Draw(t)
			rows, cols := rapid.SampledFrom([]int{5, 60, 9000}).Draw(t, "rows"), 12
			dense, weights := random.Matrix(rows, cols, 0.3), random.Positive(rows)
			uniform := slices.Repeat([]float64{1 / float64(rows)}, rows)
			m := testkit.Must(design.New(testkit.Must(sparse.From(dense)), uniform, true, backend(2)))
			var order []int32
			for _, j := range random.Perm(cols) {
				order = append(order, int32(j))
			}
			clusters := [][]int32{order[:2], order[2:7], order[8:11]}
			centred := func(j int32) []float64 {
				column := mat.Col(nil, int(j), dense)
				floats.AddConst(-floats.Sum(column)/float64(rows), column)
				return column
			}
			for c, gram := range m.ClusterGrams(clusters, weights, floats.Sum(weights)) {
				for k, j := range clusters[c] {
					weighted := centred(j)
					floats.Mul(weighted, weights)
					for l, other := range clusters[c] {
						testkit.Near(t, "an entry", kernel.Row(gram, k)[l], floats.Dot(weighted, centred(other)), 1e-9)
					}
				}
			}
		})
	})
}
