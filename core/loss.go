package core

import (
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// Loss is a convex function of a vector z, which in a [Problem] is Ax + b. A Loss that the caller implements is taken to
// be smooth, unless it is wrapped by [Nonsmooth].
type Loss interface {
	// Dim returns the length of the argument z.
	Dim() int
	// Evaluate returns the value at z and overwrites grad with the gradient.
	// Outside its domain it returns +Inf. A NaN ends the solve with an error.
	Evaluate(grad, z []float64) float64
}

// Function returns the caller's own function of dim variables as a Loss. evaluate must do what the Evaluate method of a
// Loss does.
func Function(dim int, evaluate func(grad, x []float64) float64) Loss {
	return function{dim, evaluate}
}

type function struct {
	dim      int
	evaluate func(grad, x []float64) float64
}

func (f function) Dim() int                           { return f.dim }
func (f function) Evaluate(grad, x []float64) float64 { return f.evaluate(grad, x) }

// Nonsmooth marks the caller's own loss as having kinks. Its Evaluate may give any subgradient, and must be finite
// everywhere. The bundle method solves such a problem, for up to some hundreds of variables, and the certificate is a
// residual. A built-in loss is returned as it is.
func Nonsmooth(own Loss) Loss {
	if _, builtIn := own.(convex.Loss); builtIn || own == nil {
		return own
	}
	return convex.Kinked{Function: own}
}

// RowLoss is the caller's own loss ℓ(y, z) of one row. It must be convex and smooth in z, and never negative.
// Its methods may be called from many goroutines at once.
type RowLoss interface {
	// At returns ℓ, and its first and second derivatives in z.
	At(y, z float64) (value, slope, curvature float64)
	// Slopes returns the bounds on the first derivative over all z. They may be infinite, and 0 must lie between them
	// or on one of them.
	Slopes(y float64) (lower, upper float64)
	// Conjugate returns the supremum over z of slope·z − ℓ(y, z), for a slope within those bounds.
	Conjugate(y, slope float64) float64
}

// Rows returns the loss Σ w_i ℓ(y_i, z_i) / Σ w_i for the caller's own ℓ. It is solved and certified in the same way as
// a built-in loss. Nil weights count as ones. It copies y and the weights, and returns an error if the methods of ℓ
// contradict each other at some trial points.
func Rows(own RowLoss, y, weights []float64) (Loss, error) {
	return loss.Own.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{Own: own})
}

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
	return loss.Huber.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{Values: loss.Values{loss.HuberDelta.Name: loss.Number(delta)}})
}

// Poisson returns the weighted mean of μ − y_i + y_i·log(y_i/μ), where y_i ≥ 0 and
// μ = exp(z_i + offset_i). That is half the deviance. Nil weights count as ones, and a nil
// offset as zeros. It copies its arguments.
//
// Its gradient has no Lipschitz constant, so a method's line search must not be Fixed.
func Poisson(y, weights, offset []float64) (Loss, error) {
	return loss.Poisson.New(loss.Sample{Y: y, Weights: weights, Offsets: loss.OneOffset(offset)}, loss.Parameters{})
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
	return loss.Quantile.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{Values: loss.Values{loss.QuantileLevel.Name: loss.Number(tau)}})
}
