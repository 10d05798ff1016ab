package glm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/solvers"
)

// DefaultLambdaRatio is the share of λ_max used when no λ is given.
const DefaultLambdaRatio = 0.01

// Options describe a fit. The zero value is a LASSO with an intercept at
// λ = 0.01·λ_max, to a tolerance of 1e-6.
//
// Where 0 is a meaningful choice the field is a pointer: write new(0.5).
type Options struct {
	// Loss, if empty, is Logistic for a response with two values, Multinomial for
	// one with more Labels, and Squared for any other, unless Trials, Survival or OtherResponses imply theirs.
	Loss Loss
	// OwnLoss is the caller's own, with the Loss left empty. Such a model predicts its link, and cannot be saved or checkpointed.
	OwnLoss core.RowLoss
	// Quantile is τ in (0, 1), for the Quantile loss. The default is 0.5.
	Quantile *float64
	// HuberDelta is δ > 0 in the response's units, for the Huber loss. The default is
	// 1.345 robust standard deviations of the response.
	HuberDelta *float64
	// HuberAuto sets δ to 1.345 robust standard deviations of a first fit's residuals instead.
	HuberAuto bool
	// TweediePower is from 1 to 2, for the Tweedie loss. The default is 1.5.
	TweediePower *float64
	// Offset is added to each row's link, or is nil. With a log link, it is the logarithm of an exposure.
	Offset []float64
	// Trials, unless it is nil, says for the Binomial loss how many each row's response counts the successes of.
	// They multiply its weight.
	Trials []float64
	// Survival is for the Cox loss.
	Survival Survival
	// OtherResponses are those after the first, for the MultiTask loss. ResponseNames names them all, or is nil.
	OtherResponses [][]float64
	ResponseNames  []string

	// Lambda is λ ≥ 0. Larger values give fewer and smaller coefficients.
	Lambda *float64
	// LambdaRatio gives λ as a share of λ_max instead. Set at most one.
	LambdaRatio *float64
	// L1Ratio is α in [0, 1]: 1 (the default) is the LASSO, and 0 is ridge.
	L1Ratio *float64

	// NoIntercept holds b at 0.
	NoIntercept bool
	// Standardize penalises each coefficient as if its column had a standard
	// deviation of 1. The coefficients still come back in the data's units.
	Standardize bool
	// Positive keeps every coefficient at 0 or above.
	Positive bool

	// Factors holds each column's p ≥ 0, or is nil for ones. 0 leaves a column without a
	// penalty, and +Inf leaves it out. They are not rescaled.
	Factors []float64
	// Lower and Upper bound the coefficients, in the data's units. Each holds a value for
	// every column, or one for all, or is nil.
	Lower, Upper []float64
	// Groups holds a number for each column, or is nil. The columns that share one enter
	// the model together, and a negative number stands for no group. In a group of m columns,
	// Σ p|x| becomes (1 − τ)·√m·‖p∘x‖ + τ·Σ p|x|. Columns whose factor is 0 or +Inf do not
	// count as members. With many classes, each has its own groups.
	Groups []int
	// GroupL1Ratio is that τ in [0, 1]: 0 is the group LASSO, and above 0 the sparse-group LASSO.
	GroupL1Ratio float64
	// GroupClasses makes a column enter for all the classes of a Multinomial model or for none, as it always does for the
	// responses of a MultiTask one: |x_j| becomes the norm over them, and a group covers them all. A GroupL1Ratio above 0
	// lets single coefficients of a column be 0.
	GroupClasses bool

	// SlopeFDR, in (0, 1), gives SLOPE (Bogdan and others 2015). Σ|x_j| becomes Σ_k Φ⁻¹(1 − k·SlopeFDR/2p)·|x|_(k), over the p coefficients from the largest down.
	// Fusion ≥ 0 gives the fused LASSO instead, by adding λ·Fusion·Σ|x_{j+1} − x_j|. Neither goes with factors, bounds, groups or many classes.
	SlopeFDR, Fusion float64

	// Relax fits the columns that have a coefficient again, with no penalty (Meinshausen 2007). The model is then
	// Blend times the first fit, plus the rest times the second. CrossValidate chooses the Blend if it is nil, and otherwise the default is 0.
	Relax bool
	Blend *float64

	// Weights holds each row's w ≥ 0, or is nil for ones.
	Weights []float64
	// ClassWeights multiplies the weights of the rows with these responses.
	ClassWeights map[float64]float64
	// BalanceClasses first scales the weights so that every class has the same total.
	BalanceClasses bool

	// Names holds each column's name, or is nil. Coefficients and errors
	// carry them.
	Names []string
	// Labels, unless it is nil, says that the response holds positions in this list of classes.
	Labels []string

	// Start is a model with the same columns to start from, or nil. It changes the time,
	// and not the answer.
	Start *Model
	// Solver chooses the method, the back end and when to stop.
	Solver solvers.Settings
	// MemoryLimit is the bytes that the data and the solve may take together, less any mapped file. The default is what the
	// system has available. Cross-validation runs fewer fits at once to stay within it, and a job that cannot is an error.
	MemoryLimit int64

	ranks *ranks.Group // which hold the other rows
}

// Check reports a fault in the options that does not depend on the data. Fit
// calls it; a caller can too, before loading anything large.
func (o Options) Check() error {
	o.Loss = o.impliedLoss()
	sample, err := o.Loss.sample()
	if err == nil && o.Solver.Method != nil {
		err = solvers.CheckMethod(o.Solver.Method, sample)
	}
	if err != nil {
		return err
	}
	amount := func(v *float64) bool { return v == nil || *v >= 0 && !math.IsInf(*v, 0) }
	switch {
	case o.Quantile != nil && o.Loss != Quantile:
		return errors.New("a quantile goes only with the quantile loss")
	case !(o.quantile() > 0 && o.quantile() < 1):
		return fmt.Errorf("the quantile is %v, but must be strictly between 0 and 1", *o.Quantile)
	case o.HuberDelta != nil && o.Loss != Huber:
		return errors.New("a Huber threshold goes only with the huber loss")
	case !amount(o.HuberDelta) || o.HuberDelta != nil && *o.HuberDelta == 0:
		return fmt.Errorf("the Huber threshold is %v, but must be positive and finite", *o.HuberDelta)
	case o.HuberAuto && (o.Loss != Huber || o.HuberDelta != nil):
		return errors.New("an automatic Huber threshold goes only with the huber loss, and no other threshold")
	case o.TweediePower != nil && o.Loss != Tweedie:
		return errors.New("a power goes only with the tweedie loss")
	case !(o.power() >= 1 && o.power() <= 2):
		return fmt.Errorf("the Tweedie power is %v, but must be from 1 to 2", o.power())
	case o.Offset != nil && o.Loss.entry().Response.Many():
		return fmt.Errorf("an offset needs a loss with one link for each row, which %s loss is not", o.Loss)
	case o.Trials != nil && o.Loss != Binomial:
		return errors.New("trials go only with the binomial loss")
	case o.Loss != Cox && (o.Survival.Events != nil || o.Survival.Entry != nil || o.Survival.Strata != nil || o.Survival.Ties != ""):
		return errors.New("events, entry times, strata and ties go only with the cox loss")
	case !slices.Contains([]Ties{"", Efron, Breslow}, o.Survival.Ties):
		return fmt.Errorf("unknown rule for ties %q: choose %s or %s", o.Survival.Ties, Efron, Breslow)
	case len(o.OtherResponses) > 0 && o.Loss != MultiTask:
		return fmt.Errorf("several responses need squared loss, not %s", o.Loss)
	case o.ResponseNames != nil && len(o.ResponseNames) != 1+len(o.OtherResponses):
		return fmt.Errorf("there are %d names for %d responses", len(o.ResponseNames), 1+len(o.OtherResponses))
	case o.GroupClasses && o.Loss != "" && !o.Loss.entry().Response.Many():
		return fmt.Errorf("only multinomial loss has classes to group, and not %s loss", o.Loss)
	case o.Blend != nil && (!o.Relax || !(*o.Blend >= 0 && *o.Blend <= 1)):
		return fmt.Errorf("the blend is %v, but must be from 0 to 1, and goes only with a relaxed fit", *o.Blend)
	case !(o.GroupL1Ratio >= 0 && o.GroupL1Ratio <= 1):
		return fmt.Errorf("the groups' L1 ratio is %v, but must be between 0 and 1", o.GroupL1Ratio)
	case (o.OwnLoss != nil) != (o.Loss == own):
		return errors.New("give the caller's own loss or name a built-in one, not both")
	case !(o.SlopeFDR >= 0 && o.SlopeFDR < 1):
		return fmt.Errorf("the false discovery rate is %v, but must be between 0 and 1", o.SlopeFDR)
	case !amount(&o.Fusion):
		return fmt.Errorf("the fusion is %v, but must be finite and not negative", o.Fusion)
	case o.SlopeFDR > 0 && o.Fusion > 0:
		return errors.New("choose SLOPE or the fused LASSO, not both")
	case o.ordered() && (o.Factors != nil || o.Groups != nil || o.Positive || len(o.Lower)+len(o.Upper) > 0 || o.Loss.entry().Response.Many()):
		return errors.New("SLOPE and the fused LASSO take no factors, bounds or groups, and one coefficient for each column")
	case o.weighsClasses() && o.Loss != "" && o.Loss.takesNumbers():
		return fmt.Errorf("class weights need classes, which %s loss does not have", o.Loss)
	case o.MemoryLimit < 0:
		return fmt.Errorf("the memory limit is %d, but must not be negative", o.MemoryLimit)
	case o.Start != nil && o.Solver.Start != nil:
		return errors.New("give a model to start from or a vector, not both")
	case o.Lambda != nil && o.LambdaRatio != nil:
		return errors.New("give lambda or a lambda ratio, not both")
	case !amount(o.Lambda):
		return fmt.Errorf("lambda is %v, but must be finite and not negative", *o.Lambda)
	case !amount(o.LambdaRatio):
		return fmt.Errorf("the lambda ratio is %v, but must be finite and not negative", *o.LambdaRatio)
	case !amount(o.L1Ratio) || o.alpha() > 1:
		return fmt.Errorf("the L1 ratio is %v, but must be between 0 and 1", *o.L1Ratio)
	}
	return nil
}

// impliedLoss returns the Loss, or the one that the other options call for.
func (o Options) impliedLoss() Loss {
	switch {
	case len(o.OtherResponses) > 0 && (o.Loss == "" || o.Loss == Squared):
		return MultiTask
	case o.Loss == "" && o.OwnLoss != nil:
		return own
	case o.Loss == "" && o.Trials != nil:
		return Binomial
	case o.Loss == "" && o.Survival.Events != nil:
		return Cox
	}
	return o.Loss
}

func (o Options) power() float64      { return *cmp.Or(o.TweediePower, new(1.5)) }
func (o Options) weighsClasses() bool { return o.BalanceClasses || len(o.ClassWeights) > 0 }
func (o Options) alpha() float64      { return *cmp.Or(o.L1Ratio, new(1.0)) }
func (o Options) quantile() float64   { return *cmp.Or(o.Quantile, new(0.5)) }

func (o Options) lambda(lambdaMax float64) float64 {
	switch {
	case o.Lambda != nil:
		return *o.Lambda
	case o.LambdaRatio != nil:
		return *o.LambdaRatio * lambdaMax
	}
	return DefaultLambdaRatio * lambdaMax
}
