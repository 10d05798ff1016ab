package spec

import (
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// DefaultLambdaRatio is the share of λ_max that is used when no λ is given.
const DefaultLambdaRatio = 0.01

// Penalty describes the penalty and the bounds on the coefficients. glm.Options documents each field for users.
type Penalty struct {
	// At most one of Lambda and LambdaRatio is set. A path sets neither.
	Lambda      *float64 `json:"lambda,omitempty"`
	LambdaRatio *float64 `json:"lambda_ratio,omitempty"`
	L1Ratio     *float64 `json:"l1_ratio,omitempty"`

	Standardize bool `json:"standardize,omitempty"`
	// WithinStrata makes Standardize take each column's standard deviation about the means of a Cox model's strata.
	WithinStrata bool `json:"within_strata,omitempty"`

	Positive bool               `json:"positive,omitempty"`
	Lower    PerColumn[float64] `json:"lower,omitempty"`
	Upper    PerColumn[float64] `json:"upper,omitempty"`

	Factors      PerColumn[float64] `json:"factors,omitempty"`
	Groups       PerColumn[int]     `json:"groups,omitempty"`
	GroupL1Ratio float64            `json:"group_l1_ratio,omitempty"`
	GroupClasses bool               `json:"group_classes,omitempty"`

	SlopeFDR float64 `json:"slope_fdr,omitempty"`
	Fusion   float64 `json:"fusion,omitempty"`
}

// Alpha returns α, the L1 share of the penalty.
func (p Penalty) Alpha() float64 { return valueOr(p.L1Ratio, 1) }

// LambdaFor returns the λ of a single fit, given λ_max.
func (p Penalty) LambdaFor(lambdaMax float64) float64 {
	return valueOr(p.Lambda, valueOr(p.LambdaRatio, DefaultLambdaRatio)*lambdaMax)
}

// check returns an error for a fault that does not depend on the data. manyOutputs says that each column has a
// coefficient for several classes or responses.
func (p Penalty) check(manyOutputs bool) error {
	switch {
	case p.Lambda != nil && p.LambdaRatio != nil:
		return invalid("give lambda or a lambda ratio, not both")
	case !isAmount(valueOr(p.Lambda, 0)):
		return invalid("lambda is %v, but must be finite and not negative", *p.Lambda)
	case !isAmount(valueOr(p.LambdaRatio, 0)):
		return invalid("the lambda ratio is %v, but must be finite and not negative", *p.LambdaRatio)
	case !isShare(p.Alpha()):
		return invalid("the L1 ratio is %v, but must be between 0 and 1", p.Alpha())
	case !isShare(p.GroupL1Ratio):
		return invalid("the groups' L1 ratio is %v, but must be between 0 and 1", p.GroupL1Ratio)
	}
	return p.checkKind(manyOutputs)
}

// isAmount reports whether a number is finite and not negative.
func isAmount(v float64) bool { return v >= 0 && !math.IsInf(v, 0) }

// CheckColumns returns an error for a fault in the lists that have a value for each column, given the number of columns. nameOf
// returns a column's name, or "".
func (p Penalty) CheckColumns(columns int, nameOf func(column int) string) error {
	distinct := min(columns, 1) // how many columns need a look
	for _, list := range []struct {
		plural string
		length int
		given  bool
	}{
		{"penalty factors", len(p.Factors), p.Factors != nil},
		{"group numbers", len(p.Groups), p.Groups != nil},
		{"lower bounds", len(p.Lower), len(p.Lower) > 1},
		{"upper bounds", len(p.Upper), len(p.Upper) > 1},
	} {
		if list.given && list.length != columns {
			return message.New(diagnostic.Mismatch, "there are %d %s for %d columns", list.length, list.plural, columns)
		}
		distinct = max(distinct, min(list.length, columns))
	}
	for j := range distinct {
		if cause := p.columnFault(j); cause != "" {
			return &design.ColumnError{Column: j, Name: nameOf(j), Cause: cause, Code: diagnostic.InvalidOption}
		}
	}
	return nil
}

// columnFault returns the end of a sentence about what is wrong with column j's factor or bounds, or "".
func (p Penalty) columnFault(j int) string {
	lower, upper := p.Bounds(j)
	factor := p.factor(j)
	excludesZero := p.givenBounds(j).Clamp(0) != 0
	switch {
	case !(factor >= 0):
		return fmt.Sprintf("has the penalty factor %v, which must be 0 or more", factor)
	case p.isPenalised(j) && !(factor >= 1e-100 && factor <= 1e100):
		return fmt.Sprintf("has the penalty factor %v, which is outside 1e-100 to 1e100: use 0 or Inf", factor)
	case !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return fmt.Sprintf("has the bounds %v and %v, and no number lies between them", lower, upper)
	case excludesZero && p.isLeftOut(j):
		return "is left out by its penalty factor, but its bounds do not allow 0"
	case excludesZero && p.isGrouped(j):
		return "is in a group, so its bounds must allow 0"
	}
	return ""
}

// Bounds returns the bounds on a column's coefficients. Both are 0 for a column that is left out.
func (p Penalty) Bounds(column int) (lower, upper float64) {
	if p.isLeftOut(column) {
		return 0, 0
	}
	given := p.givenBounds(column)
	if p.Positive {
		return max(given.Lower, 0), given.Upper
	}
	return given.Lower, given.Upper
}

// givenBounds returns a term that has only the column's Lower and Upper.
func (p Penalty) givenBounds(column int) penalty.Term {
	return penalty.Broadcast(kernel.Separable{Lower: p.Lower, Upper: p.Upper}, column)
}

func (p Penalty) hasBounds() bool { return len(p.Lower)+len(p.Upper) > 0 }

func (p Penalty) factor(column int) float64 {
	if p.Factors == nil {
		return 1
	}
	return p.Factors[column]
}

func (p Penalty) isLeftOut(column int) bool   { return math.IsInf(p.factor(column), 1) }
func (p Penalty) isPenalised(column int) bool { return p.factor(column) > 0 && !p.isLeftOut(column) }

// isInGroup reports whether a column is a member of one of the Groups.
func (p Penalty) isInGroup(column int) bool {
	return p.Groups != nil && p.Groups[column] >= 0 && p.isPenalised(column)
}

// isGrouped reports whether a column's coefficients are in a group: one of the Groups, or the group of the column's own classes.
func (p Penalty) isGrouped(column int) bool {
	return p.isInGroup(column) || p.GroupClasses && p.isPenalised(column)
}

// LeavesColumnsFree reports whether a fit has columns with no penalty.
func (p Penalty) LeavesColumnsFree() bool {
	return p.Lambda != nil && *p.Lambda == 0 || slices.Contains(p.Factors, 0)
}

// CanDropEmptyColumns reports whether a column of zeros is sure to get a coefficient of 0, and to change nothing about the other columns.
func (p Penalty) CanDropEmptyColumns() bool {
	excludesZero := slices.ContainsFunc(p.Lower, func(v float64) bool { return v > 0 }) || slices.ContainsFunc(p.Upper, func(v float64) bool { return v < 0 })
	return !excludesZero && !p.CouplesColumns()
}

// BoundsOnly returns the specification of no penalty on some of the columns, which keep their bounds.
func (p Penalty) BoundsOnly(columns []int32) Penalty {
	bounds := Penalty{Lambda: new(0.0), L1Ratio: p.L1Ratio, Standardize: p.Standardize, WithinStrata: p.WithinStrata, GroupClasses: p.GroupClasses, Positive: p.Positive}
	if !p.hasBounds() {
		return bounds
	}
	for _, j := range columns {
		lower, upper := p.Bounds(int(j))
		bounds.Lower, bounds.Upper = append(bounds.Lower, lower), append(bounds.Upper, upper)
	}
	return bounds
}
