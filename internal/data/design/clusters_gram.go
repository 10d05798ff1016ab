package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// ClusterGrams returns the Gram matrix BᵀWB of each of some disjoint sets of sparse columns, from one read of the data. weights is W's
// diagonal, and total is its sum over all the ranks. No cluster may have a large-mean column.
func (m *Matrix) ClusterGrams(clusters [][]int32, weights []float64, total float64) []blas64.General {
	columns := slices.Concat(clusters...)
	members, size := make([]clusterMember, 0, len(columns)), 0
	for c, cluster := range clusters {
		for k := range cluster {
			members = append(members, clusterMember{cluster: int32(c), index: int32(k), row: size + k*len(cluster)})
		}
		size += len(cluster) * len(cluster)
	}
	grams, sums := make([][]float64, m.parts()), make([][]float64, m.parts())
	m.withFilters(columns, nil, func(filters []rowFilter) {
		cuts, height := m.products.Cuts(), m.filterHeight()
		workers.NewPool(m.parts(), func(k int) {
			own := clusterSums{members: members, gram: make([]float64, size), sums: make([]float64, len(columns)), last: make([]int, len(clusters))}
			for top := cuts[k]; top < cuts[k+1]; top += height {
				bottom := min(top+height, cuts[k+1])
				own.add(filters[k].read(top, bottom, nil), weights[top:bottom])
			}
			grams[k], sums[k] = own.gram, own.sums
		}).Run()
	})
	gram, cross := addUp(grams), addUp(sums)
	m.data.Ranks.Sum(gram, cross)

	result, offsets := make([]blas64.General, len(clusters)), m.centres(columns)
	for n, offset := range offsets {
		cross[n] -= total * offset
	}
	for c, cluster := range clusters {
		n := len(cluster)
		result[c] = blas64.General{Rows: n, Cols: n, Stride: n, Data: gram[:n*n]}
		mirror(result[c], 0)
		centreGram(result[c], offsets[:n], GramOf{Total: total, Cross: cross[:n]})
		gram, cross, offsets = gram[n*n:], cross[n:], offsets[n:]
	}
	return result
}

// clusterMember locates a column's entries in the Gram matrices, which are stored one after another.
type clusterMember struct {
	cluster, index int32 // the column's cluster, and its place in that cluster
	row            int   // where the column's row of the cluster's matrix starts
}

// clusterSums is one thread's terms of the clusters' Gram matrices, before centring. The product of two columns is added to only one of
// their two entries.
type clusterSums struct {
	members    []clusterMember
	gram, sums []float64 // sums has the weighted sum of each column

	// The entries of the data are numbered from 1 as they are met. last has the number of each cluster's latest entry. For each entry of
	// the current rows, previous has the number of the entry before it in the same cluster.
	entries        int
	last, previous []int
}

// add adds the terms of some rows, whose columns are numbered as the members are.
func (s *clusterSums) add(rows kernel.CSR, weights []float64) {
	s.previous = pages.Resize(s.previous, rows.Start[rows.Rows])
	first := s.entries + 1 // the number of the rows' entry 0
	for i, w := range weights {
		for k := rows.Start[i]; k < rows.Start[i+1]; k++ {
			member, weighted := s.members[rows.Column[k]], w*rows.Value[k]
			s.sums[rows.Column[k]] += weighted
			s.gram[member.row+int(member.index)] += weighted * rows.Value[k]
			s.previous[k], s.last[member.cluster] = s.last[member.cluster], first+k
			for l := s.previous[k] - first; l >= rows.Start[i]; l = s.previous[l] - first {
				s.gram[member.row+int(s.members[rows.Column[l]].index)] += weighted * rows.Value[l]
			}
		}
	}
	s.entries += len(s.previous)
}
