package penalty

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Blocks is the Family of a penalty that is a sum over single variables and groups of variables. That form lets a
// solver or a certificate work on some of the variables alone.
type Blocks struct {
	// Terms and Groups give the penalty at λ = 1. The slices of Terms may be short, as Broadcast allows.
	Terms kernel.Separable
	Groups
	// L1 has the L1 weight of every variable, even if Terms.L1 is short.
	L1 []float64
	// GroupOf has the position in Members of each variable's group, or −1 for no group. It is nil if there are no groups.
	GroupOf []int32
	// Forced lists the variables whose bounds do not hold 0.
	Forced []int32

	largestWeight float64 // of any L1, L2 or group term
	leastRidge    float64 // the least L2 of any variable
}

// NewBlocks checks the terms of a penalty on n variables, and returns the penalty. The result shares the slices of
// terms and groups. The groups are not checked.
func NewBlocks(terms kernel.Separable, groups Groups, n int) (*Blocks, error) {
	names := [...]string{"L1", "L2", "Lower", "Upper"}
	for k, part := range [...][]float64{terms.L1, terms.L2, terms.Lower, terms.Upper} {
		if len(part) > 1 && len(part) != n {
			return nil, message.New(diagnostic.Mismatch, "the penalty's %s has %d values for %d variables", names[k], len(part), n)
		}
	}
	b := &Blocks{Terms: terms, Groups: groups, L1: terms.L1, leastRidge: math.Inf(1)}
	if len(b.L1) == 0 {
		b.L1 = make([]float64, n)
	} else if len(b.L1) != n {
		b.L1 = slices.Repeat([]float64{b.Term(0).L1}, n)
	}
	if groups.Members != nil {
		b.GroupOf = slices.Repeat([]int32{-1}, n)
	}
	for g, members := range groups.Members {
		for _, j := range members {
			b.GroupOf[j] = int32(g)
		}
	}
	for j := range b.distinctTerms() {
		t := b.Term(j)
		if err := t.check(int(j)); err != nil {
			return nil, err
		}
		b.largestWeight = max(b.largestWeight, t.L1, t.L2, b.GroupWeight(j))
		b.leastRidge = min(b.leastRidge, t.L2)
	}
	b.Forced = b.where(func(j int32) bool { return b.Term(j).Clamp(0) != 0 })
	return b, nil
}

// check returns an error if the weights or the bounds of variable j's term are out of range.
func (t Term) check(j int) error {
	if !(t.L1 >= 0 && t.L2 >= 0) || math.IsInf(max(t.L1, t.L2), 0) {
		return message.New(diagnostic.InvalidOption, "variable %d has the penalty weights L1 = %v and L2 = %v, but they must be finite and not negative",
			message.Index(j), t.L1, t.L2)
	}
	if !(t.Lower <= t.Upper) || math.IsInf(t.Lower, 1) || math.IsInf(t.Upper, -1) {
		return message.New(diagnostic.InvalidOption, "variable %d has the bounds %v and %v, and no number lies between them", message.Index(j), t.Lower, t.Upper)
	}
	return nil
}

// distinctTerms returns how many leading variables must be examined to see every term. That is 1 if all the variables
// have the same term.
func (b *Blocks) distinctTerms() int32 {
	t := b.Terms
	return int32(min(len(b.L1), max(1, len(t.L1), len(t.L2), len(t.Lower), len(t.Upper), len(b.GroupOf))))
}

// where returns the variables that pass a test. The test must depend only on a variable's penalty.
func (b *Blocks) where(test func(j int32) bool) (variables []int32) {
	if b.distinctTerms() == 1 && !test(0) {
		return nil
	}
	for j := range int32(len(b.L1)) {
		if test(j) {
			variables = append(variables, j)
		}
	}
	return variables
}

// Term returns the term of variable j at λ = 1.
func (b *Blocks) Term(j int32) Term { return Broadcast(b.Terms, int(j)) }

// GroupWeight returns the weight of variable j in its group at λ = 1, or 0 if it is in no group.
func (b *Blocks) GroupWeight(j int32) float64 {
	if b.Members == nil {
		return 0
	}
	return b.Weight[j]
}

// Bounded reports whether the penalty has any bounds, even if they are all infinite.
func (b *Blocks) Bounded() bool { return len(b.Terms.Lower)+len(b.Terms.Upper) > 0 }

// Check returns an error if a weight of the penalty overflows at λ.
func (b *Blocks) Check(lambda float64) error {
	if math.IsInf(lambda*b.largestWeight, 0) {
		return message.New(diagnostic.InvalidOption, "lambda is %v, which makes a weight of the penalty too large for a float64", lambda)
	}
	return nil
}

func (b *Blocks) Unpenalised(lambda float64) (variables []int32, anyPenalised bool) {
	variables = b.where(func(j int32) bool {
		t := b.Term(j)
		return lambda*max(t.L1, t.L2, b.GroupWeight(j)) == 0 && (t.isUnbounded(1) || t.isUnbounded(-1))
	})
	return variables, lambda*b.largestWeight > 0
}

// Slight returns the variables whose penalty at λ is negligible, which include the Unpenalised variables. Such a
// variable lacks a bound on at least one side. With size for its entry of sizes, its L1 and group weights are at most
// slope·size, and its ridge weight is at most curvature·size².
func (b *Blocks) Slight(lambda float64, sizes []float64, slope, curvature float64) (variables []int32) {
	l1 := b.L1[:len(sizes)]
	for at, size := range sizes {
		if lambda*l1[at] > slope*size {
			continue
		}
		if len(b.Terms.L2) == 1 && lambda*b.Terms.L2[0] > curvature*size*size { // a common ridge needs no look at the term
			continue
		}
		j := int32(at)
		t := b.Term(j)
		isWeak := lambda*b.GroupWeight(j) <= slope*size && lambda*t.L2 <= curvature*size*size
		if isWeak && (t.isUnbounded(1) || t.isUnbounded(-1)) {
			variables = append(variables, j)
		}
	}
	return variables
}

func (b *Blocks) At(lambda float64) convex.Penalty {
	p := &Grouped{}
	p.Reset(len(b.L1))
	for j := range int32(len(b.L1)) {
		b.Append(p, lambda, j)
	}
	if lambda > 0 && b.Members != nil {
		p.Members = b.Members
	}
	if len(b.Terms.L2) == 0 { // so that the prox kernel can skip them
		p.L2 = nil
	}
	if !b.Bounded() {
		p.Lower, p.Upper = nil, nil
	}
	return p.Simplest()
}

// Append adds variable j, with its term and its group weight at λ, to the end of p. The caller must set p.Members.
func (b *Blocks) Append(p *Grouped, lambda float64, j int32) {
	p.Append(b.Term(j), lambda, b.GroupWeight(j))
}

// AppendAll does what Append would do at λ = 1 for each of the variables. It is faster, since it fills one slice at a
// time.
func (b *Blocks) AppendAll(p *Grouped, variables []int32) {
	gather := func(dst, part []float64, absent float64) []float64 {
		from := len(dst)
		dst = slices.Grow(dst, len(variables))[:from+len(variables)]
		if len(part) == 1 {
			absent = part[0]
		}
		for n, j := range variables {
			dst[from+n] = absent
			if len(part) > 1 {
				dst[from+n] = part[j]
			}
		}
		return dst
	}
	p.L1 = gather(p.L1, b.Terms.L1, 0)
	p.L2 = gather(p.L2, b.Terms.L2, 0)
	p.Weight = gather(p.Weight, b.Weight, 0)
	p.Lower = gather(p.Lower, b.Terms.Lower, math.Inf(-1))
	p.Upper = gather(p.Upper, b.Terms.Upper, math.Inf(1))
}

// ForWorkingSet returns the penalty itself.
func (b *Blocks) ForWorkingSet() *Blocks { return b }

// ForColumns returns the penalty itself, which takes its proximal steps in any diagonal metric.
func (b *Blocks) ForColumns([]float64) (Family, []float64) { return b, nil }

// AtZero returns the penalty itself, since its weights vanish with λ.
func (b *Blocks) AtZero() *Blocks { return b }

// LambdaMax returns the largest of the finite Thresholds. It overwrites the gradient.
func (b *Blocks) LambdaMax(gradient []float64) (lambda float64) {
	b.Thresholds(gradient, 0)
	for _, threshold := range gradient {
		if threshold > lambda && !math.IsInf(threshold, 1) {
			lambda = threshold
		}
	}
	return lambda
}

// Thresholds replaces each entry of the loss's gradient by the λ below which that entry would move its variable from
// where an infinite λ holds it. The threshold is +Inf for a variable with no L1 term, and 0 if the gradient is 0 or
// pushes the variable against a bound. The members of a group share one threshold, which is set to 0 without being
// computed if it is clearly below least.
func (b *Blocks) Thresholds(grad []float64, least float64) {
	bounded := b.Bounded()
	groupOf, l1 := b.GroupOf, b.L1[:len(grad)]
	for j, g := range grad {
		switch {
		case !bounded && groupOf == nil && l1[j] != 0: // the usual case, with no test of g, which would be unpredictable
			grad[j] = math.Abs(g) / l1[j]
		case g == 0 || groupOf != nil && groupOf[j] >= 0: // the groups are done below
			continue
		case bounded && !b.Term(int32(j)).canLeave(-g):
			grad[j] = 0
		default:
			grad[j] = math.Abs(g) / l1[j]
		}
	}
	whole := Grouped{Separable: Separable(b.Terms), Groups: b.Groups}
	for _, members := range b.Members {
		threshold := 0.0
		if b.MayMove(members, grad, least) {
			threshold = whole.Threshold(members, grad)
		}
		for _, j := range members {
			grad[j] = threshold
		}
	}
}

// MayMove reports whether a gradient might move the group with these members away from 0 at λ. It ignores the bounds,
// and errs towards true.
func (b *Blocks) MayMove(members []int32, grad []float64, lambda float64) bool {
	square := 0.0
	for _, j := range members {
		excess := (math.Abs(grad[j]) - lambda*b.L1[j]) / (lambda * b.Weight[j])
		if !(excess < 0) {
			square += excess * excess
		}
	}
	return !(square < 1-1e-9)
}
