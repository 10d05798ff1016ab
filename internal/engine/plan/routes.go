package plan

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/dualcd"
	"github.com/reprise-opt/reprise/internal/engine/inner/interior"
	"github.com/reprise-opt/reprise/internal/engine/inner/lanczos"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
)

// routes are the inner solvers that Auto chooses among. Their order matters only for an exact tie in cost.
var routes = []*inner.Route{
	newton.OnGram,
	newton.OnColumns,
	newton.OnTasks,
	newton.ByCG,
	newton.ByQuasiNewton,
	dualcd.Route,
	lanczos.Route,
	interior.Route,
}

// cheapest returns the candidate with the least cost among those that support the situation, leaving out a
// route that has just given way. It returns the fallback if no such candidate has a finite cost.
func cheapest(candidates []*inner.Route, fallback *inner.Route, s inner.Situation) *inner.Route {
	best, leastCost := fallback, math.Inf(1)
	for _, route := range candidates {
		if !isAvailable(route, s) {
			continue
		}
		if cost := route.Cost(s); cost < leastCost {
			best, leastCost = route, cost
		}
	}
	return best
}

// isAvailable reports whether a route supports the situation, and is not the one that has just given way.
func isAvailable(route *inner.Route, s inner.Situation) bool {
	gaveWay := s.GaveWay && route == s.Current
	return !gaveWay && route.Supports(s)
}
