package design

import (
	"cmp"
	"slices"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// This file finds sparse columns that share many of their rows, as a level of one category does with a level that is nested in it.
// Such columns are strongly correlated, and yet a Gram matrix of all the columns is far too large to show which they are.

// overlap is two columns that were found together in sampled rows.
type overlap struct {
	// Rare and Frequent are positions in a list of columns. Frequent has at least as many entries as Rare.
	Rare, Frequent int32
	// Share estimates how many of the frequent column's rows the rare column has too. For 0/1 columns, one nested in the
	// other, it is their squared correlation.
	Share float32
}

// leastShare is the least overlap that puts two columns in one cluster.
const leastShare = 0.1

// Clusters returns disjoint sets of two to largest of the given sparse columns, such that columns with many rows in common are as
// a rule in one set. It looks at only a few rows of each column, so it may miss an overlap or find one by chance. If a sample of
// the columns shows that overlaps are rare, it returns no sets. It leaves out constant and large-mean columns. All the ranks get the same result.
func (m *Matrix) Clusters(columns []int32, largest int) (clusters [][]int32) {
	const probes, leastRate = 1000, 0.02
	columns = slices.DeleteFunc(slices.Clone(columns), func(j int32) bool { return m.Size(int(j)) == 0 || m.hasLargeMean(int(j)) })
	stride := 1 + len(columns)/probes
	overlaps := m.overlaps(columns, stride)
	if float64(stride*m.countNested(columns, overlaps)) < leastRate*float64(len(columns)) {
		return nil
	}
	if stride > 1 {
		overlaps = m.overlaps(columns, 1)
	}
	// This is single linkage (Kruskal 1956), except that it skips a link that would make a cluster too large.
	slices.SortStableFunc(overlaps, func(a, b overlap) int { return cmp.Compare(b.Share, a.Share) })
	clusterOf := slices.Repeat([]int32{-1}, len(columns))
	find := func(position int32) int32 {
		if clusterOf[position] < 0 {
			clusterOf[position] = int32(len(clusters))
			clusters = append(clusters, []int32{position})
		}
		return clusterOf[position]
	}
	for _, o := range overlaps {
		into, from := find(o.Frequent), find(o.Rare)
		if into == from || len(clusters[into])+len(clusters[from]) > largest {
			continue
		}
		for _, position := range clusters[from] {
			clusterOf[position] = into
		}
		clusters[into], clusters[from] = append(clusters[into], clusters[from]...), nil
	}
	clusters = slices.DeleteFunc(clusters, func(cluster []int32) bool { return len(cluster) < 2 })
	for _, cluster := range clusters {
		for k, position := range cluster {
			cluster[k] = columns[position]
		}
	}
	return clusters
}

// countNested returns the number of columns that are the rare column of some overlap. It leaves out the columns that are in a large
// share of all the rows, which often meet by chance.
func (m *Matrix) countNested(columns []int32, overlaps []overlap) int {
	const rowsPerEntry, fewEntries = 500, 200
	nested := map[int32]bool{}
	for _, o := range overlaps {
		if m.totals[columns[o.Rare]] < max(m.height/rowsPerEntry, fewEntries) {
			nested[o.Rare] = true
		}
	}
	return len(nested)
}

// sampledRows is the number of rows that are looked at for each column.
const sampledRows = 4

// overlaps returns the overlaps of every stride-th of some columns with the more frequent of those columns. Several rows of a sparse matrix seldom
// have a column in common by chance. So if all the sampled rows of one column have a second column, most of its other rows probably do too.
func (m *Matrix) overlaps(columns []int32, stride int) []overlap {
	var examined []int32
	for n := 0; n < len(columns); n += stride {
		examined = append(examined, columns[n])
	}
	samples := m.sampleRows(examined)
	const workPerColumn = 1000 // in the units of kernel.Split
	cuts := kernel.Split(len(examined), 0, m.backend.Threads(), func(n int) int { return workPerColumn * n })
	found := make([][]overlap, len(cuts)-1)
	m.withPositions(columns, func(place []int32) {
		workers.NewPool(len(found), func(part int) {
			var common []int32
			for n := cuts[part]; n < cuts[part+1]; n++ {
				if samples[n].count < 2 {
					continue
				}
				rows := samples[n].rows[:samples[n].count]
				common = append(common[:0], m.data.Indices(int(rows[0]))...)
				for k := 1; k < len(rows) && len(common) > 1; k++ {
					common = intersect(common, m.data.Indices(int(rows[k])))
				}
				found[part] = m.appendOverlaps(found[part], examined[n], common, place)
			}
		}).Run()
	})
	if m.data.Ranks != nil {
		found = ranks.Gather(m.data.Ranks, slices.Concat(found...))
	}
	return slices.Concat(found...)
}

// appendOverlaps adds to a list the overlaps of a column with the more frequent of the columns that all its sampled rows have in common.
// place has each column's position, or −1.
func (m *Matrix) appendOverlaps(list []overlap, column int32, common, place []int32) []overlap {
	for _, other := range common {
		isMoreFrequent := cmp.Or(cmp.Compare(m.totals[other], m.totals[column]), cmp.Compare(other, column)) > 0
		share := float32(m.totals[column]) / float32(m.totals[other])
		if isMoreFrequent && share >= leastShare && place[other] >= 0 {
			list = append(list, overlap{Rare: place[column], Frequent: place[other], Share: share})
		}
	}
	return list
}

// rowSample is the first few rows in which a column has an entry.
type rowSample struct {
	count int32
	rows  [sampledRows]int32
}

// sampleRows returns a sample for each of some columns, from this rank's rows.
func (m *Matrix) sampleRows(columns []int32) []rowSample {
	samples := make([]rowSample, len(columns))
	m.withPositions(columns, func(place []int32) {
		wanted, unfinished, i := kernel.Mark(columns, place), len(columns), 0
		for ; unfinished > 0 && i < m.data.Rows; i++ {
			for _, j := range m.data.Indices(i) {
				if wanted.Bit(j) == 0 {
					continue
				}
				sample := &samples[place[j]]
				sample.rows[sample.count] = int32(i)
				sample.count++
				if sample.count == sampledRows {
					wanted.Remove(j)
					unfinished--
				}
			}
		}
		m.data.CountRead(i)
	})
	return samples
}

// intersect removes from a rising list a the values that are not in a rising list b, and returns what is left. It has no branch that
// depends on the values, since that would be mispredicted.
func intersect(a, b []int32) []int32 {
	kept := 0
	for k, l := 0, 0; k < len(a) && l < len(b); {
		u, v := a[k], b[l]
		a[kept] = u
		kept, k, l = kept+kernel.Bit(u == v), k+kernel.Bit(u <= v), l+kernel.Bit(v <= u)
	}
	return a[:kept]
}
