package glm

import (
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// bounds returns those of a column, which are 0 if it is left out.
func (o Options) bounds(column int) (lower, upper float64) {
	if math.IsInf(o.factor(column), 1) {
		return 0, 0
	}
	t := penalty.Broadcast(kernel.Separable{Lower: o.Lower, Upper: o.Upper}, column)
	if o.Positive {
		t.Lower = max(t.Lower, 0)
	}
	return t.Lower, t.Upper
}

func (o Options) factor(column int) float64 {
	if o.Factors == nil {
		return 1
	}
	return o.Factors[column]
}

// grouped reports whether a column is a member of a group.
func (o Options) grouped(column int) bool {
	return (o.Groups != nil && o.Groups[column] >= 0 || o.groupsClasses()) && o.factor(column) > 0 && !math.IsInf(o.factor(column), 1)
}

func (o Options) groupsClasses() bool {
	return o.impliedLoss() == MultiTask || o.GroupClasses && o.Loss == Multinomial
}

// forcesCoefficients reports whether some bounds do not hold 0.
func (o Options) forcesCoefficients() bool {
	return slices.ContainsFunc(o.Lower, func(v float64) bool { return v > 0 }) || slices.ContainsFunc(o.Upper, func(v float64) bool { return v < 0 })
}

// checkColumns reports a fault in the options that describe the columns.
func (o Options) checkColumns(columns int) error {
	distinct := min(columns, 1)
	for _, list := range []struct {
		what   string
		length int
		given  bool
	}{
		{"names", len(o.Names), o.Names != nil}, {"penalty factors", len(o.Factors), o.Factors != nil}, {"group numbers", len(o.Groups), o.Groups != nil},
		{"lower bounds", len(o.Lower), len(o.Lower) > 1}, {"upper bounds", len(o.Upper), len(o.Upper) > 1},
	} {
		if list.given && list.length != columns {
			return fmt.Errorf("there are %d %s for %d columns", list.length, list.what, columns)
		}
		distinct = max(distinct, min(list.length, columns))
	}
	for j := range distinct {
		if cause := o.columnFault(j); cause != "" {
			return &design.ColumnError{Column: j, Name: o.name(j), Cause: cause}
		}
	}
	return nil
}

func (o Options) columnFault(j int) string {
	lower, upper := o.bounds(j)
	given := penalty.Broadcast(kernel.Separable{Lower: o.Lower, Upper: o.Upper}, j)
	switch factor, forced := o.factor(j), given.Clamp(0) != 0; {
	case !(factor >= 0):
		return fmt.Sprintf("has the penalty factor %v, which must be 0 or more", factor)
	case factor > 0 && !math.IsInf(factor, 1) && !(factor >= 1e-100 && factor <= 1e100):
		return fmt.Sprintf("has the penalty factor %v, which is outside 1e-100 to 1e100: use 0 or Inf", factor)
	case !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return fmt.Sprintf("has the bounds %v and %v, and no number lies between them", lower, upper)
	case forced && math.IsInf(factor, 1):
		return "is left out by its penalty factor, but its bounds do not allow 0"
	case forced && o.grouped(j):
		return "is in a group, so its bounds must allow 0"
	}
	return ""
}

func (o Options) name(column int) string {
	if o.Names == nil {
		return ""
	}
	return o.Names[column]
}

func (o Options) nameAll(list []Coefficient) {
	for k, c := range list {
		list[k].Name = o.name(c.Index)
	}
}

// unit returns what coefficient j is multiplied by in the penalty.
func (f *fitter) unit(j int) float64 {
	switch size, spread := f.problem.Features.Size(j), f.spread(j); {
	case !f.options.Standardize || size == 0:
		return 1
	case spread > 0:
		return spread
	default: // a constant column, with no intercept to absorb it
		return size
	}
}

// spread returns the standard deviation that the problem's column j is standardised by.
func (f *fitter) spread(j int) float64 {
	switch {
	case f.strata == nil:
		return f.problem.Features.Spread[j]
	case f.options.Survival.StandardizeWithinStrata:
		return f.strata.Within[j]
	}
	return f.strata.Spread[j]
}

// penalised returns the problem with the penalty of an α. Where every variable has the same term, it is held once.
func (f *fitter) penalised(alpha float64) (*problem.Problem, error) {
	var (
		p      kernel.Separable
		groups penalty.Groups
	)
	o, outputs, columns := f.options, f.model.outputs(), len(f.problem.Features.Mean)
	across := o.groupsClasses()
	grouped := (o.Groups != nil || across) && alpha > 0 && o.GroupL1Ratio < 1
	bounded := grouped || o.Positive || len(o.Lower)+len(o.Upper) > 0 || slices.Contains(o.Factors, math.Inf(1))
	add := func(t penalty.Term, weight float64) {
		for range outputs {
			if alpha > 0 {
				p.L1 = append(p.L1, t.L1)
			}
			if alpha < 1 || grouped {
				p.L2 = append(p.L2, t.L2)
			}
			if bounded {
				p.Lower, p.Upper = append(p.Lower, t.Lower), append(p.Upper, t.Upper)
			}
			if grouped {
				groups.Weight = append(groups.Weight, weight)
			}
		}
	}
	if !o.Standardize && o.Factors == nil && !grouped && len(o.Lower) <= 1 && len(o.Upper) <= 1 && outputs == 1 {
		columns = min(columns, 1)
	}
	sizes, place := o.groupSizes(), map[int]int{}
	for j := range columns {
		index, _ := f.column(j)
		factor, unit, weight := o.factor(index), f.unit(j), 0.0
		if math.IsInf(factor, 1) {
			factor = 1 // its bounds hold it at 0
		}
		t := penalty.Term{L1: alpha * factor * unit, L2: (1 - alpha) * factor * unit * unit}
		t.Lower, t.Upper = o.bounds(index)
		group, size := -1-index, 1.0 // a group of its own
		if o.Groups != nil && o.grouped(index) && o.Groups[index] >= 0 {
			group, size = o.Groups[index], sizes[o.Groups[index]]
		}
		if grouped && o.grouped(index) && (size > 1 || across) {
			t.L1, weight = o.GroupL1Ratio*t.L1, (1-o.GroupL1Ratio)*math.Sqrt(size)*t.L1
			each := outputs // how many groups it stands for
			if across {
				each = 1
			}
			if _, known := place[group]; !known {
				place[group], groups.Members = len(groups.Members), append(groups.Members, make([][]int32, each)...)
			}
			for k := range outputs {
				groups.Members[place[group]+k%each] = append(groups.Members[place[group]+k%each], int32(j*outputs+k))
			}
		}
		add(t, weight)
	}
	if outputs > 1 && !o.NoIntercept {
		add(penalty.Term{Lower: math.Inf(-1), Upper: math.Inf(1)}, 0)
	}
	blocks, err := penalty.NewBlocks(p, groups, f.problem.Cols)
	return f.problem.WithPenalty(blocks), err
}

func (o Options) groupSizes() map[int]float64 {
	sizes := map[int]float64{}
	for j, group := range o.Groups {
		if group >= 0 && o.grouped(j) {
			sizes[group]++
		}
	}
	return sizes
}
