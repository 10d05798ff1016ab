// Package proxpoint provides the methods of Liang (2025), "Unifying restart accelerated gradient and proximal bundle
// methods". Algorithm and equation numbers refer to that paper. [RestartACG], for a smooth loss, and [MPB], for a nonsmooth
// loss, are both inexact proximal point methods. [ACG] and [Subgradient] are their counterparts with a single loop.
//
// You need this package only to choose one of these methods or its parameters yourself, for instance to compare methods.
// Set a method as the Method of solvers.Settings. The zero value of each method is ready to use.
//
// The methods minimise φ = f + h, where the loss f and the penalty h are convex. d0 is the distance from the start to the
// nearest minimiser.
package proxpoint

import (
	"cmp"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/methods/acg"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// ACG is the accelerated composite gradient method, Algorithm 1. The objective
// never rises, and its error falls like 1/k², or linearly with a known modulus.
// The paper fixes L, but its proof holds for any L that passes the line search.
type ACG struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
	// Convexity gives known moduli of strong convexity, which make the convergence linear.
	Convexity core.Convexity
}

// Name returns "acg".
func (ACG) Name() string { return "acg" }

// Check returns an error if a parameter is out of range.
func (m ACG) Check() error {
	return cmp.Or(oracle.CheckSearch(m.LineSearch), oracle.CheckConvexity(m.Convexity, m.LineSearch))
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m ACG) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return acg.New(o, start, m.LineSearch, m.Convexity)
}
