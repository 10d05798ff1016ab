package prox

import (
	"cmp"
	"math"
	"sync"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/message"
)

// GroupNorm is the penalty of the group LASSO, Σ_g Weights_g·‖x_g‖, where x_g holds the variables of group g.
type GroupNorm struct {
	// Groups lists the indices of each group's variables. Every variable must be in exactly one group.
	Groups [][]int
	// Weights has a positive weight for each group.
	Weights []float64
}

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (p GroupNorm) Check(variables int, equalSteps bool) error {
	if len(p.Weights) != len(p.Groups) {
		return message.New(diagnostic.Mismatch, "there are %d weights for %d groups", len(p.Weights), len(p.Groups))
	}
	seen, members := make([]bool, variables), 0
	for g, group := range p.Groups {
		for _, j := range group {
			if j < 0 || j >= variables || seen[j] {
				return message.New(diagnostic.InvalidOption,
					"group %d has the variable %d, which is in another group or not among the %d", g, message.Index(j), variables)
			}
			seen[j] = true
			members++
		}
		if err := checkPositive("a group's weight", p.Weights[g]); err != nil {
			return err
		}
	}
	return cmp.Or(checkLength("the list of groups", members, variables), checkSteps("a group norm", equalSteps))
}

// normOf returns the Euclidean norm of the entries of x that a group lists.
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

// Prox sets dst to the proximal map at v. It shrinks the norm of each group by the step times the group's weight, but not
// below 0.
func (p GroupNorm) Prox(dst, v, steps []float64) {
	for g, group := range p.Groups {
		norm := normOf(group, v)
		for _, j := range group {
			dst[j] = 0
			if norm > steps[j]*p.Weights[g] {
				dst[j] = v[j] * (1 - steps[j]*p.Weights[g]/norm)
			}
		}
	}
}

// Conjugate implements [core.DualPenalty]. The value is 0, and the scale brings v into the unit ball of the dual norm.
func (p GroupNorm) Conjugate(v []float64) (value, scale float64) {
	dual := 0.0
	for g, group := range p.Groups {
		dual = max(dual, normOf(group, v)/p.Weights[g])
	}
	return conjugateOfNorm(dual, len(v))
}

// These pools hold working storage, so that Prox need not allocate and the penalties need no state of their own.
var (
	sortedPool = sync.Pool{New: func() any { return new(penalty.Sorted) }}
	fusedPool  = sync.Pool{New: func() any { return new(penalty.Fused) }}
)

// SortedL1 is the penalty of SLOPE (Bogdan and others 2015): Σ_k Weights_k·|x|_(k), where |x|_(k) is the k-th largest
// absolute value in x. There must be a weight for each variable. The weights must not increase or be negative, and the
// first must be positive.
type SortedL1 struct{ Weights []float64 }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (p SortedL1) Check(variables int, equalSteps bool) error {
	for k, weight := range p.Weights {
		if !(weight >= 0 && weight <= p.Weights[max(k-1, 0)]) {
			return message.New(diagnostic.InvalidOption, "the weights of the sorted L1 norm must not rise, or be negative")
		}
	}
	if err := checkLength("the list of weights", len(p.Weights), variables); err != nil || variables == 0 {
		return err
	}
	return cmp.Or(checkPositive("the first weight", p.Weights[0]), checkSteps("the sorted L1 norm", equalSteps))
}

// norm takes working storage from sortedPool, and sets its weights. The caller puts it back.
func (p SortedL1) norm() *penalty.Sorted {
	norm := sortedPool.Get().(*penalty.Sorted)
	norm.Weights = p.Weights
	return norm
}

// Value returns the penalty at x.
func (p SortedL1) Value(x []float64) float64 {
	norm := p.norm()
	defer sortedPool.Put(norm)
	return norm.Value(x)
}

// Prox sets dst to the proximal map at v. It takes about as long as sorting v.
func (p SortedL1) Prox(dst, v, steps []float64) {
	norm := p.norm()
	defer sortedPool.Put(norm)
	norm.Prox(dst, v, commonStep(steps))
}

// Conjugate implements [core.DualPenalty]. The value is 0, and the scale brings v into the unit ball of the dual norm.
func (p SortedL1) Conjugate(v []float64) (value, scale float64) {
	norm := p.norm()
	defer sortedPool.Put(norm)
	return conjugateOfNorm(norm.Dual(v), 0)
}

// commonStep returns the step that all the variables share, or 0 if there are no variables.
func commonStep(steps []float64) float64 {
	if len(steps) == 0 {
		return 0
	}
	return steps[0]
}

// TotalVariation is the one-dimensional total variation, Weight·Σ|x_{j+1} − x_j|. Weight must not be negative.
type TotalVariation struct{ Weight float64 }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (p TotalVariation) Check(_ int, equalSteps bool) error {
	return cmp.Or(checkNotNegative("the weight of the total variation", p.Weight), checkSteps("the total variation", equalSteps))
}

// Value returns the penalty at x.
func (p TotalVariation) Value(x []float64) float64 { return Fused{Fusion: p.Weight}.Value(x) }

// Prox sets dst to the proximal map at v, in linear time.
func (p TotalVariation) Prox(dst, v, steps []float64) { Fused{Fusion: p.Weight}.Prox(dst, v, steps) }

// Fused is the penalty of the fused LASSO (Tibshirani and others 2005): L1·Σ|x_j| + Fusion·Σ|x_{j+1} − x_j|. L1 must be
// positive, and Fusion must not be negative. For an L1 of 0, use TotalVariation.
type Fused struct{ L1, Fusion float64 }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (p Fused) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkPositive("the L1 weight", p.L1), TotalVariation{p.Fusion}.Check(variables, equalSteps))
}

// Value returns the penalty at x.
func (p Fused) Value(x []float64) float64 {
	return (&penalty.Fused{L1: p.L1, Fusion: p.Fusion}).Value(x)
}

// Prox sets dst to the proximal map at v, in linear time.
func (p Fused) Prox(dst, v, steps []float64) {
	norm := fusedPool.Get().(*penalty.Fused)
	defer fusedPool.Put(norm)
	norm.L1, norm.Fusion = p.L1, p.Fusion
	norm.Prox(dst, v, commonStep(steps))
}

// Conjugate implements [core.DualPenalty]. The value is 0, and the scale brings v into the unit ball of the dual norm.
func (p Fused) Conjugate(v []float64) (value, scale float64) {
	return conjugateOfNorm((&penalty.Fused{L1: p.L1, Fusion: p.Fusion}).Dual(v), 0)
}
