package glm

import (
	"cmp"
	"slices"
)

// kindCount is how many rows of a group are of one kind: of one class, or with or without an event.
type kindCount struct {
	kind int
	rows float64
}

// groupKinds says which kinds of rows each group has.
type groupKinds struct {
	// groups has, for each group, a count of each kind that it has, in order of kind.
	groups [][]kindCount
	// rows and holders have, for each kind, the number of rows of that kind and the number of groups that have such a row.
	rows, holders []float64
}

// countKinds counts the rows of each kind in each group, given each row's group from 0. If the dealer has no kinds, all the rows are of one kind.
func (d dealer) countKinds(groupOf []int, groups int) groupKinds {
	kinds := d.kinds
	if kinds == nil {
		kinds = make([]float64, len(groupOf))
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(kinds)))
	g := groupKinds{groups: make([][]kindCount, groups), rows: make([]float64, len(distinct)), holders: make([]float64, len(distinct))}
	for i, group := range groupOf {
		if !d.rows.HasWeight(i) {
			continue
		}
		kind, _ := slices.BinarySearch(distinct, kinds[i])
		at, counted := slices.BinarySearchFunc(g.groups[group], kind, func(c kindCount, kind int) int { return c.kind - kind })
		if !counted {
			g.groups[group] = slices.Insert(g.groups[group], at, kindCount{kind: kind})
			g.holders[kind]++
		}
		g.groups[group][at].rows++
		g.rows[kind]++
	}
	return g
}

// largestShare returns the largest share that a group has of the rows of any kind.
func (g groupKinds) largestShare(group int) (share float64) {
	for _, c := range g.groups[group] {
		share = max(share, c.rows/g.rows[c.kind])
	}
	return share
}

// balance returns each group's fold. From the largest group down, each group goes to the fold that has the fewest rows of the
// group's kinds so far. With one kind, that is the fold with the fewest rows (Graham 1969).
func (d dealer) balance(g groupKinds, folds int) []int {
	order, foldOf := allRows(len(g.groups)), make([]int, len(g.groups))
	d.shuffle(order)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(g.largestShare(b), g.largestShare(a)) })
	// loads[n][kind] counts the rows of a kind in fold n, and sizes[n] counts all its rows.
	loads, sizes := make([][]float64, folds), make([]float64, folds)
	for n := range loads {
		loads[n] = make([]float64, len(g.rows))
	}
	for _, group := range order {
		best, leastCost := 0, [3]float64{}
		for n, load := range loads {
			// A fold that lacks the group's kinds comes first, and the more so the fewer groups have those kinds. Next is the fold
			// that adds least to the sum of the squared shares, and then the smallest fold.
			var repeats, squares float64
			for _, c := range g.groups[group] {
				repeats += min(load[c.kind], 1) / g.holders[c.kind]
				squares += c.rows / g.rows[c.kind] * (load[c.kind] / g.rows[c.kind])
			}
			if cost := [3]float64{repeats, squares, sizes[n]}; n == 0 || slices.Compare(cost[:], leastCost[:]) < 0 {
				best, leastCost = n, cost
			}
		}
		foldOf[group] = best + 1
		for _, c := range g.groups[group] {
			loads[best][c.kind] += c.rows
			sizes[best] += c.rows
		}
	}
	return foldOf
}
