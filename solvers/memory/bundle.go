// Package memory holds the gradient methods with memory of Florea, "Gradient
// Methods with Memory for Minimizing Composite Functions". They minimise
// F = f + h, for convex f and h, where f is smooth. Pass one to solvers.Solve.
//
// Every proximal gradient step x = T_L(y) yields a lower bound on F, called a
// cut. These methods keep a bundle of cuts, and use it to take longer steps or
// to prove a better rate. Each keeps a guarantee A_k, with
// F(x_k) − F* ≤ d0²/(2A_k). The bundle's tests compare objective values, so
// once those agree to rounding the methods fall back on their plain steps.
package memory

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/methods/cuts"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Bundle describes a method's memory.
type Bundle struct {
	// Size is the number of cuts, up to 1024. The default is 16. A size of 1
	// is no memory: GMM is then ISTA, and AGMM is ACGM.
	Size int
	// MaxNorm drops the cut with the largest gradient from a full bundle. The
	// default is cyclic replacement, which drops the oldest.
	MaxNorm bool
	// InnerSteps limits the pairwise steps on each quadratic program over the
	// simplex. The default is 30. No guarantee depends on it.
	InnerSteps int
}

func (b Bundle) check() error {
	switch {
	case b.Size < 0 || b.Size > cuts.MaxSize:
		return fmt.Errorf("the bundle's size is %d, but must be between 1 and %d", b.Size, cuts.MaxSize)
	case b.InnerSteps < 0 || b.InnerSteps > 1e6:
		return fmt.Errorf("the number of inner steps is %d, but must be between 1 and 1000000", b.InnerSteps)
	}
	return nil
}

// model is a bundle at work.
type model struct {
	Bundle
	cuts    *cuts.Bundle
	weights []float64 // λ
	cut     []float64 // the newest cut's gradient, as a direction
}

func (b Bundle) start(o *oracle.Oracle) model {
	b.Size, b.InnerSteps = cmp.Or(b.Size, 16), cmp.Or(b.InnerSteps, 30)
	return model{
		Bundle: b, cuts: cuts.New(o.Kernels, o.M, b.Size, o.DirectionLen()),
		weights: make([]float64, b.Size), cut: make([]float64, o.DirectionLen()),
	}
}

// makeCut turns m.cut from the step x − y into the cut's gradient at the
// centre, and returns its value there. This is (3.48), which unlike (3.34) and
// (3.35) subtracts no large squares. The cut has the curvature mu, and
// stiffness is L + μ_h.
func (m *model) makeCut(o *oracle.Oracle, x, y, centre *oracle.Point, objective, stiffness, mu float64) float64 {
	floats.Scale(-stiffness, m.cut)
	value := objective + stiffness*(o.Distance2(x, y)/2+o.Inner(y, x, centre, y))
	if mu > 0 {
		o.AddDifference(m.cut, mu, centre, y)
		value += mu / 2 * o.Distance2(centre, y)
	}
	return value
}

// add puts m.cut in a slot from first on, and returns the slot.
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
