package alm

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Adaptive starts the augmented Lagrangian method that "auto" uses. It is the accelerated loop with three practical
// changes: gradient restart in both loops, inner runs whose accuracy is in proportion to the violation of the constraints,
// and a ρ that adapts to the length of those runs. Unlike the published methods, it needs no diameter and no target
// accuracy.
func Adaptive(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	const (
		short, long = 10, 300 // an inner run of fewer or more steps than these is short or long
		reach       = 1e6     // the factor by which ρ may differ from its first value
	)
	curvature, distance := o.Scales(start)
	first := 10 * curvature / o.Equalities.Norm2
	rho, lastExcess := first, math.Inf(1)
	return Start(o, start, Options{Curvature: curvature, Accelerated: true, Restart: true}, func(h History) Stage {
		// A larger ρ moves work from the outer loop to the inner one.
		if h.Solved > 0 {
			halved := h.Excess < lastExcess/2
			switch {
			case halved && h.Steps > long:
				rho = max(rho/2, first/reach)
			case !halved && h.Steps < short:
				rho = min(rho*2, first*reach)
			}
			lastExcess = h.Excess
		}
		// As a rule Share ends an inner run. Target matters only when the constraints are hardly violated.
		return Stage{Rho: rho, Share: 0.05, Target: 1e-3 * curvature * distance * math.Pow(0.25, float64(h.Solved))}
	})
}
