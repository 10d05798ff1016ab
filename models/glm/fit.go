// Package glm fits penalised linear models and classifiers, certifies them, chooses among
// them by cross-validation, and predicts with them. It solves
//
//	minimise  (1/W) Σ_i w_i ℓ(y_i, a_i·x + b)  +  λ Σ_j p_j (α|x_j| + (1 − α) x_j²/2)
//
// where a_i is row i of the data, y_i is its response and w_i its weight, W = Σ_i w_i, ℓ is the loss, x holds the
// coefficients, b is the intercept, and p_j is column j's penalty factor. λ and α are the lambda and alpha of glmnet, and the
// alpha and l1_ratio of scikit-learn's ElasticNet. Package store saves and loads the models.
//
// A row's linear predictor is a_i·x + b, plus any offset. Exported names call it the link, as glmnet's predict does.
//
// λ_max is the least λ at which every penalised coefficient is 0, and a path is the models at a falling sequence of λs. A
// model is certified, and has the Status core.Optimal, if its duality gap or its optimality residual meets the tolerance.
// A relaxed model mixes the penalised fit with an unpenalised fit of the same columns, and its blend is the penalised
// fit's share. Row metadata is the values that a row has beside its features, such as its weight and its offset.
package glm

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Fit fits the response y to the rows of a, which may be any gonum matrix or
// a matrix from james-bowman/sparse. It changes none of its arguments, and is safe
// to call from many goroutines.
//
// An error means bad input, too little memory, or a panic in any goroutine of the fit; package diagnostic tells the first two apart.
// A fit that ends early, as when ctx is cancelled, returns its best model with a Status other than core.Optimal.
func Fit(ctx context.Context, a mat.Matrix, y []float64, options Options) (*Model, error) {
	return runJob(ctx, a, y, options, options.Check, func(ctx context.Context, j job) (*Model, error) { return j.fit(ctx) })
}

// runJob is the common start of Fit, Path and CrossValidate. It checks the options, sorts them and the data into a job, and
// does the work on that job. The solver's time limit moves into the context, so that it covers all the work and ends on every rank together.
func runJob[T any](ctx context.Context, a mat.Matrix, y []float64, options Options, check func() error, work func(context.Context, job) (T, error)) (T, error) {
	return guarded(a, func() (none T, _ error) {
		if err := check(); err != nil {
			return none, err
		}
		matrix, err := shard.Of(a)
		if err != nil {
			return none, err
		}
		j := options.job(matrix, y)
		limits := drive.Limits{TimeLimit: max(j.settings.solver.TimeLimit, 0)}
		j.settings.solver.TimeLimit -= limits.TimeLimit // a negative limit stays, for the solver to refuse
		ctx, cancel := limits.Context(ctx)
		defer cancel()
		return work(matrix.Ranks.Watch(ctx), j)
	})
}

// guarded runs some work on a matrix. A panic in any goroutine of that work comes back as an error, and so does a
// change to the file that the matrix is mapped from.
func guarded[T any](a mat.Matrix, work func() (T, error)) (T, error) {
	result, err := workers.Guard(work)
	if changed := shard.CheckUnchanged(a); changed != nil {
		var none T
		return none, changed
	}
	return result, err
}

// fit returns the job's model at its one λ.
func (j job) fit(ctx context.Context) (*Model, error) {
	f, err := prepare(ctx, j)
	if err != nil {
		return nil, err
	}
	defer f.release()
	models, err := f.solve(ctx, []float64{j.spec.Penalty.LambdaFor(f.model.LambdaMax)}, &pathLog{})
	if err != nil {
		return nil, err
	}
	if models, err = f.relax(ctx, models, j.spec.Blends(0)); err != nil {
		return nil, err
	}
	f.addBaseline(models[0])
	return models[0], nil
}
