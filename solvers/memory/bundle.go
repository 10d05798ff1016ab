// Package memory provides the gradient methods with memory of Florea, "Gradient Methods with Memory for Minimizing
// Composite Functions": [GMM] and its accelerated form [AGMM]. Algorithm and equation numbers refer to that paper.
//
// You need this package only to choose one of these methods or its parameters yourself, for instance to compare methods.
// Set a method as the Method of solvers.Settings. The zero value of each method is ready to use.
//
// The methods minimise F = f + h, where the loss f is smooth and convex and the penalty h is convex. Every proximal
// gradient step yields a lower bound on F, called a cut. The methods keep a bundle of cuts, and use it to take longer steps
// or to prove a better rate. Each keeps a guarantee A_k, which proves F(x_k) − F* ≤ d0²/(2A_k), where d0 is the distance
// from the start to the nearest minimiser. The tests that use the bundle compare objective values, so once those values
// agree to rounding, the methods fall back on the steps that they would take without memory.
package memory

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/methods/cuts"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// Bundle says how many cuts a method keeps, and which cut it drops when the bundle is full.
type Bundle struct {
	// Size is the number of cuts, up to 1024. The default is 16. A size of 1
	// is no memory: GMM is then ISTA, and AGMM is ACGM.
	Size int
	// MaxNorm drops the cut with the largest gradient from a full bundle. The
	// default is cyclic replacement, which drops the oldest.
	MaxNorm bool
	// InnerSteps limits the steps spent on each search for the best convex combination of the cuts, which is a small
	// quadratic program. The default is 30. No guarantee depends on it.
	InnerSteps int
}

// check returns an error if a field is out of range.
func (b Bundle) check() error {
	switch {
	case b.Size < 0 || b.Size > cuts.MaxSize:
		return message.New(diagnostic.InvalidOption, "the bundle's size is %d, but must be between 1 and %d", b.Size, cuts.MaxSize)
	case b.InnerSteps < 0 || b.InnerSteps > 1e6:
		return message.New(diagnostic.InvalidOption, "the number of inner steps is %d, but must be between 1 and 1000000", b.InnerSteps)
	}
	return nil
}

// model holds the cuts of one run, with the Bundle's defaults filled in.
type model struct {
	Bundle
	cuts    *cuts.Bundle
	weights []float64 // λ, the weights of the convex combination of the cuts
	cut     []float64 // the newest cut's gradient, as an oracle direction; also scratch space
}

func (b Bundle) start(o *oracle.Oracle) model {
	b.Size, b.InnerSteps = cmp.Or(b.Size, 16), cmp.Or(b.InnerSteps, 30)
	return model{
		Bundle: b, cuts: cuts.New(o.Kernels, o.M, b.Size, o.DirectionLen()),
		weights: make([]float64, b.Size), cut: make([]float64, o.DirectionLen()),
	}
}

// makeCut builds the cut of the proximal gradient step from y to x. On entry m.cut holds the direction x − y. makeCut
// replaces it with the cut's gradient at centre, and returns the cut's value there. objective is F(x), stiffness is L +
// μ_h, and mu is the cut's curvature.
//
// It uses (3.48), which unlike (3.34) and (3.35) subtracts no large squares.
func (m *model) makeCut(o *oracle.Oracle, x, y, centre *oracle.Point, objective, stiffness, mu float64) float64 {
	floats.Scale(-stiffness, m.cut)
	value := objective + stiffness*(o.Distance2(x, y)/2+o.Inner(y, x, centre, y))
	if mu > 0 {
		o.AddDifference(m.cut, mu, centre, y)
		value += mu / 2 * o.Distance2(centre, y)
	}
	return value
}

// add stores m.cut in the bundle with the given value, and returns its slot. If the bundle is full, it replaces a cut, but
// never one in a slot before first.
func (m *model) add(value float64, first int) int {
	slot := m.cuts.Len
	if slot == m.Size {
		slot = first
		for k := first; k < m.Size; k++ {
			if m.MaxNorm && m.cuts.Norm2(k) > m.cuts.Norm2(slot) || !m.MaxNorm && m.cuts.Age(k) > m.cuts.Age(slot) {
				slot = k
			}
		}
	}
	copy(m.cuts.Row(slot), m.cut)
	m.cuts.Commit(slot, value)
	return slot
}
