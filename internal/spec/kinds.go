package spec

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/message"
)

// kind is one form of penalty, which some fields of a Penalty choose. Each kind has a file of its own.
type kind struct {
	// name is the kind's name in a sentence.
	name string
	// isChosen reports whether the specification asks for this kind.
	isChosen func(Penalty) bool
	// check, unless it is nil, reports a value or an option that the kind cannot take.
	check func(p Penalty, manyOutputs bool) error
	// couplesColumns says that each coefficient's penalty depends on the order or the number of all the columns.
	couplesColumns bool
	// build returns the penalty for λ = 1.
	build func(p Penalty, alpha float64, v Variables) (penalty.Family, error)
	// describe returns the name of the penalty in a report, with its parameters.
	describe func(p Penalty, alpha float64) string
}

// kinds lists the forms of penalty that replace the elastic net, which is the default.
var kinds = []*kind{&slope, &fused}

// Variables describes the variables of a prepared problem to the builder of its penalty. Column j has the variables from j·Outputs
// to (j+1)·Outputs − 1. With several outputs, any intercepts come last, as one more column.
type Variables struct {
	// Columns counts the columns of the problem's matrix, which may lack the empty columns of the data. Outputs counts the classes or
	// responses that each column has a coefficient for.
	Columns, Outputs int
	// HasIntercepts says that the variables end with an intercept for each output.
	HasIntercepts bool
	// Index returns the position in the caller's data of the problem's column j.
	Index func(j int) int
	// Unit returns what column j's coefficients are multiplied by in the penalty, which is 1 unless the columns are standardised.
	Unit func(j int) float64
}

// count returns the number of variables.
func (v Variables) count() int {
	if v.HasIntercepts {
		return (v.Columns + 1) * v.Outputs
	}
	return v.Columns * v.Outputs
}

// units returns the Unit of every column.
func (v Variables) units() []float64 {
	units := make([]float64, v.Columns)
	for j := range units {
		units[j] = v.Unit(j)
	}
	return units
}

// Build returns the penalty for λ = 1 and the given α. The specification must have passed Check and CheckColumns.
func (p Penalty) Build(alpha float64, v Variables) (penalty.Family, error) {
	if v.Columns == 0 { // there is no coefficient to sort or to fuse
		return elasticNet.build(p, alpha, v)
	}
	return p.kind().build(p, alpha, v)
}

// Describe returns the name of the penalty in a report, such as "elastic net with α = 0.5".
func (p Penalty) Describe(alpha float64) string { return p.kind().describe(p, alpha) }

// CouplesColumns reports whether each coefficient's penalty depends on the order or the number of all the columns.
func (p Penalty) CouplesColumns() bool { return p.kind().couplesColumns }

func (p Penalty) kind() *kind {
	if at := slices.IndexFunc(kinds, func(k *kind) bool { return k.isChosen(p) }); at >= 0 {
		return kinds[at]
	}
	return &elasticNet
}

func (p Penalty) checkKind(manyOutputs bool) error {
	chosen := p.kind()
	for _, other := range kinds {
		if other != chosen && other.isChosen(p) {
			return invalid("choose %s or %s, not both", chosen.name, other.name)
		}
	}
	if chosen.check == nil {
		return nil
	}
	return chosen.check(p, manyOutputs)
}

// checkNorm is the check for a kind that is a penalty.Norm, which treats all the coefficients alike. Of the bounds, such a kind takes only Positive.
func (p Penalty) checkNorm(name string, manyOutputs bool) error {
	if p.Factors != nil || p.Groups != nil || p.hasBounds() || manyOutputs {
		return invalid("%s takes no factors, bounds or groups, and one coefficient for each column (%s works with it)", name, message.Option("Positive"))
	}
	return nil
}
