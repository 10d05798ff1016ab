// Package convex says what the built-in losses and penalties offer beyond the
// public interfaces of package core: kernels, and the pieces of a duality gap.
//
// For F(x) = g(Ax) + h(x) and any θ, with v = −Aᵀθ, the gap is the sum of two
// Fenchel–Young slacks,
//
//	[g(z) + g*(θ) − θ·z] + [h(x) + h*(v) − v·x],   z = Ax.
//
// Every term of each is non-negative, so a small gap is not computed as the
// difference of two large numbers.
package convex

import "github.com/reprise-opt/reprise/internal/linalg/kernel"

// Epsilon is the spacing of float64 numbers at 1.
const Epsilon = 0x1p-52

// Loss is a built-in loss g.
type Loss interface {
	Function
	// Kernel returns the loss as the back ends take it. Its weights sum to 1.
	Kernel() kernel.Loss
	// BestConstant returns the b that minimises g(b, …, b).
	BestConstant() (float64, error)
	// Balance moves θ, within the domain of g*, until it sums to zero.
	Balance(theta []float64)
	// Slack returns a bound on g(z) + g*(sθ) − sθ·z, given slopes = ∇g(z), s in
	// [0, 1], and any θ in the domain of g*.
	Slack(z, slopes, theta []float64, s float64) float64
}

// Kinked is the caller's own function, said to be nonsmooth.
type Kinked struct{ Function }

// Function is core.Loss.
type Function interface {
	Dim() int
	Evaluate(grad, z []float64) float64
}

// Boxed is a Loss with one value for each row. The domain of g* is a box that holds 0.
type Boxed interface {
	Loss
	// Box returns the bounds on θ_i.
	Box(i int) (lower, upper float64)
}

// MultiClass is a Loss with several values for each row, laid out as by
// design.MultiClass. Given a weight ω_k for each, a row's Hessian is diag(ω) − ωωᵀ/Σω.
type MultiClass interface {
	Smooth
	Classes() int
	// Bias returns the constant that the loss adds to a class's scores.
	Bias(class int) float64
	// MultiTask says that a row's Hessian is diag(ω) instead, with the same constant ω for every class.
	MultiTask() bool
	// DualWeights sets weights whose Hessian vanishes where θ meets the edge of its domain.
	DualWeights(weights, theta []float64)
	// MoveDual subtracts that Hessian times u from θ, and keeps θ in its domain.
	MoveDual(theta, weights, u []float64)
}

// Entropic is a Loss whose only known dual points are multiples of its slopes, and for which scaling
// those costs far more than it does for squared loss.
type Entropic interface {
	Smooth
	// LastSlack is Slack at the point that was last evaluated.
	LastSlack(s float64) float64
}

// Regression is a Loss that can take a constant into its response.
type Regression interface {
	Loss
	// Shifted returns the loss z ↦ g(z + b).
	Shifted(b float64) Loss
}

// Piecewise is the nonsmooth Loss max θ·(z − y) over its box.
type Piecewise interface {
	Boxed
	// Settle moves the slopes of the rows that sit on a kink at z, all in
	// proportion, so that the slopes come as near as they can to summing to 0.
	Settle(slopes, z []float64)
}

// Smooth is a Loss with a second derivative.
type Smooth interface {
	Loss
	// Curvatures sets each row's. A damping in (0, 1] adds to those that may grow
	// fast on the way to a better fit.
	Curvatures(dst, z, slopes []float64, damping float64)
	// CurvatureScale returns a typical sum of the curvatures, given the null objective.
	CurvatureScale(null float64) float64
}

// Quadratic is the Loss Σ w_i (z_i − y_i)²/2, which is its own second-order model.
type Quadratic interface {
	Smooth
	Regression
	IsQuadratic()
}

// Robust is a Loss whose curvature is w_i near its minimum, and 0 far from it.
type Robust interface {
	Smooth
	Regression
	HasLinearTails()
}

// Receding is a Loss with terms that fall for ever, and so may have no minimiser.
type Receding interface {
	Loss
	// Margins sets, for each entry of u, how fast its term falls far along u. A margin is negative
	// if the term rises in the end, and 0 if it is flat or has no weight.
	Margins(dst, u []float64)
}

// Comparing is a Receding loss whose terms compare rows with each other, so that adding a constant to z changes nothing.
type Comparing interface {
	Receding
	// Comparisons lists a few pairs for each row. Some term rises along any u that has u[event] < u[atRisk] for one of them.
	Comparisons(use func(event, atRisk int))
}

// Coupled is a Smooth loss with one value for each row, whose Hessian is not diagonal.
type Coupled interface {
	Smooth
	// HessianTimes sets dst to the Hessian at z times u. The damping adds to the diagonal, as it does in Curvatures.
	HessianTimes(dst, z, u []float64, damping float64)
}

// QuadraticDual is a Loss whose conjugate is Σ θ_i·y_i + κ·θ_i²/(2w_i) on its box.
type QuadraticDual interface {
	Boxed
	// DualCurvature returns κ.
	DualCurvature() float64
}

// Conjugate is the part of a penalty h that a gap needs.
type Conjugate interface {
	// Value returns h(x).
	Value(x []float64) float64
	// Scales returns the largest s ≤ 1 with h*(−s·grad) finite, and the
	// largest that would do so by the L1 part of h alone, where it has one.
	Scales(grad []float64) (feasible, cautious float64)
	// Slack returns h(x) + h*(v) − v·x at v = −s·grad, for a feasible s.
	Slack(x, grad []float64, s float64) float64
	// Vanishes reports whether h(tx) = 0 for every t ≥ 1.
	Vanishes(x []float64) bool
}

// Penalty is a built-in penalty h on vectors of one length.
type Penalty interface {
	Conjugate
	// Step sets dst to the prox of h at x − s·grad, with s_j = step·scale_j.
	Step(set kernel.Set, dst, x, grad []float64, step float64, scale []float64)
	// Residual sets dst to the shortest vector in grad + ∂h(x). dst may be grad.
	Residual(dst, x, grad []float64)
	// Modulus returns the largest μ for which h is μ-strongly convex in a
	// metric, ignoring the variables that skip names.
	Modulus(metric []float64, skip func(j int) bool) float64
	// Distance returns how far variable j can go from x, in the direction of a
	// sign, before it meets a bound.
	Distance(j int, x, sign float64) float64
}

// Family is a built-in penalty λ·h, for every λ ≥ 0.
type Family interface {
	At(lambda float64) Penalty
	// Unpenalised returns the variables along which λ·h does not grow, and whether any has a
	// penalty other than bounds.
	Unpenalised(lambda float64) (variables []int32, anyPenalised bool)
}

// LeastGap scales a dual point into the domain of h*, and returns the scale and the gap there.
// grad is Aᵀθ, and lossSlack is the loss's part of the gap at sθ.
func LeastGap(h Conjugate, x, grad []float64, lossSlack func(s float64) float64) (scale, gap float64) {
	at := func(s float64) float64 { return max(0, lossSlack(s)) + max(0, h.Slack(x, grad, s)) }
	feasible, cautious := h.Scales(grad)
	gap = at(feasible)
	if cautious < feasible { // which is better when the ridge part is slight, or a bound is far off
		if other := at(cautious); !(gap <= other) {
			return cautious, other
		}
	}
	return feasible, gap
}
