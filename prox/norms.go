package prox

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// GroupNorm is Σ_g Weights_g·‖x_g‖. Each variable is in exactly one of the Groups, and each weight is positive.
type GroupNorm struct {
	Groups  [][]int
	Weights []float64
}

// Check reports a fault in a problem's use of it.
func (p GroupNorm) Check(variables int, equalSteps bool) error {
	if len(p.Weights) != len(p.Groups) {
		return fmt.Errorf("there are %d weights for %d groups", len(p.Weights), len(p.Groups))
	}
	seen, members := make([]bool, variables), 0
	for g, group := range p.Groups {
		for _, j := range group {
			if j < 0 || j >= variables || seen[j] {
				return fmt.Errorf("group %d has the variable %d, which is in another group or not among the %d", g, j, variables)
			}
			seen[j], members = true, members+1
		}
		if err := checkPositive("a group's weight", p.Weights[g]); err != nil {
			return err
		}
	}
	return cmp.Or(checkLength("the list of groups", members, variables), checkSteps("a group norm", equalSteps))
}

func normOf(group []int, x []float64) (norm float64) {
	for _, j := range group {
		norm = math.Hypot(norm, x[j])
	}
	return norm
}

// Value returns the penalty at x.
func (p GroupNorm) Value(x []float64) (sum float64) {
	for g, group := range p.Groups {
		sum += p.Weights[g] * normOf(group, x)
	}
	return sum
}

// Prox shrinks each group.
func (p GroupNorm) Prox(dst, v, steps []float64) {
	for g, group := range p.Groups {
		norm := normOf(group, v)
		for _, j := range group {
			if dst[j] = 0; norm > steps[j]*p.Weights[g] {
				dst[j] = v[j] * (1 - steps[j]*p.Weights[g]/norm)
			}
		}
	}
}

// Conjugate is as on core.DualPenalty.
func (p GroupNorm) Conjugate(v []float64) (value, scale float64) {
	dual := 0.0
	for g, group := range p.Groups {
		dual = max(dual, normOf(group, v)/p.Weights[g])
	}
	return conjugateOfNorm(dual, len(v))
}

// These hold working storage.
var (
	sorted = sync.Pool{New: func() any { return new(penalty.Sorted) }}
	fused  = sync.Pool{New: func() any { return new(penalty.Fused) }}
)

// SortedL1 is the penalty of SLOPE (Bogdan and others 2015): Σ_k Weights_k·|x|_(k), from the largest entry down.
// There is a weight for each variable. They do not rise, none is negative, and the first is positive.
type SortedL1 struct{ Weights []float64 }

// Check reports a fault in a problem's use of it.
func (p SortedL1) Check(variables int, equalSteps bool) error {
	for k, weight := range p.Weights {
		if !(weight >= 0 && weight <= p.Weights[max(k-1, 0)]) {
			return errors.New("the weights of the sorted L1 norm must not rise, or be negative")
		}
	}
	if err := checkLength("the list of weights", len(p.Weights), variables); err != nil || variables == 0 {
		return err
	}
	return cmp.Or(checkPositive("the first weight", p.Weights[0]), checkSteps("the sorted L1 norm", equalSteps))
}

func (p SortedL1) norm() *penalty.Sorted {
	norm := sorted.Get().(*penalty.Sorted)
	norm.Weights = p.Weights
	return norm
}

// Value returns the penalty at x.
func (p SortedL1) Value(x []float64) float64 {
	norm := p.norm()
	defer sorted.Put(norm)
	return norm.Value(x)
}

// Prox takes the time of a sort.
func (p SortedL1) Prox(dst, v, steps []float64) {
	norm := p.norm()
	defer sorted.Put(norm)
	norm.Prox(dst, v, common(steps))
}

// Conjugate is as on core.DualPenalty.
func (p SortedL1) Conjugate(v []float64) (value, scale float64) {
	norm := p.norm()
	defer sorted.Put(norm)
	return conjugateOfNorm(norm.Dual(v), 0)
}

func common(steps []float64) float64 {
	if len(steps) == 0 {
		return 0
	}
	return steps[0]
}

// TotalVariation is Weight·Σ|x_{j+1} − x_j|.
type TotalVariation struct{ Weight float64 }

// Check reports a fault in a problem's use of it.
func (p TotalVariation) Check(_ int, equalSteps bool) error {
	return cmp.Or(checkAmount("the weight of the total variation", p.Weight), checkSteps("the total variation", equalSteps))
}

// Value returns the penalty at x.
func (p TotalVariation) Value(x []float64) float64 { return Fused{Fusion: p.Weight}.Value(x) }

// Prox is exact, and takes linear time.
func (p TotalVariation) Prox(dst, v, steps []float64) { Fused{Fusion: p.Weight}.Prox(dst, v, steps) }

// Fused is the penalty of the fused LASSO (Tibshirani and others 2005): L1·Σ|x_j| + Fusion·Σ|x_{j+1} − x_j|, with L1 above 0.
type Fused struct{ L1, Fusion float64 }

// Check reports a fault in a problem's use of it.
func (p Fused) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkPositive("the L1 weight", p.L1), TotalVariation{p.Fusion}.Check(variables, equalSteps))
}

// Value returns the penalty at x.
func (p Fused) Value(x []float64) float64 {
	return (&penalty.Fused{L1: p.L1, Fusion: p.Fusion}).Value(x)
}

// Prox is exact, and takes linear time.
func (p Fused) Prox(dst, v, steps []float64) {
	norm := fused.Get().(*penalty.Fused)
	defer fused.Put(norm)
	norm.L1, norm.Fusion = p.L1, p.Fusion
	norm.Prox(dst, v, common(steps))
}

// Conjugate is as on core.DualPenalty.
func (p Fused) Conjugate(v []float64) (value, scale float64) {
	return conjugateOfNorm((&penalty.Fused{L1: p.L1, Fusion: p.Fusion}).Dual(v), 0)
}
