package convex

import "github.com/reprise-opt/reprise/internal/linalg/kernel"

// Function is a copy of the interface core.Loss, which this package cannot import.
type Function interface {
	// Dim returns the length of z.
	Dim() int
	// Evaluate returns the value at z, and overwrites grad with the gradient.
	Evaluate(grad, z []float64) float64
}

// Kinked wraps a caller's own function to mark it as nonsmooth.
type Kinked struct{ Function }

// Loss is a built-in loss. Most have the form g(z) = Σ w_i ℓ(y_i, z_i), where the weights sum to 1 and ℓ is convex in z
// and never negative. The slopes are then w_i ℓ′(y_i, z_i), so they and θ include the weights.
//
// The other interfaces in this file are optional, and the engine finds them by type assertion. A typical smooth loss
// of one row implements Boxed, Smooth and Regression, and also Receding if it can lack a minimiser. Every loss must be
// Boxed, MultiClass or Entropic, since that tells the certifier how it may move θ.
//
// Under MPI, each vector holds only this rank's rows, and each number that sums over rows covers all the ranks. All the
// ranks call such a method together, so it must make the same collective calls on each, even when it returns early.
type Loss interface {
	Function
	// Kernel returns the loss in the form that the back ends evaluate.
	Kernel() kernel.Loss
	// BestConstant returns the b that minimises g(b, …, b), which is the intercept of the null model. It returns an error
	// if no finite b does.
	BestConstant() (float64, error)
	// Balance changes θ in place so that it sums to zero, as an intercept requires, and stays in the domain of g*.
	Balance(theta []float64)
	// Slack returns an upper bound on g(z) + g*(sθ) − sθ·z, given slopes = ∇g(z), any θ in the domain of g*, and a
	// scale s in [0, 1]. It may return +Inf where it has no bound.
	//
	// A result that is too low would certify a wrong answer. One that is too high by a small factor costs only a little
	// time, provided that it falls to 0 as sθ approaches the slopes. For a smooth ℓ, row i's term is close to
	// (sθ_i − slopes_i)²/(2·w_i ℓ″). See Divergence for terms that would cancel if they were summed as they stand.
	Slack(z, slopes, theta []float64, s float64) float64
}

// Boxed is a Loss with one linear predictor for each row, whose conjugate's domain is a box that holds 0. The certifier
// moves θ within that box, which gives a duality gap even when some columns are unpenalised.
type Boxed interface {
	Loss
	// Box returns the bounds on θ_i, which are the limits of row i's slope as z_i goes to −∞ and to +∞. They may be
	// infinite, and are both 0 for a row of weight 0.
	Box(i int) (lower, upper float64)
}

// Smooth is a Loss with a second derivative, which the Newton solvers need.
type Smooth interface {
	Loss
	// Curvatures sets dst_i to the second derivative w_i ℓ″(y_i, z_i), given slopes = ∇g(z). The result is exact when the
	// damping is 0. A damping in (0, 1] adds curvature to the rows in which a Newton step would overshoot, because the
	// loss is nearly linear at z_i but bends on the way to a better fit. How much is added affects only the speed.
	Curvatures(dst, z, slopes []float64, damping float64)
	// CurvatureScale returns a typical sum of the curvatures, given the objective of the null model. It sets the units
	// of tolerances, so only its order of magnitude matters.
	CurvatureScale(null float64) float64
}

// Regression is a Loss that can absorb a constant in its linear predictor. The engine shifts it by its BestConstant, so
// that the intercept stays small and no residual loses digits to a large mean.
type Regression interface {
	Loss
	// Shifted returns the loss z ↦ g(z + b), and leaves the receiver as it is.
	Shifted(b float64) Loss
}

// Receding is a Loss whose terms can keep falling as z goes to infinity, so that it may have no minimiser. Logistic loss
// on separable classes is an example. The certifier uses the margins to prove that a problem is unbounded.
type Receding interface {
	Loss
	// Margins describes each term of the loss far along the direction u. It sets dst_i to a positive number if the term
	// of entry i keeps falling, to a negative number if it rises in the end, and to 0 if it is flat or has no weight. The
	// size of a margin is how fast the direction moves that term's argument, such as |u_i|, whatever the row's weight.
	Margins(dst, u []float64)
}

// Quadratic is the Loss Σ w_i (z_i − y_i)²/2, which is its own second-order model.
type Quadratic interface {
	Smooth
	Regression
	// IsQuadratic only marks the type.
	IsQuadratic()
}

// Robust is a Loss, such as Huber's, in which row i has the curvature w_i near its minimum and 0 far from it.
type Robust interface {
	Smooth
	Regression
	// HasLinearTails only marks the type.
	HasLinearTails()
}

// Piecewise is a nonsmooth Loss in which row i is linear on each side of a kink at z_i = y_i, where y is the Y of its
// Kernel. Its Box gives the two slopes, so the loss is the largest θ·(z − y) over that box.
type Piecewise interface {
	Boxed
	// Settle chooses among the subgradients at z. Given slopes that are 0 at the kinks, it moves the slopes of the rows
	// on a kink, all by the same fraction of their range, to bring the sum of the slopes as near to 0 as it can.
	Settle(slopes, z []float64)
}

// QuadraticDual is a Loss whose conjugate is Σ θ_i·y_i + κ·θ_i²/(2w_i) on its box, where y is the Y of its Kernel. Dual
// coordinate descent then has an exact step.
type QuadraticDual interface {
	Boxed
	// DualCurvature returns κ.
	DualCurvature() float64
}

// MultiClass is a Loss with several linear predictors for each row, one for each class or response. Its vectors are laid
// out as by design.MultiClass: all the rows of the first class, then all the rows of the second, and so on. Its
// intercepts are among the variables, so BestConstant and Balance have nothing to do.
//
// Curvatures and DualWeights describe each row's Hessian by a weight ω_k for each class. The Hessian is
// diag(ω) − ωωᵀ/Σω, unless the loss is MultiTask.
type MultiClass interface {
	Smooth
	// Classes returns the number of linear predictors for each row.
	Classes() int
	// Bias returns the constant that the loss adds to a class's linear predictors, so that z = 0 is the null model.
	Bias(class int) float64
	// MultiTask reports whether a row's Hessian is diag(ω), with the row's weight as the ω of every class.
	MultiTask() bool
	// DualWeights sets the weights ω of a Hessian in which θ can safely be moved. That Hessian vanishes in the
	// directions in which θ has reached the edge of its domain.
	DualWeights(weights, theta []float64)
	// MoveDual subtracts from θ the product of u with the Hessian that the weights describe, as far as θ's domain allows.
	MoveDual(theta, weights, u []float64)
}

// Coupled is a Smooth loss with one linear predictor for each row, whose Hessian is not diagonal. Cox loss is an example.
// Curvatures gives the diagonal of the Hessian.
type Coupled interface {
	Smooth
	// HessianTimes sets dst to the product of the Hessian at z with u. The damping adds to the diagonal, as it does in
	// Curvatures.
	HessianTimes(dst, z, u []float64, damping float64)
}

// Comparing is a Receding loss whose terms compare rows with each other, so that adding a constant to z changes nothing.
// Cox loss is an example: it compares each event with the rows that are at risk at the time.
type Comparing interface {
	Receding
	// Comparisons calls use with a few pairs of rows for each row. If u[event] < u[atRisk] for any of those pairs, then
	// some term of the loss rises along the direction u.
	Comparisons(use func(event, atRisk int))
}

// Entropic is a Loss, such as Cox loss, whose only known dual points are multiples of its slopes. The certifier cannot
// move its θ, so it has no duality gap if any column is unpenalised. Scaling its slopes by s also costs far more than the
// (1 − s)²·g(z) that a solver assumes when it estimates the gap, so the solver asks LastSlack instead.
type Entropic interface {
	Smooth
	// LastSlack returns the Slack at the z that was last evaluated, with the slopes there as θ.
	LastSlack(s float64) float64
}
