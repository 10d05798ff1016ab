// Package proxpoint holds the methods of Liang (2025), "Unifying restart
// accelerated gradient and proximal bundle methods". They minimise φ = f + h,
// for convex f and h. Pass one to solvers.Solve.
//
// RestartACG, for smooth f, and MPB, for nonsmooth f, are both inexact proximal
// point methods. ACG and Subgradient are their single-loop counterparts.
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
	LineSearch core.LineSearch
	Convexity  core.Convexity
}

// Name returns "acg".
func (ACG) Name() string { return "acg" }

// Check reports a bad parameter.
func (m ACG) Check() error {
	return cmp.Or(oracle.CheckSearch(m.LineSearch), oracle.CheckConvexity(m.Convexity, m.LineSearch))
}

// Start begins a run for the driver.
func (m ACG) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return acg.New(o, start, m.LineSearch, m.Convexity)
}
