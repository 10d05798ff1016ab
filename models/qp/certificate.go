package qp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A residual is divided by its activity, the sum of the absolute values of its terms. The activity is first clamped between
// these multiples of its typical size. The lower limit is for rows whose terms all vanish at the solution, and the upper
// limit is for iterates that diverge.
const (
	leastActivity = 1e-4
	mostActivity  = 1e2
)

// verdict holds the objective and the residuals of a point.
type verdict struct {
	objective          float64
	absolute, relative Residuals
}

// certifier computes the residuals of points, and checks proofs of infeasibility and unboundedness. It works on the program
// as the user gave it, without scaling.
type certifier struct {
	*program
	rowSizes []float64 // the largest absolute entry of each row of A
	// typicalX is the median of the sizes that the bounds suggest for the variables, and typicalCost is the median absolute
	// entry of q. Zeros and infinities are left out, and either is +Inf if nothing is left.
	typicalX, typicalCost float64

	net, gross []float64 // scratch space: for each variable, a sum, and the sum of its terms' absolute values
}

func newCertifier(p *program) *certifier {
	cert := &certifier{program: p, rowSizes: make([]float64, p.m), net: make([]float64, p.n), gross: make([]float64, p.n)}
	for i := range cert.rowSizes {
		_, values := p.a.row(i)
		cert.rowSizes[i] = maxAbs(values)
	}
	sizes := slices.Concat(p.lower, p.upper)
	for i, size := range cert.rowSizes {
		sizes[p.n+i] /= size
		sizes[2*p.n+p.m+i] /= size
	}
	cert.typicalX, cert.typicalCost = cmp.Or(median(sizes), math.Inf(1)), cmp.Or(median(slices.Clone(p.q)), math.Inf(1))
	return cert
}

// median returns the median of the absolute values that are finite and not 0, or 0 if there are none. It overwrites its
// argument.
func median(values []float64) float64 {
	sizes := values[:0]
	for _, v := range values {
		if v != 0 && isFinite(v) {
			sizes = append(sizes, math.Abs(v))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[(len(sizes)-1)/2]
}

// makeAdmissible clamps x to its bounds, and sets to 0 each multiplier whose sign belongs to an infinite bound.
func (cert *certifier) makeAdmissible(at point) {
	for k, x := range at.x {
		at.x[k] = cert.clamp(k, x) + 0 // adding 0 turns −0 into 0
	}
	for k, w := range at.w {
		if w == 0 || math.IsInf(cert.bound(k, w), 0) {
			at.w[k] = 0
		}
	}
}

// certify returns the objective and the residuals of a point, which must have been through makeAdmissible.
func (cert *certifier) certify(at point) (v verdict) {
	// The gap adds the absolute values of its terms, so that they cannot cancel.
	addComplementarity := func(k int, c float64) {
		if w := at.w[k]; w != 0 {
			v.absolute.Gap += math.Abs(w * (c - cert.bound(k, w)))
		}
	}
	size := min(maxAbs(at.x), cert.typicalX)
	for i, rowSize := range cert.rowSizes {
		c, activity := cert.a.dot(i, at.x)
		nearest := cert.clamp(cert.n+i, c)
		scale := max(math.Abs(nearest), clampActivity(activity, rowSize*size))
		v.absolute.Primal = max(v.absolute.Primal, math.Abs(c-nearest))
		v.relative.Primal = max(v.relative.Primal, ratio(math.Abs(c-nearest), scale))
		addComplementarity(cert.n+i, c)
	}

	terms := 0.0 // the sum of the absolute values of the objective's terms
	for k, x := range at.x {
		cert.net[k], cert.gross[k] = cert.p.dot(k, at.x)
		v.objective += x * (cert.net[k]/2 + cert.q[k])
		terms += math.Abs(x) * (cert.gross[k]/2 + math.Abs(cert.q[k]))
	}
	gradientSize := floats.Max(cert.gross)
	cert.a.addMulTransAndSizes(cert.net, cert.gross, at.w[cert.n:])
	gradientSize = min(max(gradientSize, maxAbs(cert.q)), cert.typicalCost)
	for k, x := range at.x {
		r := math.Abs(cert.net[k] + cert.q[k] + at.w[k])
		v.absolute.Dual = max(v.absolute.Dual, r)
		v.relative.Dual = max(v.relative.Dual, ratio(r, max(math.Abs(cert.q[k]), clampActivity(cert.gross[k], gradientSize))))
		v.absolute.Gap += math.Abs(x) * r
		addComplementarity(k, x)
	}

	// An objective of 0 is known only to the rounding of its terms.
	terms = max(terms, size*gradientSize)
	objectiveScale := max(min(math.Abs(v.objective), math.Abs(v.objective+cert.constant)), 1e-6*terms)
	v.relative.Gap = ratio(max(v.absolute.Gap-1e-14*terms, 0), objectiveScale)
	v.objective += cert.constant
	return v
}

// maxAbs returns the largest absolute value in v, or NaN if v holds a NaN. It compares bit patterns, which without the sign
// bit sort as the absolute values do.
func maxAbs(v []float64) float64 {
	var bits uint64
	for _, x := range v {
		bits = max(bits, math.Float64bits(x)&^(1<<63))
	}
	return math.Float64frombits(bits)
}

// clampActivity clamps an activity between leastActivity and mostActivity times its usual size.
func clampActivity(activity, usual float64) float64 {
	return min(max(activity, leastActivity*usual), mostActivity*usual)
}

// ratio returns a/b. It returns 0 when a is 0, including 0/0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

// isFinite reports whether v is neither NaN nor infinite.
func isFinite(v float64) bool { return v-v == 0 }

// rayTolerance is the accuracy that is required of a ray. A ray that passes is an exact proof for some program whose
// entries of P and A differ from the given ones by at most this relative amount.
const rayTolerance = 1e-9

// provesInfeasible reports whether the row weights y prove that no x is feasible. They do if, for every x within its
// bounds, y·Ax is larger than the rows' bounds allow.
func (cert *certifier) provesInfeasible(y []float64) bool {
	clear(cert.net)
	clear(cert.gross)
	cert.a.addMulTransAndSizes(cert.net, cert.gross, y)
	var margin, terms float64
	for i, weight := range y {
		if weight != 0 {
			term := weight * cert.bound(cert.n+i, weight)
			margin, terms = margin-term, terms+math.Abs(term)
		}
	}
	for k, net := range cert.net {
		if math.Abs(net) > rayTolerance*cert.gross[k] {
			term := net * cert.bound(k, -net)
			margin, terms = margin+term, terms+math.Abs(term)
		}
	}
	return margin > rayTolerance*terms
}

// provesUnbounded reports whether the objective falls for ever along the direction d. That needs Pd = 0, q·d < 0, and no
// bound in the way of any variable or row.
func (cert *certifier) provesUnbounded(d []float64) bool {
	var slope, terms float64
	for k, v := range d {
		curvature, gross := cert.p.dot(k, d)
		if !(math.Abs(curvature) <= rayTolerance*gross) || v != 0 && !math.IsInf(cert.bound(k, v), 0) {
			return false
		}
		slope, terms = slope+cert.q[k]*v, terms+math.Abs(cert.q[k]*v)
	}
	for i := range cert.m {
		if c, gross := cert.a.dot(i, d); math.Abs(c) > rayTolerance*gross && !math.IsInf(cert.bound(cert.n+i, c), 0) {
			return false
		}
	}
	return slope < -rayTolerance*terms
}
