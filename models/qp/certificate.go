package qp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A residual is measured against the sizes of the terms that it is the sum of,
// kept within these multiples of their usual size. The floor is for rows whose
// terms all vanish at the solution, and the ceiling for iterates that run away.
const (
	leastActivity = 1e-4
	mostActivity  = 1e2
)

// verdict is a point's certificate.
type verdict struct {
	objective          float64
	absolute, relative Residuals
}

// judge certifies points of the program as given.
type judge struct {
	*program
	rowSizes []float64
	// The medians of the sizes that the bounds suggest for x, and of the costs.
	// They are +Inf where there are none.
	usualX, usualCost float64

	net, gross []float64
}

func newJudge(p *program) *judge {
	j := &judge{program: p, rowSizes: make([]float64, p.m), net: make([]float64, p.n), gross: make([]float64, p.n)}
	for i := range j.rowSizes {
		_, values := p.a.row(i)
		j.rowSizes[i] = largest(values)
	}
	sizes := slices.Concat(p.lower, p.upper)
	for i, size := range j.rowSizes {
		sizes[p.n+i] /= size
		sizes[2*p.n+p.m+i] /= size
	}
	j.usualX, j.usualCost = cmp.Or(median(sizes), math.Inf(1)), cmp.Or(median(slices.Clone(p.q)), math.Inf(1))
	return j
}

// median returns that of the sizes that are finite and not 0, or else 0. It
// overwrites its argument.
func median(values []float64) float64 {
	sizes := values[:0]
	for _, v := range values {
		if v != 0 && v-v == 0 {
			sizes = append(sizes, math.Abs(v))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[(len(sizes)-1)/2]
}

// tidy moves x within its bounds, and drops multipliers on bounds that are absent.
func (j *judge) tidy(at point) {
	for k, x := range at.x {
		at.x[k] = j.clamp(k, x) + 0 // which turns −0 into 0
	}
	for k, w := range at.w {
		if w == 0 || math.IsInf(j.bound(k, w), 0) {
			at.w[k] = 0
		}
	}
}

// certify judges a tidy point.
func (j *judge) certify(at point) (v verdict) {
	// The gap's terms are added by size, so that none can hide another.
	slack := func(k int, c float64) {
		if w := at.w[k]; w != 0 {
			v.absolute.Gap += math.Abs(w * (c - j.bound(k, w)))
		}
	}
	size := min(largest(at.x), j.usualX)
	for i, rowSize := range j.rowSizes {
		c, activity := j.a.dot(i, at.x)
		nearest := j.clamp(j.n+i, c)
		scale := max(math.Abs(nearest), within(activity, rowSize*size))
		v.absolute.Primal = max(v.absolute.Primal, math.Abs(c-nearest))
		v.relative.Primal = max(v.relative.Primal, share(math.Abs(c-nearest), scale))
		slack(j.n+i, c)
	}

	terms := 0.0 // the sizes of the objective's
	for k, x := range at.x {
		j.net[k], j.gross[k] = j.p.dot(k, at.x)
		v.objective += x * (j.net[k]/2 + j.q[k])
		terms += math.Abs(x) * (j.gross[k]/2 + math.Abs(j.q[k]))
	}
	force := floats.Max(j.gross)
	j.a.addPulls(j.net, j.gross, at.w[j.n:])
	force = min(max(force, largest(j.q)), j.usualCost)
	for k, x := range at.x {
		r := math.Abs(j.net[k] + j.q[k] + at.w[k])
		v.absolute.Dual = max(v.absolute.Dual, r)
		v.relative.Dual = max(v.relative.Dual, share(r, max(math.Abs(j.q[k]), within(j.gross[k], force))))
		v.absolute.Gap += math.Abs(x) * r
		slack(k, x)
	}

	// An objective of 0 is known only to the rounding of its terms.
	terms = max(terms, size*force)
	worth := max(min(math.Abs(v.objective), math.Abs(v.objective+j.constant)), 1e-6*terms)
	v.relative.Gap = share(max(v.absolute.Gap-1e-14*terms, 0), worth)
	v.objective += j.constant
	return v
}

// largest returns the largest size of an entry, or NaN if any is that. The bits of sizes sort as they do.
func largest(v []float64) float64 {
	var bits uint64
	for _, x := range v {
		bits = max(bits, math.Float64bits(x)&^(1<<63))
	}
	return math.Float64frombits(bits)
}

func within(activity, usual float64) float64 {
	return min(max(activity, leastActivity*usual), mostActivity*usual)
}

// share returns a/b, where nothing is no share of nothing.
func share(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

// rayTolerance is the share by which each entry of P and A may have to move, for
// a ray to be an exact proof.
const rayTolerance = 1e-9

// refutes reports whether y proves that no x is feasible: for every x within its
// bounds, y·Ax is above all that the rows' bounds allow.
func (j *judge) refutes(y []float64) bool {
	clear(j.net)
	clear(j.gross)
	j.a.addPulls(j.net, j.gross, y)
	var margin, terms float64
	for i, weight := range y {
		if weight != 0 {
			term := weight * j.bound(j.n+i, weight)
			margin, terms = margin-term, terms+math.Abs(term)
		}
	}
	for k, net := range j.net {
		if math.Abs(net) > rayTolerance*j.gross[k] {
			term := net * j.bound(k, -net)
			margin, terms = margin+term, terms+math.Abs(term)
		}
	}
	return margin > rayTolerance*terms
}

// recedes reports whether the objective falls for ever along d, which no
// constraint resists.
func (j *judge) recedes(d []float64) bool {
	var slope, terms float64
	for k, v := range d {
		curvature, gross := j.p.dot(k, d)
		if !(math.Abs(curvature) <= rayTolerance*gross) || v != 0 && !math.IsInf(j.bound(k, v), 0) {
			return false
		}
		slope, terms = slope+j.q[k]*v, terms+math.Abs(j.q[k]*v)
	}
	for i := range j.m {
		if c, gross := j.a.dot(i, d); math.Abs(c) > rayTolerance*gross && !math.IsInf(j.bound(j.n+i, c), 0) {
			return false
		}
	}
	return slope < -rayTolerance*terms
}
