// Package glm fits penalised linear and logistic models, and certifies them.
// It solves
//
//	minimise  (1/W) Σ_i w_i ℓ(y_i, a_i·x + b)  +  λ Σ_j (α|x_j| + (1 − α) x_j²/2)
//
// where W = Σ_i w_i. These are the λ and α of glmnet, and the alpha and
// l1_ratio of scikit-learn's ElasticNet.
package glm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/design"
	"github.com/reprise-opt/reprise/internal/workset"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// Fit fits the response y to the rows of a, which may be any gonum matrix or
// one from james-bowman/sparse. It changes none of its arguments, and is safe
// to call from many goroutines.
//
// An error means bad input. A fit that ends early, as when ctx is cancelled,
// returns its best model with a Status other than core.Optimal.
func Fit(ctx context.Context, a mat.Matrix, y []float64, options Options) (*Model, error) {
	models, err := fitAll(ctx, a, y, options, func(m *Model) []float64 { return []float64{options.lambda(m.LambdaMax)} })
	if err != nil {
		return nil, err
	}
	return models[0], nil
}

// fitAll fits a model for each of some λs, which may depend on the data, and must
// not rise.
func fitAll(ctx context.Context, a mat.Matrix, y []float64, options Options, lambdas func(*Model) []float64) ([]*Model, error) {
	began := time.Now()
	f, err := prepare(a, y, options)
	if err != nil {
		return nil, err
	}
	settings := options.Solver
	if settings.Start, err = f.narrow(settings.Start); err != nil {
		return nil, err
	}
	if settings.TimeLimit > 0 {
		settings.TimeLimit = max(settings.TimeLimit-time.Since(began), 1)
	}
	return f.solve(ctx, lambdas(&f.model), settings)
}

// fitter is data that has been checked and measured, ready for any λ.
type fitter struct {
	options Options
	model   Model // all that does not depend on λ
	loss    core.Loss
	matrix  *design.Matrix
	kept    []int32   // the column behind each variable, if empty ones were dropped
	units   []float64 // what each coefficient is multiplied by in the penalty, or one 1
}

func prepare(a mat.Matrix, y []float64, options Options) (*fitter, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	a, err := design.Stored(a)
	if err != nil {
		return nil, err
	}
	f := &fitter{options: options, model: Model{L1Ratio: options.alpha()}}
	f.model.Rows, f.model.Columns = a.Dims()
	if options.Names != nil && len(options.Names) != f.model.Columns {
		return nil, fmt.Errorf("there are %d names for %d columns", len(options.Names), f.model.Columns)
	}
	if f.loss, err = newLoss(&f.model, y, options); err != nil {
		return nil, err
	}
	if stored, ok := a.(*sparse.Matrix); ok && f.model.Columns > stored.NNZ()/8 {
		a, f.kept = stored.Compact()
	}
	loss := f.loss.(convex.Loss)
	slopes, spread, err := f.nullSlopes(loss)
	if err != nil {
		return nil, err
	}
	if f.matrix, err = design.NewPulled(a, loss.Kernel().W, slopes, !options.NoIntercept, options.Solver.Backend); err != nil {
		if fault, ok := errors.AsType[*design.ColumnError](err); ok {
			fault.Column, fault.Name = f.column(fault.Column)
		}
		return nil, err
	}
	f.setUnits()
	f.model.LambdaMax = f.lambdaMax(spread)
	return f, nil
}

// column returns the index and name that the caller knows variable j by.
func (f *fitter) column(j int) (index int, name string) {
	if f.kept != nil {
		j = int(f.kept[j])
	}
	if f.options.Names != nil {
		name = f.options.Names[j]
	}
	return j, name
}

// narrow turns a value for every column into a value for every variable.
func (f *fitter) narrow(start []float64) ([]float64, error) {
	if start == nil {
		return nil, nil
	}
	if len(start) != f.model.Columns {
		return nil, fmt.Errorf("the start has %d values for %d columns", len(start), f.model.Columns)
	}
	x := make([]float64, len(f.matrix.Mean))
	for j := range x {
		if index, _ := f.column(j); f.matrix.Size(j) > 0 {
			x[j] = start[index]
		}
	}
	return x, nil
}

func (f *fitter) setUnits() {
	if f.units = []float64{1}; !f.options.Standardize {
		return
	}
	f.units = make([]float64, len(f.matrix.Spread))
	for j, spread := range f.matrix.Spread {
		switch size := f.matrix.Size(j); {
		case size == 0:
			f.units[j] = 1
		case spread > 0:
			f.units[j] = spread
		default: // a constant column, with no intercept to absorb it
			f.units[j] = size
		}
	}
}

// nullSlopes returns the loss's slopes at the null model, and a bound on their spread.
func (f *fitter) nullSlopes(loss convex.Loss) (slopes []float64, spread float64, err error) {
	z, slopes := make([]float64, f.loss.Dim()), make([]float64, f.loss.Dim())
	if !f.options.NoIntercept {
		intercept, err := loss.BestConstant()
		if err != nil {
			return nil, 0, err
		}
		floats.AddConst(intercept, z)
	}
	spread = math.Sqrt(2 * f.options.Solver.Backend.Kernels().Loss(slopes, z, loss.Kernel()).Value)
	if piecewise, ok := loss.(convex.Piecewise); ok {
		if spread = 1; !f.options.NoIntercept {
			piecewise.Settle(slopes, z)
		}
	}
	return slopes, spread, nil
}

// lambdaMax is the largest feasible pull on any coefficient at the null model.
func (f *fitter) lambdaMax(spread float64) float64 {
	// A pull that is only rounding would give a λ that no gap can resolve.
	noise, largest := 16*convex.Epsilon*spread, 0.0
	for j, g := range f.matrix.Pull {
		if !f.options.Positive {
			g = -math.Abs(g)
		}
		if unit := f.units[min(j, len(f.units)-1)]; -g > largest*unit && -g > noise*f.matrix.Size(j) {
			largest = max(largest, -g/unit)
		}
	}
	return largest / cmp.Or(f.model.L1Ratio, 1e-3)
}

// penalty returns that of λ = 1.
func (f *fitter) penalty() core.Separable {
	var p core.Separable
	for _, unit := range f.units {
		if f.model.L1Ratio > 0 {
			p.L1 = append(p.L1, f.model.L1Ratio*unit)
		}
		if f.model.L1Ratio < 1 {
			p.L2 = append(p.L2, (1-f.model.L1Ratio)*unit*unit)
		}
	}
	if f.options.Positive {
		p.Lower = []float64{0}
	}
	return p
}

func (f *fitter) solve(ctx context.Context, lambdas []float64, settings solvers.Settings) ([]*Model, error) {
	if lambdas[0] >= f.model.LambdaMax && f.model.L1Ratio > 0 {
		settings.Start = nil // the null model is the answer, with exact zeros
	}
	path := workset.Problem{Matrix: f.matrix, Intercept: !f.options.NoIntercept, Loss: f.loss, Penalty: f.penalty(), Lambdas: lambdas}
	solutions, err := solvers.SolvePath(ctx, path, settings)
	if err != nil {
		return nil, err
	}
	models := make([]*Model, len(solutions))
	for k, s := range solutions {
		model := f.model
		model.Lambda, model.Intercept, model.Report = lambdas[k], s.Intercept, s.Report
		model.Coefficients = slices.Grow(model.Coefficients, len(s.Columns))
		for n, j := range s.Columns {
			index, name := f.column(int(j))
			model.Coefficients = append(model.Coefficients, Coefficient{index, name, s.Values[n]})
		}
		models[k] = &model
	}
	return models, nil
}
