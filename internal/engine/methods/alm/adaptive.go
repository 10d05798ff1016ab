package alm

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Adaptive is the accelerated loop with what problems outside the theory need:
// gradient restart in both loops, inner runs that stop in proportion to the
// constraint's violation, and a ρ that follows their length. It needs no
// diameter and no target accuracy.
func Adaptive(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	const (
		short, long = 10, 300 // inner steps
		reach       = 1e6     // how far ρ may move from its first value
	)
	curvature, distance := o.Scales(start)
	first := 10 * curvature / o.Equalities.Norm2
	rho, lowest := first, math.Inf(1)
	return Start(o, start, Options{Curvature: curvature, Accelerated: true, Restart: true}, func(h History) Stage {
		// A larger ρ moves work from the outer loop to the inner one.
		switch fell := h.Excess < lowest/2; {
		case h.Solved == 0:
		case fell && h.Steps > long:
			rho = max(rho/2, first/reach)
		case !fell && h.Steps < short:
			rho = min(rho*2, first*reach)
		}
		if h.Solved > 0 {
			lowest = h.Excess
		}
		// The target only ends runs on which the constraint hardly bears.
		return Stage{Rho: rho, Share: 0.05, Target: 1e-3 * curvature * distance * math.Pow(0.25, float64(h.Solved))}
	})
}
