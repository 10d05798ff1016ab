package workset

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// change keeps the needed positions of the working set, adds columns, and asks the planner for the route that
// suits the new set. It takes all the columns instead where that is better.
func (m *method) change(needed []bool, added []int32) {
	kept := positionsToKeep(needed)
	columns := make([]int32, 0, len(kept)+len(added))
	for _, n := range kept {
		columns = append(columns, m.sub.Columns[n])
	}
	columns = append(columns, added...)
	if m.prefersAllTo(columns) {
		m.takeAll()
		return
	}
	m.setColumns(columns)
	route := m.Plan(m.situation())
	if route == m.route {
		m.solver.Change(kept, added)
	} else {
		m.startSolver(route)
	}
}

// positionsToKeep lists the needed positions. If too few are unneeded to be worth moving the rest, it lists them all.
func positionsToKeep(needed []bool) (kept []int32) {
	unneeded := 0
	for _, isNeeded := range needed {
		if !isNeeded {
			unneeded++
		}
	}
	keepsAll := 8*unneeded < len(needed)
	kept = slices.Grow(kept, len(needed))
	for n, isNeeded := range needed {
		if isNeeded || keepsAll {
			kept = append(kept, int32(n))
		}
	}
	return kept
}

// prefersAllTo reports whether using all the columns in place is better than a working set of these columns.
func (m *method) prefersAllTo(columns []int32) bool {
	s := m.sub
	k, entries := float64(len(columns)), float64(s.Design.Count(columns))
	if !s.Costs.AffordsCopy(entries) {
		return true
	}
	// Among ranks, a set too large for a Gram matrix may need a first-order method, which takes all the classes' variables or none.
	if s.Classes > 1 && s.Ranks != nil && !s.Costs.AffordsGram(k) {
		return true
	}
	return m.mayTakeAll() && !m.needsTightSet() && m.gainsFromColumnsInPlace() && s.Costs.TurnsWhole(k, entries)
}

// gainsFromColumnsInPlace reports whether taking all the columns would spare the current solver a copy of them. It would
// not if the columns are dense, and the solver transposes them or already reads them in place. That solver would only lose its state.
func (m *method) gainsFromColumnsInPlace() bool {
	s := m.sub
	if m.route == nil || s.Costs.Sparse {
		return true
	}
	readsInPlace := m.route.Form == inner.ByGram && s.Quadratic && s.Costs.SinglePrecision()
	return m.route.Form != inner.ByColumns && !readsInPlace
}

// takeAll makes the working set every column, for the rest of the path, and starts a new inner solver.
func (m *method) takeAll() {
	columns := make([]int32, m.sub.Cols)
	for j := range columns {
		columns[j] = int32(j)
	}
	m.sub.Whole = true
	m.setColumns(columns)
	m.startSolver(m.Plan(m.situation()))
}

// setColumns replaces the subproblem's columns, and lays out the earlier solution to match.
func (m *method) setColumns(columns []int32) {
	if m.earlier.x != nil {
		m.earlier.x = m.sub.Carry(m.earlier.x, columns)
	}
	m.sub.SetColumns(columns)
}

// needWholeGroups marks as needed every position of a group that has a needed member.
func (m *method) needWholeGroups(needed []bool) {
	for _, positions := range m.sub.ColumnTerms.Members {
		if slices.ContainsFunc(positions, func(n int32) bool { return needed[n] }) {
			for _, n := range positions {
				needed[n] = true
			}
		}
	}
}

// withWholeGroups returns the columns together with the other members of their groups.
func (m *method) withWholeGroups(columns []int32) (extended []int32) {
	blocks := m.sub.Blocks()
	if blocks.Members == nil {
		return columns
	}
	seen := map[int32]bool{}
	for _, j := range columns {
		group := blocks.GroupOf[j]
		if group < 0 {
			extended = append(extended, j)
		} else if !seen[group] {
			seen[group] = true
			extended = append(extended, blocks.Members[group]...)
		}
	}
	return extended
}
