package convex

import "github.com/reprise-opt/reprise/internal/linalg/kernel"

// Conjugate is the part of a penalty h that a duality gap needs. In its methods, grad is Aᵀθ for a dual point θ.
type Conjugate interface {
	// Value returns h(x), which is +Inf if x breaks a bound.
	Value(x []float64) float64
	// Scales returns two scales for θ. The feasible scale is the largest s ≤ 1 at which h*(−s·grad) is finite. The
	// cautious scale is no larger. It is the scale that the norms in h would need without the help of a ridge term or of
	// far bounds, and it gives the smaller gap when that help is slight.
	Scales(grad []float64) (feasible, cautious float64)
	// Slack returns h(x) + h*(v) − v·x at v = −s·grad, for an s that is at most the feasible scale.
	Slack(x, grad []float64, s float64) float64
	// Vanishes reports whether h(tx) = 0 for every t ≥ 1, so that the penalty never stops a move along x.
	Vanishes(x []float64) bool
}

// Penalty is a built-in penalty h, at one λ and for a fixed number of variables.
type Penalty interface {
	Conjugate
	// Step takes a proximal gradient step from x, in which variable j has the step size t_j = step·scale_j. It sets dst to
	// the u that minimises h(u) + grad·u + Σ (u_j − x_j)²/(2t_j).
	Step(set kernel.Set, dst, x, grad []float64, step float64, scale []float64)
	// Residual sets dst to the shortest vector in grad + ∂h(x), which is 0 if x is optimal for a loss with that gradient.
	// A penalty that couples its variables may give another vector that is 0 at the same points. dst may be grad.
	Residual(dst, x, grad []float64)
	// Modulus returns the largest μ for which h is μ-strongly convex in a diagonal metric. It ignores the variables for
	// which skip returns true.
	Modulus(metric []float64, skip func(j int) bool) float64
	// Distance returns how far variable j can move from the value x before it meets a bound. The move is upwards if sign
	// is positive, and downwards if sign is negative.
	Distance(j int, x, sign float64) float64
}

// Family is a built-in penalty λ·h, for every λ ≥ 0.
type Family interface {
	// At returns the penalty at one λ. The result may hold working storage, so it serves one goroutine.
	At(lambda float64) Penalty
	// Unpenalised returns the variables that can go to infinity in some direction at no cost in λ·h. It also reports
	// whether any variable has a penalty other than bounds.
	Unpenalised(lambda float64) (variables []int32, anyPenalised bool)
}

// LeastGap scales a dual point θ into the domain of h*. It tries both of the penalty's Scales, and returns the better
// one with the duality gap there. grad is Aᵀθ, and lossSlack returns the loss's part of the gap at sθ.
func LeastGap(h Conjugate, x, grad []float64, lossSlack func(s float64) float64) (scale, gap float64) {
	gapAt := func(s float64) float64 { return max(0, lossSlack(s)) + max(0, h.Slack(x, grad, s)) }
	feasible, cautious := h.Scales(grad)
	gap = gapAt(feasible)
	if cautious < feasible {
		if cautiousGap := gapAt(cautious); !(gap <= cautiousGap) {
			return cautious, cautiousGap
		}
	}
	return feasible, gap
}
