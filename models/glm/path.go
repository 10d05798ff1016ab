package glm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// DefaultPathLength is the number of λs in a path, unless the options give another.
const DefaultPathLength = 100

const longestPath = 1_000_000

// PathOptions describe a path. The zero value is a LASSO at 100 values of λ,
// evenly spaced in their logarithm from λ_max down.
type PathOptions struct {
	// Options must leave Lambda and LambdaRatio unset. The solver's time limit is for the
	// whole path, its iteration limit is for each λ, and its start is for the first λ.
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

// Check returns an error for a fault in the options that does not depend on the data.
func (o PathOptions) Check() error {
	switch {
	case o.Lambda != nil || o.LambdaRatio != nil:
		return invalidOption("a path takes a list of lambdas or a least ratio, not one lambda")
	case o.Count < 0 || o.Count > longestPath:
		return invalidOption("the number of lambdas is %d, but must be between 1 and %d", o.Count, longestPath)
	case !(o.MinRatio >= 0 && o.MinRatio <= 1):
		return invalidOption("the least lambda ratio is %v, but must be above 0 and at most 1", o.MinRatio)
	case o.OwnLoss != nil && o.Checkpoint != nil:
		return invalidOption("a checkpoint cannot describe the caller's own loss")
	case len(o.Lambdas) > 0 && (o.Count != 0 || o.MinRatio != 0):
		return invalidOption("give a list of lambdas, or their number and least ratio, not both")
	}
	for _, lambda := range o.Lambdas {
		if err := (Options{Lambda: &lambda}).Check(); err != nil {
			return err
		}
	}
	return o.Options.Check()
}

// lambdas returns the λs of the path in falling order, given a blank model that has the shape of the data and λ_max.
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

// Path is Fit for many λs, and is far cheaper than a separate fit for each. It returns a model for each λ, from the
// largest λ to the smallest. Each model has its own certificate and Status, even if the path ends early.
func Path(ctx context.Context, a mat.Matrix, y []float64, options PathOptions) ([]*Model, error) {
	return runJob(ctx, a, y, options.Options, options.Check, func(ctx context.Context, j job) ([]*Model, error) { return fitPath(ctx, j, options) })
}

// fitPath runs a checked job. It reads the options only for the λs and the checkpoint.
func fitPath(ctx context.Context, j job, options PathOptions) ([]*Model, error) {
	f, err := prepare(ctx, j)
	if err != nil {
		return nil, err
	}
	defer f.release()
	if err := options.openCheckpoint(j, &f.model, []float64{j.spec.Penalty.Alpha()}, nil); err != nil {
		return nil, err
	}
	defer options.Checkpoint.close()
	models, err := f.solve(ctx, options.lambdas(&f.model), &pathLog{checkpoint: options.Checkpoint})
	if err != nil {
		return nil, err
	}
	return f.relax(ctx, models, j.spec.Blends(0))
}
