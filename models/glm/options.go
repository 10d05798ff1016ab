package glm

import (
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/solvers"
)

// DefaultLambdaRatio is the share of λ_max used when no λ is given.
const DefaultLambdaRatio = spec.DefaultLambdaRatio

// Options describe a fit. The zero value is a LASSO with an intercept at
// λ = 0.01·λ_max, to a tolerance of 1e-6.
//
// The fields say what to fit (the loss and the penalty), give the columns of data that go with the response, and
// say how to run the fit. Where 0 is a meaningful choice, the field is a pointer: write new(0.5).
type Options struct {
	// Loss chooses the loss. If it is empty, Trials imply Binomial, Survival implies Cox, and OtherResponses imply MultiTask. Failing
	// those, the loss is Logistic for a response with two values, Multinomial for a response with more Labels, and otherwise Squared.
	Loss Loss
	// OwnLoss is the caller's own loss, and Loss must then be empty. Such a model predicts its linear predictor, and cannot be saved or checkpointed.
	OwnLoss core.RowLoss
	// LossParameters sets parameters of the loss by name. Each loss's constant says which parameters it has. The
	// parameters below also have fields of their own.
	LossParameters map[string]float64
	// Quantile is τ in (0, 1), for the Quantile loss. The default is 0.5.
	Quantile *float64
	// HuberDelta is δ > 0 in the response's units, for the Huber loss. The default is
	// 1.345 robust standard deviations of the response.
	HuberDelta *float64
	// HuberAuto sets δ to 1.345 robust standard deviations of a first fit's residuals instead.
	HuberAuto bool
	// TweediePower is from 1 to 2, for the Tweedie loss. The default is 1.5.
	TweediePower *float64
	// Offset is added to each row's linear predictor, or is nil. With a log link, it is the logarithm of an exposure. A Multinomial or
	// MultiTask model adds it to the linear predictor of every class or response, which changes none of the classes' probabilities.
	Offset []float64
	// Offsets takes the place of Offset, to give each class or response an offset column of its own. The
	// columns are in the order of Model.Classes or Model.Responses.
	Offsets [][]float64
	// Trials is for the Binomial loss, and may be nil. Each row's response is then a count of successes out of that row's
	// trials, and the trials multiply the row's weight.
	Trials []float64
	// Survival is for the Cox loss.
	Survival Survival
	// OtherResponses holds the responses after the first, for the MultiTask loss. ResponseNames names all the responses, or is nil.
	OtherResponses [][]float64
	ResponseNames  []string

	// Lambda is λ ≥ 0. Larger values give fewer and smaller coefficients.
	Lambda *float64
	// LambdaRatio gives λ as a share of λ_max instead. Set at most one of Lambda and LambdaRatio.
	LambdaRatio *float64
	// L1Ratio is α in [0, 1]: 1 (the default) is the LASSO, and 0 is ridge.
	L1Ratio *float64

	// NoIntercept holds the intercept b at 0.
	NoIntercept bool
	// Standardize penalises each coefficient as if its column had a standard
	// deviation of 1. The coefficients still come back in the data's units.
	Standardize bool
	// Positive keeps every coefficient at 0 or above.
	Positive bool

	// Factors holds each column's penalty factor p ≥ 0, or is nil for ones. A factor of 0 leaves a column without a
	// penalty, and +Inf leaves the column out. The factors are not rescaled.
	Factors []float64
	// Lower and Upper bound the coefficients, in the data's units. Each holds a value for
	// every column, or one value for all the columns, or is nil.
	Lower, Upper []float64
	// Groups holds a number for each column, or is nil. The columns that share a number enter
	// the model together, and a negative number stands for no group. In a group of m columns,
	// Σ p|x| becomes (1 − τ)·√m·‖p∘x‖ + τ·Σ p|x|. Columns whose factor is 0 or +Inf do not
	// count as members. With many classes, each class has its own groups.
	Groups []int
	// GroupL1Ratio is the τ in [0, 1] of the penalty on Groups: 0 is the group LASSO, and above 0 the sparse-group LASSO.
	GroupL1Ratio float64
	// GroupClasses makes a column enter a Multinomial model for all the classes or for none, as a column always does for the
	// responses of a MultiTask model. |x_j| becomes the norm of the column's coefficients, and each of the Groups covers all the
	// classes. A GroupL1Ratio above 0 lets single coefficients of a column be 0.
	GroupClasses bool

	// SlopeFDR, in (0, 1), gives SLOPE (Bogdan and others 2015). Σ|x_j| becomes Σ_k Φ⁻¹(1 − k·SlopeFDR/2p)·|x|_(k), where p
	// is the number of coefficients, |x|_(k) is the k-th largest in absolute value, and Φ is the standard normal
	// distribution function.
	// Fusion ≥ 0 gives the fused LASSO instead, by adding λ·Fusion·Σ|x_{j+1} − x_j|. Both penalties work with Positive, but
	// not with Factors, Lower, Upper, Groups, or several classes or responses.
	SlopeFDR, Fusion float64

	// Relax refits the columns that have a non-zero coefficient, with no penalty (Meinshausen 2007). The model is then
	// Blend times the first fit, plus 1 − Blend times the second. If Blend is nil, CrossValidate chooses it, and Fit and Path take 0.
	Relax bool
	Blend *float64

	// Weights holds each row's w ≥ 0, or is nil for ones.
	Weights []float64
	// ClassWeights multiplies the weights of the rows of each class. Its keys are values of the response.
	ClassWeights map[float64]float64
	// BalanceClasses first scales the weights so that every class has the same total.
	BalanceClasses bool

	// Names holds each column's name, or is nil. Coefficients and errors
	// carry the names.
	Names []string
	// Labels, unless it is nil, says that the response holds positions in this list of classes.
	Labels []string

	// Start is a model with the same columns to start from, or nil. It changes the time,
	// and not the answer.
	Start *Model
	// Solver chooses the method, the back end and when to stop.
	Solver solvers.Settings
	// MemoryLimit is the number of bytes that the data and the solve may take together, not counting a mapped file. The default is what the
	// system has available. Cross-validation runs fewer fits at once to stay within the limit. A job that cannot stay within it is an error.
	MemoryLimit int64
}

// Check returns an error for a fault in the options that does not depend on the data. Fit
// calls it; a caller can too, before loading anything large.
func (o Options) Check() error {
	if err := o.checkOverlaps(); err != nil {
		return err
	}
	return o.job(nil, nil).check()
}
