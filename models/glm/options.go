package glm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/internal/convex/loss"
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
	// one with more Labels, and Squared for any other.
	Loss Loss
	// Quantile is τ in (0, 1), for the Quantile loss. The default is 0.5.
	Quantile *float64
	// HuberDelta is δ > 0 in the response's units, for the Huber loss. The default is
	// 1.345 robust standard deviations of the response.
	HuberDelta *float64
	// Offset holds the logarithm of each row's exposure, for a loss with a log link, or is nil.
	Offset []float64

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

	ranks *ranks.Group // which hold the other rows
}

// Check reports a fault in the options that does not depend on the data. Fit
// calls it; a caller can too, before loading anything large.
func (o Options) Check() error {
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
	case o.Offset != nil && !o.Loss.entry().TakesOffset:
		return fmt.Errorf("an offset goes only with the %s loss", strings.Join(lossNames(func(f loss.Family) bool { return f.TakesOffset }), " or "))
	case !(o.GroupL1Ratio >= 0 && o.GroupL1Ratio <= 1):
		return fmt.Errorf("the groups' L1 ratio is %v, but must be between 0 and 1", o.GroupL1Ratio)
	case o.weighsClasses() && o.Loss != "" && o.Loss.takesNumbers():
		return fmt.Errorf("class weights need classes, which %s loss does not have", o.Loss)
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
