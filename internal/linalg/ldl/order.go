package ldl

import (
	"math"
	"slices"
)

// node is a vertex of the quotient graph: a variable until it is eliminated,
// and then an element, which stands for the clique that its elimination made.
type node struct {
	// links holds a variable's elements and then its neighbouring variables, or holds an element's variables.
	links []int32
	// elements is the number of a variable's links that are elements.
	elements int32
	// weight counts the variables that a variable stands for. It is 0 once the variable has merged into another, and is
	// 0 for an element.
	weight int32
	// degree is an upper bound on a variable's external degree, or is the total weight of an element's variables.
	degree int32
	// absorbed says that an element's clique lies inside a later element's clique.
	absorbed bool

	seen           int32 // the last pivot for which an element's field outside was computed
	outside        int32 // the weight of an element's variables outside that pivot's clique
	next, previous int32 // a variable's neighbours in the list of the variables with its degree
	follower, last int32 // the next and the last variable in the chain of those merged into it
	hash, sameHash int32 // a hash of a variable's links, and the next variable with that hash
}

// ordering is the state of minimumDegree.
type ordering struct {
	nodes            []node
	byDegree, byHash []int32 // the first variable with each degree and with each hash, or none
	free             []int32 // each variable's weight, but 0 while it is in the pivot's clique
	least            int32   // a lower bound on the least degree
	remaining        int32   // the weight of the variables that are still to be ordered
	arena            []int32 // storage for the elements' links
	order            []int32 // the variables that have been ordered
}

// none stands for no node or no column, as at the end of a list.
const none = -1

// minimumDegree returns an order of elimination that keeps the factor sparse,
// by approximate minimum degree (Amestoy, Davis and Duff 1996).
func minimumDegree(g graph) []int32 {
	n := g.size()
	g.neighbour = slices.Clone(g.neighbour) // the nodes' links overwrite this array
	o := ordering{
		nodes: make([]node, n), free: make([]int32, n), order: make([]int32, 0, n),
		byDegree: slices.Repeat([]int32{none}, n+1), byHash: slices.Repeat([]int32{none}, n),
	}
	// Vertices linked to much of the graph would be visited at every pivot.
	// They go last.
	var crowded []int32
	for i := range int32(n) {
		v := &o.nodes[i]
		*v = node{links: slices.Clip(g.around(i)), weight: 1, degree: int32(len(g.around(i))), seen: none, follower: none, last: i}
		if float64(v.degree) > 16+10*math.Sqrt(float64(n)) {
			v.weight = 0
			crowded = append(crowded, i)
			continue
		}
		o.remaining++
		o.free[i] = 1
		o.insert(i)
	}
	for o.remaining > 0 {
		for o.byDegree[o.least] == none {
			o.least++
		}
		o.eliminate(o.byDegree[o.least])
	}
	return append(o.order, crowded...)
}

// insert puts variable i at the head of the list for its degree.
func (o *ordering) insert(i int32) {
	v := &o.nodes[i]
	v.previous, v.next = none, o.byDegree[v.degree]
	if v.next != none {
		o.nodes[v.next].previous = i
	}
	o.byDegree[v.degree] = i
	o.least = min(o.least, v.degree)
}

// remove takes variable i out of the list for its degree.
func (o *ordering) remove(i int32) {
	v := &o.nodes[i]
	if v.next != none {
		o.nodes[v.next].previous = v.previous
	}
	if v.previous != none {
		o.nodes[v.previous].next = v.next
	} else {
		o.byDegree[v.degree] = v.next
	}
}

// emit puts a variable, and those merged into it, next in the order.
func (o *ordering) emit(i int32) {
	o.remaining -= o.nodes[i].weight
	o.nodes[i].weight, o.free[i] = 0, 0
	for ; i != none; i = o.nodes[i].follower {
		o.order = append(o.order, i)
	}
}

// eliminate orders the pivot p, turns it into an element, and updates the degrees of the variables in its clique.
func (o *ordering) eliminate(p int32) {
	o.remove(p)
	o.emit(p)
	clique := o.gather(p)
	for _, i := range clique {
		v := &o.nodes[i]
		for _, e := range v.links[:v.elements] {
			element := &o.nodes[e]
			if element.seen != p {
				element.seen, element.outside = p, element.degree
			}
			element.outside -= v.weight
		}
	}
	for _, i := range clique {
		o.prune(i, p)
	}
	for _, i := range clique {
		o.mergeTwins(o.nodes[i].hash)
	}
	clique = slices.DeleteFunc(clique, func(i int32) bool { return o.nodes[i].weight == 0 })
	var weight int32
	for _, i := range clique {
		weight += o.nodes[i].weight
	}
	for _, i := range clique {
		v := &o.nodes[i]
		v.degree = min(v.degree+weight, o.remaining) - v.weight
		o.free[i] = v.weight
		o.insert(i)
	}
	o.nodes[p].links, o.nodes[p].degree = clique, weight
}

// gather returns the clique of the pivot p: the variables that it is linked to, directly or through its elements. It
// takes those variables out of the degree lists, and absorbs those elements.
func (o *ordering) gather(p int32) []int32 {
	if cap(o.arena)-len(o.arena) < int(o.remaining) {
		o.arena = make([]int32, 0, 4*len(o.nodes))
	}
	from := len(o.arena)
	take := func(variables []int32) {
		for _, i := range variables {
			if o.free[i] > 0 {
				o.free[i], o.arena = 0, append(o.arena, i)
				o.remove(i)
			}
		}
	}
	pivot := &o.nodes[p]
	for _, e := range pivot.links[:pivot.elements] {
		if element := &o.nodes[e]; !element.absorbed {
			take(element.links)
			element.absorbed, element.links = true, nil
		}
	}
	take(pivot.links[pivot.elements:])
	return o.arena[from:len(o.arena):len(o.arena)]
}

// prune removes the links of variable i that the clique of the pivot p covers, and adds a link to p. It bounds the
// degree of i outside that clique, and files i under the hash of its links.
func (o *ordering) prune(i, p int32) {
	v := &o.nodes[i]
	kept, outside, hash := v.links[:0], 0, 0
	for _, e := range v.links[:v.elements] {
		element := &o.nodes[e]
		element.absorbed = element.absorbed || element.outside == 0
		if !element.absorbed {
			kept, outside, hash = append(kept, e), outside+int(element.outside), hash+int(e)
		}
	}
	elements := len(kept)
	count, free, all := elements, o.free, v.links
	for _, j := range all[v.elements:] { // without a branch, which would be mispredicted half the time
		stays := min(free[j], 1)
		all[count] = j
		count, outside, hash = count+int(stays), outside+int(free[j]), hash+int(j*stays)
	}
	kept = all[:count]
	if len(kept) == 0 { // i is linked only to the clique, so eliminating it now adds no fill
		o.emit(i)
		return
	}
	kept = append(kept, p) // at least one link has gone, so there is room
	kept[elements], kept[len(kept)-1] = p, kept[elements]
	v.links, v.elements, v.degree = kept, int32(elements+1), int32(min(int(v.degree), outside))
	v.hash = int32(hash % len(o.nodes))
	v.sameHash, o.byHash[v.hash] = o.byHash[v.hash], i
}

// mergeTwins merges the variables with the given hash that have the same links, since they can be eliminated together.
func (o *ordering) mergeTwins(hash int32) {
	first := o.byHash[hash]
	o.byHash[hash] = none
	if first == none || o.nodes[first].sameHash == none {
		return
	}
	for i := first; i != none; i = o.nodes[i].sameHash {
		v := &o.nodes[i]
		slices.Sort(v.links[:v.elements])
		slices.Sort(v.links[v.elements:])
	}
	for i := first; i != none; i = o.nodes[i].sameHash {
		v := &o.nodes[i]
		for j := v.sameHash; j != none && v.weight > 0; j = o.nodes[j].sameHash {
			if twin := &o.nodes[j]; twin.weight > 0 && slices.Equal(twin.links, v.links) {
				v.weight, twin.weight = v.weight+twin.weight, 0
				o.nodes[v.last].follower, v.last = j, twin.last
			}
		}
	}
}
