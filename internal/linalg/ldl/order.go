package ldl

import (
	"math"
	"slices"
)

// node is a vertex of the quotient graph: a variable until it is eliminated,
// and then an element, which stands for the clique that its elimination made.
type node struct {
	// links holds a variable's elements and then its neighbours, or an
	// element's variables.
	links    []int32
	elements int32
	// weight counts the variables that a variable stands for. It is 0 once it
	// has merged into another, and for an element.
	weight int32
	// degree bounds a variable's outside degree, and is an element's weight.
	degree   int32
	absorbed bool // an element inside a later one

	seen           int32 // the last pivot that touched it
	outside        int32 // an element's weight outside the pivot's clique
	next, previous int32 // among the variables of one degree
	follower, last int32 // the chain of those merged into it
	hash, sameHash int32
}

type ordering struct {
	nodes            []node
	byDegree, byHash []int32
	free             []int32 // each variable's weight, but 0 while it is in the pivot's clique
	least, remaining int32
	arena            []int32
	order            []int32
}

const none = -1

// minimumDegree returns an order of elimination that keeps the factor sparse,
// by approximate minimum degree (Amestoy, Davis and Duff 1996).
func minimumDegree(g graph) []int32 {
	n := g.size()
	g.neighbour = slices.Clone(g.neighbour) // which become the links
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
			v.weight, crowded = 0, append(crowded, i)
			continue
		}
		o.remaining, o.free[i] = o.remaining+1, 1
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

func (o *ordering) insert(i int32) {
	v := &o.nodes[i]
	v.previous, v.next = none, o.byDegree[v.degree]
	if v.next != none {
		o.nodes[v.next].previous = i
	}
	o.byDegree[v.degree], o.least = i, min(o.least, v.degree)
}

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
	o.remaining, o.free[i] = o.remaining-o.nodes[i].weight, 0
	for o.nodes[i].weight = 0; i != none; i = o.nodes[i].follower {
		o.order = append(o.order, i)
	}
}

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
		v.degree, o.free[i] = min(v.degree+weight, o.remaining)-v.weight, v.weight
		o.insert(i)
	}
	o.nodes[p].links, o.nodes[p].degree = clique, weight
}

// gather returns the variables that p reaches, and absorbs p's elements.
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

// prune replaces with p those of i's links that p's clique covers, and sets
// i's degree outside that clique.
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
	if len(kept) == 0 { // eliminating it now adds nothing
		o.emit(i)
		return
	}
	kept = append(kept, p) // at least one link has gone, so there is room
	kept[elements], kept[len(kept)-1] = p, kept[elements]
	v.links, v.elements, v.degree = kept, int32(elements+1), int32(min(int(v.degree), outside))
	v.hash = int32(hash % len(o.nodes))
	v.sameHash, o.byHash[v.hash] = o.byHash[v.hash], i
}

// mergeTwins merges the variables of one hash that have the same links.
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
