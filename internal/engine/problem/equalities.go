package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
)

// Equalities is a problem's constraint Cx = d.
type Equalities struct {
	design.Map
	// Target is d, and Start the multipliers to begin with.
	Target, Start []float64
	// Norm2 is ‖C‖² in the metric, from just above.
	Norm2 float64
	// RowSizes holds each row's norm in the metric. An operator's are all ‖C‖.
	RowSizes []float64

	cols int
}

func (p *Problem) newEqualities(given *core.Equalities) (*Equalities, error) {
	rows := len(given.Target)
	if rows == 0 {
		return nil, errors.New("the equalities have no target")
	}
	if i := firstNotFinite(given.Target); i >= 0 {
		return nil, fmt.Errorf("the target of equality %d (counting from 0) is %v", i, given.Target[i])
	}
	e := &Equalities{Target: given.Target, Start: make([]float64, rows)}
	var have int
	switch {
	case (given.Matrix == nil) == (given.Operator == nil):
		return nil, errors.New("the equalities need a matrix or an operator, and not both")
	case given.Operator != nil:
		e.Map = operator{given.Operator, p.Faults}
		have, e.cols = given.Operator.Dims()
	default:
		data, err := shard.Of(given.Matrix)
		if err == nil {
			have, e.cols = data.Dims()
		}
		if have == rows {
			e.Map, err = design.New(data, slices.Repeat([]float64{1 / float64(rows)}, rows), false, p.Backend)
		}
		if err != nil {
			return nil, fmt.Errorf("the equalities: %w", err)
		}
	}
	if have != rows {
		return nil, fmt.Errorf("the equalities have %d rows, but their target has %d", have, rows)
	}
	return e, nil
}

// measureEqualities estimates ‖C‖ by power iteration.
func (p *Problem) measureEqualities(core.Problem) error {
	e := p.Equalities
	if e == nil {
		return nil
	}
	if e.cols != p.Cols {
		return fmt.Errorf("the equalities have %d columns for %d variables", e.cols, p.Cols)
	}
	_, inverse := p.Metric()
	u, v, random := make([]float64, len(e.Target)), make([]float64, p.Cols), rand.New(rand.NewPCG(1, 1))
	for i := range u {
		u[i] = random.NormFloat64()
	}
	for k, previous := 0, 0.0; k < 200; k, previous = k+1, e.Norm2 {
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

// SetMultipliers gives a warm start for those of the equalities. Nil leaves them 0.
func (p *Problem) SetMultipliers(start []float64) error {
	var own []float64
	if p.Equalities != nil {
		own = p.Equalities.Start
	}
	if len(start) > 0 && len(start) != len(own) {
		return fmt.Errorf("the start has %d multipliers for %d equalities", len(start), len(own))
	}
	if i := firstNotFinite(start); i >= 0 {
		return fmt.Errorf("starting multiplier %d is %v", i, start[i])
	}
	copy(own, start)
	return nil
}
