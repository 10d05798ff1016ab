// Package convex defines what the built-in losses and penalties offer beyond the public interfaces of package core:
// their kernels, their second derivatives, and the pieces of a duality gap. Packages loss and penalty implement it.
//
// The objective is F(x) = g(Ax) + h(x), where g is the loss and h is the penalty. The argument z = Ax of the loss is the
// linear predictor, and the entries of ∇g(z) are called its slopes. A dual point θ has an entry for each entry of z, and
// equals the slopes at a minimiser. With the conjugates g* and h*, and v = −Aᵀθ, the duality gap at any x and θ is the sum
// of two Fenchel–Young slacks:
//
//	[g(z) + g*(θ) − θ·z] + [h(x) + h*(v) − v·x].
//
// Each slack is a sum of terms that are never negative, so a small gap is not computed as the difference of two large
// numbers. A slack is finite only if its dual point is in the domain of its conjugate. The certifier therefore starts from
// θ = ∇g(z), moves θ to make Aᵀθ vanish on the intercept and on unpenalised columns, and multiplies θ by a scale s in [0, 1].
package convex

// Epsilon is the spacing of float64 numbers at 1.
const Epsilon = 0x1p-52
