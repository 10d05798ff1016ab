package glm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// DefaultPathLength is the number of λs in a path, unless the options say.
const DefaultPathLength = 100

const longestPath = 1_000_000

// PathOptions describe a path. The zero value is a LASSO at 100 values of λ,
// evenly spaced in their logarithm from λ_max down.
type PathOptions struct {
	// Options must leave Lambda and LambdaRatio unset. The solver's time limit is
	// for the whole path, its iteration limit for each λ, and its start for the first.
	Options

	// Count is the number of λs. 0 means DefaultPathLength.
	Count int
	// MinRatio, in (0, 1], is the last λ as a share of λ_max. 0 means 0.01 for data
	// with fewer rows than columns, and otherwise 0.0001.
	MinRatio float64
	// Lambdas gives the λs instead, in any order.
	Lambdas []float64

	// Checkpoint, unless it is nil, keeps the finished models.
	Checkpoint *Checkpoint
}

// Check reports a fault in the options that does not depend on the data.
func (o PathOptions) Check() error {
	switch {
	case o.Lambda != nil || o.LambdaRatio != nil:
		return errors.New("a path takes a list of lambdas or a least ratio, not one lambda")
	case o.Count < 0 || o.Count > longestPath:
		return fmt.Errorf("the number of lambdas is %d, but must be between 1 and %d", o.Count, longestPath)
	case !(o.MinRatio >= 0 && o.MinRatio <= 1):
		return fmt.Errorf("the least lambda ratio is %v, but must be above 0 and at most 1", o.MinRatio)
	case o.OwnLoss != nil && o.Checkpoint != nil:
		return errors.New("a checkpoint cannot describe the caller's own loss")
	case len(o.Lambdas) > 0 && (o.Count != 0 || o.MinRatio != 0):
		return errors.New("give a list of lambdas, or their number and least ratio, not both")
	}
	for _, lambda := range o.Lambdas {
		if err := (Options{Lambda: &lambda}).Check(); err != nil {
			return err
		}
	}
	return o.Options.Check()
}

func (o PathOptions) lambdas(m *Model) []float64 {
	if len(o.Lambdas) > 0 {
		return slices.SortedFunc(slices.Values(o.Lambdas), func(a, b float64) int { return cmp.Compare(b, a) })
	}
	least := 1e-4
	if m.Rows < m.Columns {
		least = 1e-2
	}
	lambdas := make([]float64, cmp.Or(o.Count, DefaultPathLength))
	for k := range lambdas {
		lambdas[k] = m.LambdaMax * math.Pow(cmp.Or(o.MinRatio, least), float64(k)/float64(max(len(lambdas)-1, 1)))
	}
	return lambdas
}

// Path is Fit for many λs, and far cheaper than as many fits. It returns a model for
// each, from the largest λ to the smallest. Each has its own certificate and Status,
// also if the path ends early.
func Path(ctx context.Context, a mat.Matrix, y []float64, options PathOptions) ([]*Model, error) {
	return guarded(a, func() ([]*Model, error) { return fitPath(ctx, a, y, options) })
}

func fitPath(ctx context.Context, a mat.Matrix, y []float64, options PathOptions) ([]*Model, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	ctx, cancel := options.startClock(ctx, a)
	defer cancel()
	f, err := prepare(ctx, a, y, options.Options)
	if err != nil {
		return nil, err
	}
	defer f.release()
	if options.Checkpoint != nil {
		if err := options.Checkpoint.open(options.describe(f.data, y, &f.model, []float64{options.alpha()}, nil), f.data.Ranks); err != nil {
			return nil, err
		}
	}
	defer options.Checkpoint.close()
	models, err := f.solve(ctx, options.lambdas(&f.model), &logged{Checkpoint: options.Checkpoint})
	if err != nil {
		return nil, err
	}
	return f.relax(ctx, models, options.blends(0))
}
