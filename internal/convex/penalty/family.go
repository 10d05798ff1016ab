package penalty

import "github.com/reprise-opt/reprise/internal/convex"

// Family is a built-in penalty λ·h for every λ ≥ 0, with what the engine asks of it before a solve. [Blocks] and [Normed] implement it.
type Family interface {
	convex.Family
	// ForWorkingSet returns the penalty as a sum over variables and groups, which is the form that a working set needs. It
	// returns nil if the penalty is no such sum, and the solver must then work on all the variables.
	ForWorkingSet() *Blocks
	// ForColumns returns the penalty to use with columns of the given sizes, and the diagonal metric in which that penalty takes its
	// proximal steps. The metric is nil if the penalty can take them in any diagonal metric.
	ForColumns(sizes []float64) (_ Family, metric []float64)
	// LambdaMax returns the least λ at which no penalised variable moves from where an infinite λ holds it, given the
	// gradient of the loss there. It may overwrite the gradient.
	LambdaMax(gradient []float64) float64
	// AtZero returns what is left of the penalty when λ is 0, which is its bounds, in the form that every solver can take.
	AtZero() *Blocks
}
