package oracle

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/stored"
)

// Equalities is a problem's constraint Cx = d.
type Equalities struct {
	// Target is d, and Start the multipliers to begin with.
	Target, Start []float64
	// Norm2 is ‖C‖² in the metric, from just above.
	Norm2 float64

	linear   linear
	cols     int
	rowSizes []float64 // in the metric; an operator's are all ‖C‖

	excess, pulled, total []float64
}

// Equalities returns the problem's constraint, or nil.
func (o *Oracle) Equalities() *Equalities { return o.equalities }

func newEqualities(o *Oracle, given *core.Equalities, backend blas.Backend) (*Equalities, error) {
	rows := len(given.Target)
	if rows == 0 {
		return nil, errors.New("the equalities have no target")
	}
	if i := slices.IndexFunc(given.Target, func(v float64) bool { return !finite(v) }); i >= 0 {
		return nil, fmt.Errorf("the target of equality %d (counting from 0) is %v", i, given.Target[i])
	}
	e := &Equalities{Target: given.Target, Start: make([]float64, rows), excess: make([]float64, rows)}
	var have int
	switch {
	case (given.Matrix == nil) == (given.Operator == nil):
		return nil, errors.New("the equalities need a matrix or an operator, and not both")
	case given.Operator != nil:
		e.linear = operator{given.Operator, o}
		have, e.cols = given.Operator.Dims()
	default:
		data, err := stored.Of(given.Matrix)
		if err == nil {
			if have, e.cols = data.Dims(); have == rows {
				e.linear, err = design.New(data, slices.Repeat([]float64{1 / float64(rows)}, rows), false, backend)
			}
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

// measure estimates ‖C‖ by power iteration, once the oracle has its metric.
func (e *Equalities) measure(o *Oracle) error {
	if e.cols != o.cols {
		return fmt.Errorf("the equalities have %d columns for %d variables", e.cols, o.cols)
	}
	e.pulled, e.total = make([]float64, o.Dim()), make([]float64, o.Dim())
	v, random := e.pulled[:o.cols], rand.New(rand.NewPCG(1, 1))
	for i := range e.excess {
		e.excess[i] = random.NormFloat64()
	}
	for k, previous := 0, 0.0; k < 200; k, previous = k+1, e.Norm2 {
		floats.Scale(1/floats.Norm(e.excess, 2), e.excess)
		e.linear.MulTrans(v, e.excess)
		floats.Mul(v, o.inverse[:o.cols])
		e.linear.Mul(e.excess, v, 0)
		if e.Norm2 = floats.Norm(e.excess, 2); !(e.Norm2 > previous*(1+1e-4)) {
			break
		}
	}
	if e.Norm2 *= 1.02; e.Norm2 == 0 {
		e.Norm2 = 1
	}
	e.rowSizes = slices.Repeat([]float64{math.Sqrt(e.Norm2)}, len(e.Target))
	if matrix, ok := e.linear.(*design.Matrix); ok {
		matrix.RowSizes(e.rowSizes, o.inverse)
	}
	return o.err
}

// SetMultipliers gives a warm start for the multipliers. Nil leaves them 0.
func (o *Oracle) SetMultipliers(start []float64) error {
	rows := 0
	if o.equalities != nil {
		rows = len(o.equalities.Target)
	}
	switch i := slices.IndexFunc(start, func(v float64) bool { return !finite(v) }); {
	case len(start) == 0:
	case len(start) != rows:
		return fmt.Errorf("the start has %d multipliers for %d equalities", len(start), rows)
	case i >= 0:
		return fmt.Errorf("starting multiplier %d is %v", i, start[i])
	default:
		copy(o.equalities.Start, start)
	}
	return nil
}

// certifyConstrained returns the worst of three relative residuals: of the
// equalities, of stationarity, and of the objective's first-order error
// |multipliers·(Cx − d)|.
func (o *Oracle) certifyConstrained(p *Point, multipliers []float64) Verdict {
	e := o.equalities
	v := Verdict{Objective: o.Objective(p), limit: math.Inf(1)}
	v.Certificate = core.Certificate{Kind: core.Residual, Gap: math.Inf(1), Relative: math.Inf(1)}
	if !finite(v.Objective) {
		return v
	}
	x, grad := p.X[:o.cols], o.Gradient(p)
	e.linear.Mul(e.excess, x, 0)
	floats.Sub(e.excess, e.Target)
	// Where the solution is 0, x has no size of its own to measure by.
	const least = 1e-6
	size, primal := math.Sqrt(o.weightedSquares(x, o.metric[:o.cols])/float64(max(o.cols, 1))), 0.0
	for i, excess := range e.excess {
		scale := math.Abs(e.Target[i])
		if scale == 0 {
			scale = e.rowSizes[i] * max(size, least*o.extent)
		} else {
			// Iterates that run away from clashing targets prove nothing.
			scale = min(max(scale, e.rowSizes[i]*size), scale/least)
		}
		primal = max(primal, ratio(math.Abs(excess), scale))
	}

	e.linear.MulTrans(e.pulled[:o.cols], multipliers)
	floats.AddTo(e.total, grad, e.pulled)
	pull := math.Sqrt(max(o.weightedSquares(grad, o.units), o.weightedSquares(e.pulled, o.units)))
	if o.mapped != nil && o.gradientSize == 0 && pull > 0 && size > 0 {
		o.mappingStep = size / pull // a constant loss gave no step to map by
	}
	dual := ratio(o.residual(p, e.total), max(pull, 1e-3*o.gradientSize))
	worth := max(math.Abs(v.Objective), math.Abs(floats.Dot(multipliers, e.Target)), least*math.Abs(o.Null-v.Objective), least*pull*size)
	v.Certificate.Relative = max(primal, dual, ratio(math.Abs(floats.Dot(multipliers, e.excess)), max(worth, least*math.Abs(o.Null))))
	return v
}
