package problem

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
)

// Equalities is a problem's constraint Cx = d. Its Map is C.
type Equalities struct {
	design.Map
	// Target is d, and Start has the multipliers to begin with.
	Target, Start []float64
	// Norm2 estimates ‖C‖², the squared operator norm in the problem's metric, with a small margin on top.
	Norm2 float64
	// RowSizes has the norm of each row of C in the problem's metric. For an operator, whose rows are unknown, every
	// entry is ‖C‖.
	RowSizes []float64

	cols int
}

// newEqualities checks the caller's constraint, except for its number of columns, and returns it without its norms.
func (p *Problem) newEqualities(given *core.Equalities) (*Equalities, error) {
	rows := len(given.Target)
	if rows == 0 {
		return nil, message.New(diagnostic.MissingOption, "the equalities have no target")
	}
	if i := firstNotFinite(given.Target); i >= 0 {
		return nil, message.New(diagnostic.InvalidValue, "the target of equality %d (counting from 0) is %v", message.Row(i), given.Target[i])
	}
	e := &Equalities{Target: given.Target, Start: make([]float64, rows)}
	var mapRows int
	switch {
	case (given.Matrix == nil) == (given.Operator == nil):
		return nil, message.New(diagnostic.InvalidOption, "the equalities need a matrix or an operator, and not both")
	case given.Operator != nil:
		e.Map = operator{given.Operator, p.Faults}
		mapRows, e.cols = given.Operator.Dims()
	default:
		data, err := shard.Of(given.Matrix)
		if err == nil {
			mapRows, e.cols = data.Dims()
		}
		if mapRows == rows {
			e.Map, err = design.New(data, slices.Repeat([]float64{1 / float64(rows)}, rows), false, p.Backend)
		}
		if err != nil {
			return nil, message.Wrap("the equalities: %w", err)
		}
	}
	if mapRows != rows {
		return nil, message.New(diagnostic.Mismatch, "the equalities have %d rows, but their target has %d", mapRows, rows)
	}
	return e, nil
}

// measureEqualities checks that C has a column for each variable, and sets Norm2, by power iteration, and RowSizes. It
// needs the problem's metric.
func (p *Problem) measureEqualities(core.Problem) error {
	e := p.Equalities
	if e == nil {
		return nil
	}
	if e.cols != p.Cols {
		return message.New(diagnostic.Mismatch, "the equalities have %d columns for %d variables", e.cols, p.Cols)
	}
	_, inverse := p.Metric()
	u, v := make([]float64, len(e.Target)), make([]float64, p.Cols)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range u {
		u[i] = random.NormFloat64()
	}
	const mostIterations = 200
	for range mostIterations {
		previous := e.Norm2
		floats.Scale(1/floats.Norm(u, 2), u)
		e.MulTrans(v, u)
		floats.Mul(v, inverse[:p.Cols])
		e.Mul(u, v, 0)
		e.Norm2 = floats.Norm(u, 2)
		if !(e.Norm2 > previous*(1+1e-4)) {
			break
		}
	}
	e.Norm2 = cmp.Or(1.02*e.Norm2, 1)
	e.RowSizes = slices.Repeat([]float64{math.Sqrt(e.Norm2)}, len(e.Target))
	if matrix, ok := e.Map.(*design.Matrix); ok {
		matrix.RowSizes(e.RowSizes, inverse)
	}
	return p.Err()
}

// SetMultipliers sets the multipliers of the equalities that a solve starts from. An empty start leaves them as they
// are, which is 0 at first.
func (p *Problem) SetMultipliers(start []float64) error {
	var multipliers []float64
	if p.Equalities != nil {
		multipliers = p.Equalities.Start
	}
	if len(start) > 0 && len(start) != len(multipliers) {
		return message.New(diagnostic.Mismatch, "the start has %d multipliers for %d equalities", len(start), len(multipliers))
	}
	if i := firstNotFinite(start); i >= 0 {
		return message.New(diagnostic.InvalidOption, "starting multiplier %d is %v", message.Row(i), start[i])
	}
	copy(multipliers, start)
	return nil
}
