package ldl

import "slices"

// Entries lists the entries of a symmetric matrix that are off its diagonal. It calls visit once for each pair of
// opposite entries.
type Entries func(visit func(i, j int32, value float64))

// graph is a symmetric matrix without its diagonal, in compressed rows.
type graph struct {
	start     []int
	neighbour []int32
	value     []float64
}

// newGraph builds the graph of an n × n matrix. It lists the entries twice: once to count them, and once to place them.
func newGraph(n int, entries Entries) graph {
	start := make([]int, n+2)
	entries(func(i, j int32, _ float64) { start[i+2]++; start[j+2]++ })
	for k := 2; k < len(start); k++ {
		start[k] += start[k-1]
	}
	g := graph{start[:n+1], make([]int32, start[n+1]), make([]float64, start[n+1])}
	next := start[1:] // where each row's next entry goes; advancing it leaves the right values in g.start
	entries(func(i, j int32, value float64) {
		g.neighbour[next[i]], g.value[next[i]] = j, value
		g.neighbour[next[j]], g.value[next[j]] = i, value
		next[i]++
		next[j]++
	})
	return g
}

// size returns the number of vertices.
func (g graph) size() int { return len(g.start) - 1 }

// around returns the neighbours of vertex i.
func (g graph) around(i int32) []int32 { return g.neighbour[g.start[i]:g.start[i+1]] }

// tree is the elimination tree for an order of the variables. Each of its vectors has an entry for each column of L.
type tree struct {
	order  []int32 // the column's variable in the original matrix
	parent []int32 // the column's parent, or none for a root
	count  []int32 // the number of the column's entries below the diagonal
}

// newTree returns the elimination tree of g in the given order, or nil if L would have more than limit entries.
func newTree(g graph, order []int32, limit int) *tree {
	n := len(order)
	t := &tree{order, slices.Repeat([]int32{none}, n), make([]int32, n)}
	place := inverse(order)
	visited := make([]int32, n) // the last row that reached each column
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

// inverse returns the inverse permutation, which gives each variable its position in the order.
func inverse(order []int32) []int32 {
	place := make([]int32, len(order))
	for k, i := range order {
		place[i] = int32(k)
	}
	return place
}

// work estimates the cost of a factorisation, as a number of multiplications in scalar code. Long columns are in large
// supernodes, where a multiplication costs about a tenth as much.
func (t *tree) work() (work float64) {
	for _, count := range t.count {
		c := float64(count)
		work += min(c*(c+1)/2, 20*c+c*c/20)
	}
	return work
}

// postorder returns the tree with its columns renumbered, so that each comes straight after the child with the most
// entries. The renumbering does not change the fill.
func (t *tree) postorder() *tree {
	n := len(t.order)
	size := make([]int32, n)                   // the number of columns in each column's subtree
	longest := slices.Repeat([]int32{none}, n) // each column's child with the most entries
	for j, parent := range t.parent {
		size[j]++
		if parent == none {
			continue
		}
		size[parent] += size[j]
		if longest[parent] == none || t.count[j] >= t.count[longest[parent]] {
			longest[parent] = int32(j)
		}
	}
	// Each column takes the last place of its subtree's range, and hands out the rest from the top down.
	place, free, roots := make([]int32, n), make([]int32, n), int32(n)
	after := &tree{make([]int32, n), slices.Repeat([]int32{none}, n), make([]int32, n)}
	for j := int32(n) - 1; j >= 0; j-- {
		parent := t.parent[j]
		switch {
		case parent == none:
			place[j], roots = roots-1, roots-size[j]
		case longest[parent] == j:
			place[j] = place[parent] - 1
		default:
			place[j], free[parent] = free[parent]-1, free[parent]-size[j]
		}
		free[j] = place[j]
		if longest[j] != none {
			free[j] -= size[longest[j]]
		}
		after.order[place[j]], after.count[place[j]] = t.order[j], t.count[j]
		if parent != none {
			after.parent[place[j]] = place[t.parent[j]]
		}
	}
	return after
}

// supernodes groups the columns of a postordered tree. It joins each chain of columns that have the same rows, and then
// merges chains whose rows differ little, at the cost of storing some zeros (Ashcraft and Grimes 1989).
func (t *tree) supernodes() (all []supernode) {
	const widest = 192 // limits the unused triangle above each block's diagonal
	var zeros int      // the zeros that merging has added to the last supernode
	for first, n := 0, len(t.order); first < n; {
		last := first
		followsChild := first > 0 && int(t.parent[first-1]) == first
		long := t.count[first] >= tallestShort/2 || followsChild && all[len(all)-1].width > 1
		for long && last+1-first < widest && t.sharesRowsWithNext(last) {
			last++
		}
		s := supernode{first: int32(first), width: int32(last + 1 - first), height: t.count[first] + 1}
		merged := false
		if long && followsChild {
			child := &all[len(all)-1]
			width, height := int(child.width+s.width), int(child.width+s.height)
			more := zeros + int(child.width)*(height-int(child.height))
			merged = width <= widest && 8*more <= width*height-width*width/2
			if merged {
				child.width, child.height, zeros = int32(width), int32(height), more
			}
		}
		if !merged {
			all = append(all, s)
			zeros = 0
		}
		first = last + 1
	}
	return all
}

// sharesRowsWithNext reports whether column j of L has, below its diagonal, exactly the rows of column j+1.
func (t *tree) sharesRowsWithNext(j int) bool {
	return int(t.parent[j]) == j+1 && t.count[j+1] == t.count[j]-1
}

// Analyse orders an n × n matrix and finds the pattern of its factor, ready for Factorise. It returns nil if the factor
// would have more than limit entries. The limit must be below 2²⁹.
func Analyse(n int, entries Entries, limit int) *Factor {
	g := newGraph(n, entries)
	t := newTree(g, minimumDegree(g), limit)
	if t == nil {
		return nil
	}
	t = t.postorder()
	f := &Factor{
		order: t.order, supernodes: t.supernodes(), work: t.work(),
		pivots: make([]float64, n), termSizes: make([]float64, n), y: make([]float64, n), position: make([]int32, n),
	}
	rows, tallest := 0, int32(0)
	for k := range f.supernodes {
		s := &f.supernodes[k]
		s.rowsAt, s.valuesAt = rows, f.size
		rows += int(s.height)
		f.size += int(s.width) * int(s.height)
		tallest = max(tallest, s.height)
	}
	f.rows = make([]int32, rows)
	f.gathered = make([]float64, tallest)
	f.entries = make([]entry, 0, len(g.value)/2)
	f.findRows(g, t)
	f.findUpdates()
	f.findTargets()
	return f
}

// owners returns the index of the supernode that holds each column. The result overwrites f.position.
func (f *Factor) owners() []int32 {
	for k, s := range f.supernodes {
		for j := range s.width {
			f.position[s.first+j] = int32(k)
		}
	}
	return f.position
}

// findRows sets f.rows and f.entries. An entry of the matrix puts its row in the supernode of its column, and in that
// supernode's ancestors up to the one that holds the row's own column.
func (f *Factor) findRows(g graph, t *tree) {
	owner, place, filled := f.owners(), inverse(f.order), make([]int32, len(f.supernodes))
	// add appends a row to supernode k, unless it is there already. The rows come in rising order.
	add := func(k, row int32) (isNew bool) {
		rows := f.rows[f.supernodes[k].rowsAt:]
		isNew = filled[k] == 0 || rows[filled[k]-1] != row
		if isNew {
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

// findUpdates lists in f.updates every update of one supernode by another, in order of the supernode that receives it.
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

// findTargets removes from f.updates the updates that come from short supernodes, and lists in f.targets the places
// that those updates change.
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
		updates = updates[s.updates:]
		if len(own) == 0 {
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
