package workset

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// change keeps the needed positions of the working set, and adds columns.
func (m *method) change(needed []bool, added []int32) {
	s := m.sub
	var kept, columns []int32
	dropped := 0
	for _, is := range needed {
		if !is {
			dropped++
		}
	}
	for n, is := range needed {
		if is || 8*dropped < len(needed) { // too few to be worth moving the rest
			kept, columns = append(kept, int32(n)), append(columns, s.Columns[n])
		}
	}
	columns = append(columns, added...)
	k := float64(len(columns))
	// Dense columns that are transposed or not copied at all gain nothing, and would lose what is made of them.
	loses := m.route != nil && !s.Costs.Sparse && (m.route.Form == inner.ByColumns || m.route.Form == inner.ByGram && s.Quadratic && s.Costs.Rough())
	entries := float64(s.Design.Count(columns))
	worthNoCopy := m.mayTakeAll() && !loses && s.Costs.TurnsWhole(k, entries)
	// A first-order method takes all the classes' variables or none.
	needsAllClasses := s.Classes > 1 && s.Ranks != nil && k >= s.Costs.MaxGram()
	if worthNoCopy || needsAllClasses || !s.Costs.AffordsCopy(entries) {
		m.takeAll()
		return
	}
	m.setColumns(columns)
	if route := m.Plan(s, m.route, false); route != m.route {
		m.take(route)
	} else {
		m.solver.Change(kept, added)
	}
}

// takeAll makes every column a member, for good.
func (m *method) takeAll() {
	columns := make([]int32, m.sub.Cols)
	for j := range columns {
		columns[j] = int32(j)
	}
	m.sub.Whole = true
	m.setColumns(columns)
	m.take(m.Plan(m.sub, m.route, false))
}

func (m *method) setColumns(columns []int32) {
	if m.earlier.x != nil {
		m.earlier.x = m.sub.Carry(m.earlier.x, columns)
	}
	m.sub.SetColumns(columns)
}

// take starts a new inner solver.
func (m *method) take(route *inner.Route) {
	if m.solver != nil {
		m.solver.Release()
	}
	m.route, m.solver = route, route.New(m.sub)
}

// needWholeGroups extends the needed positions to whole groups.
func (m *method) needWholeGroups(needed []bool) []bool {
	for _, places := range m.sub.OnColumns.Members {
		if slices.ContainsFunc(places, func(n int32) bool { return needed[n] }) {
			for _, n := range places {
				needed[n] = true
			}
		}
	}
	return needed
}

// wholeGroups extends some columns to whole groups.
func (m *method) wholeGroups(columns []int32) (whole []int32) {
	b, seen := m.sub.Blocks(), map[int32]bool{}
	if b.Members == nil {
		return columns
	}
	for _, j := range columns {
		if g := b.GroupOf[j]; g < 0 {
			whole = append(whole, j)
		} else if !seen[g] {
			whole, seen[g] = append(whole, b.Members[g]...), true
		}
	}
	return whole
}
