package core

import (
	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// Loss is a convex function. The caller's own is taken to be smooth.
type Loss interface {
	// Dim returns the length of its argument.
	Dim() int
	// Evaluate returns the value at z and overwrites grad with the gradient.
	// Outside its domain it returns +Inf. A NaN ends the solve with an error.
	Evaluate(grad, z []float64) float64
}

// Function makes a Loss of the caller's own function of dim variables.
func Function(dim int, evaluate func(grad, x []float64) float64) Loss {
	return function{dim, evaluate}
}

type function struct {
	dim      int
	evaluate func(grad, x []float64) float64
}

func (f function) Dim() int                           { return f.dim }
func (f function) Evaluate(grad, x []float64) float64 { return f.evaluate(grad, x) }

// Squared returns the loss Σ w_i (y_i − z_i)²/2 / Σ w_i. Nil weights count as
// ones. It copies its arguments.
func Squared(y, weights []float64) (Loss, error) {
	return loss.Squared.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{})
}

// Logistic returns the loss Σ w_i log(1 + exp(−y_i z_i)) / Σ w_i, for labels
// y_i of −1 or +1. Nil weights count as ones. It copies its arguments.
func Logistic(y, weights []float64) (Loss, error) {
	return loss.Logistic.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{})
}

// SquaredHinge returns the loss Σ w_i max(0, 1 − y_i z_i)² / Σ w_i, for labels y_i of
// −1 or +1. Nil weights count as ones. It copies its arguments.
func SquaredHinge(y, weights []float64) (Loss, error) {
	return loss.SquaredHinge.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{})
}

// Huber returns the weighted mean of r²/2 where the residual r = y_i − z_i is within
// δ > 0 of zero, and of δ(|r| − δ/2) elsewhere (Huber 1964). Nil weights count as ones.
// It copies its arguments.
func Huber(y, weights []float64, delta float64) (Loss, error) {
	return loss.Huber.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{HuberDelta: delta})
}

// Poisson returns the weighted mean of μ − y_i + y_i·log(y_i/μ), where y_i ≥ 0 and
// μ = exp(z_i + offset_i). That is half the deviance. Nil weights count as ones, and a nil
// offset as zeros. It copies its arguments.
//
// Its gradient has no Lipschitz constant, so a method's line search must not be Fixed.
func Poisson(y, weights, offset []float64) (Loss, error) {
	return loss.Poisson.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{Offset: offset})
}

// Hinge returns the nonsmooth loss Σ w_i max(0, 1 − y_i z_i) / Σ w_i of a
// support vector machine, for labels y_i of −1 or +1. Nil weights count as
// ones. It copies its arguments.
func Hinge(y, weights []float64) (Loss, error) {
	return loss.Hinge.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{})
}

// Absolute returns the nonsmooth loss Σ w_i |y_i − z_i| / Σ w_i. Nil weights
// count as ones. It copies its arguments.
func Absolute(y, weights []float64) (Loss, error) {
	return loss.Absolute.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{})
}

// Quantile returns the nonsmooth loss Σ w_i max(τ(y_i − z_i), (1 − τ)(z_i − y_i)) / Σ w_i,
// whose minimiser is the quantile 0 < τ < 1. Nil weights count as ones. It
// copies its arguments.
func Quantile(y, weights []float64, tau float64) (Loss, error) {
	return loss.Quantile.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{Quantile: tau})
}
