package penalty

import (
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Blocks is the convex.Family of a penalty that is a sum over single variables and groups of
// them. That lets a solver, or a certificate, work on some of the variables alone.
type Blocks struct {
	// Terms and Groups are those of λ = 1. Terms is as Broadcast takes it.
	Terms kernel.Separable
	Groups
	// L1 has every variable's. GroupOf has each one's group or −1, and is nil without groups.
	L1      []float64
	GroupOf []int32
	// Forced lists the variables whose bounds do not hold 0.
	Forced []int32

	largest, leastRidge float64 // of the weights
}

// NewBlocks checks a penalty on n variables. It shares the slices.
func NewBlocks(terms kernel.Separable, groups Groups, n int) (*Blocks, error) {
	names := [...]string{"L1", "L2", "Lower", "Upper"}
	for k, part := range [...][]float64{terms.L1, terms.L2, terms.Lower, terms.Upper} {
		if len(part) > 1 && len(part) != n {
			return nil, fmt.Errorf("the penalty's %s has %d values for %d variables", names[k], len(part), n)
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
	for j := range b.distinct() {
		t := b.Term(j)
		if !(t.L1 >= 0 && t.L2 >= 0) || math.IsInf(max(t.L1, t.L2), 0) {
			return nil, fmt.Errorf("variable %d has the penalty weights L1 = %v and L2 = %v, but they must be finite and not negative", j, t.L1, t.L2)
		}
		if !(t.Lower <= t.Upper) || math.IsInf(t.Lower, 1) || math.IsInf(t.Upper, -1) {
			return nil, fmt.Errorf("variable %d has the bounds %v and %v, and no number lies between them", j, t.Lower, t.Upper)
		}
		b.largest, b.leastRidge = max(b.largest, t.L1, t.L2, b.GroupWeight(j)), min(b.leastRidge, t.L2)
	}
	b.Forced = b.where(func(j int32) bool { return b.Term(j).Clamp(0) != 0 })
	return b, nil
}

// distinct returns how many variables need a look: one, if they all have the same term.
func (b *Blocks) distinct() int32 {
	t := b.Terms
	return int32(min(len(b.L1), max(1, len(t.L1), len(t.L2), len(t.Lower), len(t.Upper), len(b.GroupOf))))
}

// where lists the variables whose penalty passes a test.
func (b *Blocks) where(test func(j int32) bool) (variables []int32) {
	if b.distinct() == 1 && !test(0) {
		return nil
	}
	for j := range int32(len(b.L1)) {
		if test(j) {
			variables = append(variables, j)
		}
	}
	return variables
}

// Term returns variable j's at λ = 1, and GroupWeight its weight in its group, or 0.
func (b *Blocks) Term(j int32) Term { return Broadcast(b.Terms, int(j)) }

func (b *Blocks) GroupWeight(j int32) float64 {
	if b.Members == nil {
		return 0
	}
	return b.Weight[j]
}

// Bounded reports whether any variable may have a bound.
func (b *Blocks) Bounded() bool { return len(b.Terms.Lower)+len(b.Terms.Upper) > 0 }

// Check reports a λ at which a weight overflows.
func (b *Blocks) Check(lambda float64) error {
	if math.IsInf(lambda*b.largest, 0) {
		return fmt.Errorf("lambda is %v, which makes a weight of the penalty too large for a float64", lambda)
	}
	return nil
}

func (b *Blocks) Unpenalised(lambda float64) (variables []int32, anyPenalised bool) {
	return b.where(func(j int32) bool {
		t := b.Term(j)
		return lambda*max(t.L1, t.L2, b.GroupWeight(j)) == 0 && (t.open(1) || t.open(-1))
	}), lambda*b.largest > 0
}

// Slight returns the variables that can go on for ever against no more than a slope times their size,
// plus a curvature times its square. That includes the Unpenalised ones.
func (b *Blocks) Slight(lambda float64, sizes []float64, slope, curvature float64) (variables []int32) {
	l1 := b.L1[:len(sizes)]
	for at, size := range sizes {
		if lambda*l1[at] > slope*size || len(b.Terms.L2) == 1 && lambda*b.Terms.L2[0] > curvature*size*size {
			continue
		}
		j := int32(at)
		if t := b.Term(j); lambda*b.GroupWeight(j) <= slope*size && lambda*t.L2 <= curvature*size*size && (t.open(1) || t.open(-1)) {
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

// Append adds variable j's term at λ to a penalty on some variables. The caller lists the groups.
func (b *Blocks) Append(p *Grouped, lambda float64, j int32) {
	p.Append(b.Term(j), lambda, b.GroupWeight(j))
}

// AppendAll is Append at λ = 1 for many variables, a part at a time.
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
	p.L1, p.L2, p.Weight = gather(p.L1, b.Terms.L1, 0), gather(p.L2, b.Terms.L2, 0), gather(p.Weight, b.Weight, 0)
	p.Lower, p.Upper = gather(p.Lower, b.Terms.Lower, math.Inf(-1)), gather(p.Upper, b.Terms.Upper, math.Inf(1))
}

// ForWorkingSet returns the penalty itself.
func (b *Blocks) ForWorkingSet() *Blocks { return b }

// ForColumns returns the penalty itself, which takes its proximal steps in any diagonal metric.
func (b *Blocks) ForColumns([]float64) (Family, []float64) { return b, nil }

// AtZero returns the penalty itself, since its weights vanish with λ.
func (b *Blocks) AtZero() *Blocks { return b }

// LambdaMax returns the largest of the finite Thresholds.
func (b *Blocks) LambdaMax(gradient []float64) (lambda float64) {
	b.Thresholds(gradient, 0)
	for _, threshold := range gradient {
		if threshold > lambda && !math.IsInf(threshold, 1) {
			lambda = threshold
		}
	}
	return lambda
}

// Thresholds replaces each entry of a gradient by the λ below which it would move its variable
// from where an infinite λ holds it. That is +Inf with no L1 term, and 0 against a bound. The
// members of a group share one, which counts as 0 if it is clearly below least.
func (b *Blocks) Thresholds(grad []float64, least float64) {
	bounded, groupOf, l1 := b.Bounded(), b.GroupOf, b.L1[:len(grad)]
	for j, g := range grad {
		switch {
		case g == 0 || groupOf != nil && groupOf[j] >= 0:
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

// MayMove reports whether a gradient might move a group from 0 at λ. It ignores the bounds.
func (b *Blocks) MayMove(members []int32, grad []float64, lambda float64) bool {
	square := 0.0
	for _, j := range members {
		if excess := (math.Abs(grad[j]) - lambda*b.L1[j]) / (lambda * b.Weight[j]); !(excess < 0) {
			square += excess * excess
		}
	}
	return !(square < 1-1e-9)
}
