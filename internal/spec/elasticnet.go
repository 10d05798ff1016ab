package spec

import (
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// elasticNet is Σ_j p_j (α|x_j| + (1 − α) x_j²/2), with any bounds. Within a group, a norm takes the place of some or all of the L1 term.
var elasticNet = kind{
	name:  "the elastic net",
	build: buildElasticNet,

	describe: func(_ Penalty, alpha float64) string {
		switch alpha {
		case 1:
			return "LASSO"
		case 0:
			return "ridge"
		}
		return fmt.Sprintf("elastic net with α = %g", alpha)
	},
}

// blocksBuilder collects the terms and the groups of an elastic net, a column at a time. It leaves out each list that the
// penalty does not need, since the kernels then skip that part.
type blocksBuilder struct {
	Penalty
	variables Variables
	alpha     float64

	hasGroups, isBounded bool
	// groupSizes counts the columns in each of the caller's groups.
	groupSizes map[int]float64
	// firstMembers gives, for each of the caller's groups, the position of its first list in groups.Members.
	firstMembers map[int]int

	terms  kernel.Separable
	groups penalty.Groups
}

func buildElasticNet(p Penalty, alpha float64, v Variables) (penalty.Family, error) {
	b := &blocksBuilder{Penalty: p, variables: v, alpha: alpha, groupSizes: map[int]float64{}, firstMembers: map[int]int{}}
	b.hasGroups = (p.Groups != nil || p.GroupClasses) && alpha > 0 && p.GroupL1Ratio < 1
	b.isBounded = b.hasGroups || p.Positive || p.hasBounds() || slices.Contains(p.Factors, math.Inf(1))
	for column, group := range p.Groups {
		if p.isInGroup(column) {
			b.groupSizes[group]++
		}
	}
	columns := v.Columns
	if b.allTermsAreEqual() { // the penalty then holds that term once
		columns = min(columns, 1)
	}
	for j := range columns {
		b.addColumn(j)
	}
	if v.HasIntercepts {
		b.addVariables(penalty.Term{Lower: math.Inf(-1), Upper: math.Inf(1)}, 0)
	}
	return penalty.NewBlocks(b.terms, b.groups, v.count())
}

func (b *blocksBuilder) allTermsAreEqual() bool {
	sharesBounds := len(b.Lower) <= 1 && len(b.Upper) <= 1
	sharesWeights := !b.Standardize && b.Factors == nil
	return sharesBounds && sharesWeights && !b.hasGroups && b.variables.Outputs == 1
}

// addColumn adds the term of each coefficient of the problem's column j.
func (b *blocksBuilder) addColumn(j int) {
	index, unit := b.variables.Index(j), b.variables.Unit(j)
	factor := b.factor(index)
	if b.isLeftOut(index) {
		factor = 1 // its bounds hold it at 0
	}
	term := penalty.Term{L1: b.alpha * factor * unit, L2: (1 - b.alpha) * factor * unit * unit}
	term.Lower, term.Upper = b.Bounds(index)

	group, size := -1-index, 1.0 // a number that no other column has, for a group of the column's own classes
	if b.isInGroup(index) {
		group, size = b.Groups[index], b.groupSizes[b.Groups[index]]
	}
	groupWeight := 0.0
	if hasSeveralMembers := size > 1 || b.GroupClasses; b.hasGroups && b.isGrouped(index) && hasSeveralMembers {
		groupWeight = (1 - b.GroupL1Ratio) * math.Sqrt(size) * term.L1
		term.L1 *= b.GroupL1Ratio
		b.join(j, group)
	}
	b.addVariables(term, groupWeight)
}

// join makes the variables of column j members of one of the caller's groups. That group is one list of members
// if it covers all the classes, and otherwise one list for each class.
func (b *blocksBuilder) join(j, group int) {
	outputs := b.variables.Outputs
	lists := outputs
	if b.GroupClasses {
		lists = 1
	}
	first, known := b.firstMembers[group]
	if !known {
		first = len(b.groups.Members)
		b.firstMembers[group] = first
		b.groups.Members = append(b.groups.Members, make([][]int32, lists)...)
	}
	for k := range outputs {
		members := &b.groups.Members[first+k%lists]
		*members = append(*members, int32(j*outputs+k))
	}
}

// addVariables adds one variable for each output, all with the same term and the same weight in their group.
func (b *blocksBuilder) addVariables(term penalty.Term, groupWeight float64) {
	for range b.variables.Outputs {
		if b.alpha > 0 {
			b.terms.L1 = append(b.terms.L1, term.L1)
		}
		if b.alpha < 1 || b.hasGroups {
			b.terms.L2 = append(b.terms.L2, term.L2)
		}
		if b.isBounded {
			b.terms.Lower, b.terms.Upper = append(b.terms.Lower, term.Lower), append(b.terms.Upper, term.Upper)
		}
		if b.hasGroups {
			b.groups.Weight = append(b.groups.Weight, groupWeight)
		}
	}
}
