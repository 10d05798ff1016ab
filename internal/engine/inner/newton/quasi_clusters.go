package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/engine/inner/lbfgs"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// clusters is the Hessian on small, disjoint sets of sparse columns that share many of their rows.
type clusters struct {
	columns  [][]int32
	hessians []blas64.General
	// searched is the number of columns that the last search was among, or 0 before the first.
	searched int
	// candidates is scratch space.
	candidates []int32
}

// search looks for clusters among the columns that are in the support or near to it, unless there are at most twice as many such
// columns as at the last search. It reports whether it has found any clusters.
func (c *clusters) search(p *point) bool {
	const near, leastGrowth = 0.8, 2
	sub := p.sub
	c.candidates = pages.Resize(c.candidates, len(sub.Columns))
	candidates := c.candidates[:0]
	for n, j := range sub.Columns {
		if sub.X[n+1] != 0 || math.Abs(p.gradient[n+1]) > near*sub.Terms.L1[n+1] {
			candidates = append(candidates, j)
		}
	}
	if len(candidates) <= leastGrowth*c.searched {
		return false
	}
	c.searched = len(candidates)
	found := sub.Features.Clusters(candidates, lbfgs.MostInSmallBlock)
	if len(found) == 0 {
		return false
	}
	weights, total := p.rowWeights()
	c.columns, c.hessians = found, sub.Features.ClusterGrams(found, weights, total)
	return true
}

// withMates returns some members of the large block together with the other columns of their clusters. It leaves out the columns for
// which isTaken is true.
func (c *clusters) withMates(members []member, isTaken func(column int32) bool) []member {
	activities := make(map[int32]float64, len(members))
	for _, m := range members {
		activities[m.column] = m.activity
	}
	isMember := func(j int32) bool {
		_, found := activities[j]
		return found
	}
	for _, columns := range c.columns {
		k := slices.IndexFunc(columns, isMember)
		if k < 0 {
			continue
		}
		for _, j := range columns {
			if !isMember(j) && !isTaken(j) {
				members = append(members, member{column: j, activity: activities[columns[k]]})
			}
		}
	}
	return members
}

// smallBlocks returns a block of the metric for each cluster, without the columns that have left the working set or are in the large block.
// The result replaces the blocks of the last metric.
//
// Each cluster's Hessian is scaled as a whole to the current diagonal. Scaling each column by itself would turn the directions in which
// the columns are nearly dependent, and the steps would then overshoot along the new ones.
func (m *metricMaker) smallBlocks() (blocks []lbfgs.Block) {
	sub, isTaken := m.point.sub, m.unavailable()
	blocks = slices.Grow(m.small[:0], len(m.clusters.columns))
	var kept []int
	for c, columns := range m.clusters.columns {
		hessian, entries := m.clusters.hessians[c], make([]int32, 0, len(columns))
		var then, now float64
		kept = kept[:0]
		for k, j := range columns {
			if square, entry := kernel.Row(hessian, k)[k], sub.Position[j]+1; square > 0 && !isTaken(j) {
				kept, entries = append(kept, k), append(entries, entry)
				then, now = then+square, now+m.curvatures[entry]
			}
		}
		n := len(entries)
		if n < 2 {
			continue
		}
		matrix := blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}
		for k, entry := range entries {
			row, source := kernel.Row(matrix, k), kernel.Row(hessian, kept[k])
			for l := range row {
				row[l] = now / then * source[kept[l]]
			}
			row[k] += m.ridgeAndLift(entry)
		}
		blocks = append(blocks, lbfgs.Block{Variables: entries, Matrix: matrix})
	}
	return blocks
}
