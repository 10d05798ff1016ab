package ldl

import "slices"

// Entries calls visit once for each pair of entries off the diagonal.
type Entries func(visit func(i, j int32, value float64))

// graph is a symmetric matrix without its diagonal, in compressed rows.
type graph struct {
	start     []int
	neighbour []int32
	value     []float64
}

func newGraph(n int, entries Entries) graph {
	start := make([]int, n+2)
	entries(func(i, j int32, _ float64) { start[i+2]++; start[j+2]++ })
	for k := 2; k < len(start); k++ {
		start[k] += start[k-1]
	}
	g, next := graph{start[:n+1], make([]int32, start[n+1]), make([]float64, start[n+1])}, start[1:]
	entries(func(i, j int32, value float64) {
		g.neighbour[next[i]], g.neighbour[next[j]], g.value[next[i]], g.value[next[j]] = j, i, value, value
		next[i]++
		next[j]++
	})
	return g
}

func (g graph) size() int { return len(g.start) - 1 }

func (g graph) around(i int32) []int32 { return g.neighbour[g.start[i]:g.start[i+1]] }

// tree is the elimination tree of an order, with the entries below the diagonal in each column of L.
type tree struct {
	order, parent, count []int32
}

// newTree returns nil if L has more than limit entries.
func newTree(g graph, order []int32, limit int) *tree {
	n := len(order)
	t, place, visited := &tree{order, slices.Repeat([]int32{none}, n), make([]int32, n)}, inverse(order), make([]int32, n)
	for k := range int32(n) {
		visited[k] = k
		for _, i := range g.around(order[k]) {
			for j := place[i]; j < k && visited[j] != k; j = t.parent[j] {
				if t.parent[j] == none {
					t.parent[j] = k
				}
				visited[j] = k
				t.count[j]++
				limit--
			}
		}
		if limit < 0 {
			return nil
		}
	}
	return t
}

func inverse(order []int32) []int32 {
	place := make([]int32, len(order))
	for k, i := range order {
		place[i] = int32(k)
	}
	return place
}

// work is as on Factor. Long columns are in large supernodes, where a multiplication costs about a tenth as much.
func (t *tree) work() (work float64) {
	for _, count := range t.count {
		c := float64(count)
		work += min(c*(c+1)/2, 20*c+c*c/20)
	}
	return work
}

// postorder renumbers the columns so that each comes straight after its longest child. That changes no fill.
func (t *tree) postorder() *tree {
	n := len(t.order)
	size, longest := make([]int32, n), slices.Repeat([]int32{none}, n)
	for j, parent := range t.parent {
		if size[j]++; parent != none {
			if size[parent] += size[j]; longest[parent] == none || t.count[j] >= t.count[longest[parent]] {
				longest[parent] = int32(j)
			}
		}
	}
	// Each column takes the last place of its subtree's range, and hands out the rest from the top down.
	place, free, roots := make([]int32, n), make([]int32, n), int32(n)
	after := &tree{make([]int32, n), slices.Repeat([]int32{none}, n), make([]int32, n)}
	for j := int32(n) - 1; j >= 0; j-- {
		switch parent := t.parent[j]; {
		case parent == none:
			place[j], roots = roots-1, roots-size[j]
		case longest[parent] == j:
			place[j] = place[parent] - 1
		default:
			place[j], free[parent] = free[parent]-1, free[parent]-size[j]
		}
		if free[j] = place[j]; longest[j] != none {
			free[j] -= size[longest[j]]
		}
		if after.order[place[j]], after.count[place[j]] = t.order[j], t.count[j]; t.parent[j] != none {
			after.parent[place[j]] = place[t.parent[j]]
		}
	}
	return after
}

// supernodes joins each chain of columns with the same rows, and then chains that differ by a few (Ashcraft and Grimes 1989).
func (t *tree) supernodes() (all []supernode) {
	const widest = 192 // which bounds the unused triangle above each block's diagonal
	var zeros int      // in the last one
	for first, n := 0, len(t.order); first < n; {
		last := first
		long := t.count[first] >= mostShort/2 || first > 0 && int(t.parent[first-1]) == first && all[len(all)-1].width > 1
		for long && last+1-first < widest && int(t.parent[last]) == last+1 && t.count[last+1] == t.count[last]-1 {
			last++
		}
		s := supernode{first: int32(first), width: int32(last + 1 - first), height: t.count[first] + 1}
		merged := false
		if long && first > 0 && int(t.parent[first-1]) == first {
			child := &all[len(all)-1]
			width, height := int(child.width+s.width), int(child.width+s.height)
			more := zeros + int(child.width)*(height-int(child.height))
			if merged = width <= widest && 8*more <= width*height-width*width/2; merged {
				child.width, child.height, zeros = int32(width), int32(height), more
			}
		}
		if first = last + 1; !merged {
			all, zeros = append(all, s), 0
		}
	}
	return all
}

// Analyse orders an n × n matrix and finds the shape of its factor. It returns
// nil if that has more than limit entries, which must be below 2²⁹.
func Analyse(n int, entries Entries, limit int) *Factor {
	g := newGraph(n, entries)
	t := newTree(g, minimumDegree(g), limit)
	if t == nil {
		return nil
	}
	t = t.postorder()
	f := &Factor{order: t.order, supernodes: t.supernodes(), work: t.work(), pivots: make([]float64, n), gross: make([]float64, n), y: make([]float64, n), position: make([]int32, n)}
	rows, tallest := 0, int32(0)
	for k := range f.supernodes {
		s := &f.supernodes[k]
		s.rowsAt, s.valuesAt = rows, f.size
		rows, f.size, tallest = rows+int(s.height), f.size+int(s.width)*int(s.height), max(tallest, s.height)
	}
	f.rows, f.gathered, f.entries = make([]int32, rows), make([]float64, tallest), make([]entry, 0, len(g.value)/2)
	f.findRows(g, t)
	f.findUpdates()
	f.findTargets()
	return f
}

// owners returns the supernode of each column.
func (f *Factor) owners() []int32 {
	for k, s := range f.supernodes {
		for j := range s.width {
			f.position[s.first+j] = int32(k)
		}
	}
	return f.position
}

// findRows lists each row in the supernodes that it reaches up the tree, and places the matrix's entries.
func (f *Factor) findRows(g graph, t *tree) {
	owner, place, filled := f.owners(), inverse(f.order), make([]int32, len(f.supernodes))
	add := func(k, row int32) (isNew bool) {
		rows := f.rows[f.supernodes[k].rowsAt:]
		if isNew = filled[k] == 0 || rows[filled[k]-1] != row; isNew {
			rows[filled[k]] = row
			filled[k]++
		}
		return isNew
	}
	for row, original := range f.order {
		add(owner[row], int32(row))
		for p := g.start[original]; p < g.start[original+1]; p++ {
			j := place[g.neighbour[p]]
			if int(j) > row {
				continue
			}
			for k := owner[j]; add(k, int32(row)); {
				k = owner[t.parent[f.supernodes[k].first+f.supernodes[k].width-1]]
			}
			s := &f.supernodes[owner[j]]
			f.entries = append(f.entries, entry{s.valuesAt + int(j-s.first)*int(s.height) + int(filled[owner[j]]) - 1, g.value[p]})
		}
	}
}

// findUpdates sorts them by the supernode that receives them.
func (f *Factor) findUpdates() {
	owner := f.owners()
	each := func(visit func(to int32, u update)) {
		for k := range f.supernodes {
			s := &f.supernodes[k]
			for rows, lo, hi := f.rowsOf(s), s.width, s.width; lo < s.height; lo = hi {
				for hi < s.height && owner[rows[hi]] == owner[rows[lo]] {
					hi++
				}
				visit(owner[rows[lo]], update{int32(k), lo, hi})
			}
		}
	}
	each(func(to int32, _ update) { f.supernodes[to].updates++ })
	next, total := make([]int, len(f.supernodes)), 0
	for k, s := range f.supernodes {
		next[k], total = total, total+int(s.updates)
	}
	f.updates = make([]update, total)
	each(func(to int32, u update) { f.updates[next[to]] = u; next[to]++ })
}

// findTargets replaces the updates that come from short columns.
func (f *Factor) findTargets() {
	next, total := make([]int, len(f.supernodes)), 0
	for k := range f.supernodes {
		if s := &f.supernodes[k]; s.isShort() {
			next[k], total = total, total+int(s.height*(s.height-1)/2)
		}
	}
	f.targets = make([]int32, total)
	updates, kept := f.updates, f.updates[:0]
	for k := range f.supernodes {
		s := &f.supernodes[k]
		own := updates[:s.updates]
		if updates = updates[s.updates:]; len(own) == 0 {
			continue
		}
		for p, i := range f.rowsOf(s) {
			f.position[i] = int32(p)
		}
		for _, u := range own {
			from := &f.supernodes[u.from]
			if !from.isShort() {
				kept = append(kept, u)
				continue
			}
			s.updates--
			for rows, p := f.rowsOf(from), u.lo; p < u.hi; p++ {
				for _, i := range rows[p:] {
					f.targets[next[u.from]] = int32(s.valuesAt) + (rows[p]-s.first)*s.height + f.position[i]
					next[u.from]++
				}
			}
		}
	}
	f.updates = kept
}
