// Package activeset minimises a quadratic plus a separable penalty over the free variables, with a Cholesky factor that it
// updates as variables come and go. A variable is free if it is at neither a kink nor a bound.
//
// Throughout, x is the current point and gradient is the quadratic's gradient there. The penalty must have all four of its vectors.
package activeset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Solver works on one quadratic. It shares the matrix, the factor and the penalty with its owner, who may change them between calls.
type Solver struct {
	Hessian *blas64.General
	// Factor is of the Hessian plus the penalty's ridge terms, on some of the variables.
	Factor  *cholesky.Factor
	Penalty *kernel.Separable

	entering []int32 // the free variables that the factor lacks
	inFactor []bool
	// These are scratch space.
	residual, direction, origin []float64
}

// IsFree reports whether the penalty on variable n is smooth around the value x.
func IsFree(penalty *kernel.Separable, n int, x float64) bool {
	atKink := x == 0 && penalty.L1[n] != 0
	return !atKink && penalty.Lower[n] < x && x < penalty.Upper[n]
}

// Breakpoint returns the first kink or bound that the free variable n meets, going from x in a direction.
func Breakpoint(penalty *kernel.Separable, n int, x, direction float64) float64 {
	falls := direction < 0
	bound := penalty.Upper[n]
	if falls {
		bound = penalty.Lower[n]
	}
	headsForZero := falls != math.Signbit(x)
	reachesZero := falls == (bound < 0)
	if penalty.L1[n] > 0 && headsForZero && reachesZero {
		return 0
	}
	return bound
}

// Changes counts the variables that are free and in the factor, those that are only free, and those that are only in the factor.
type Changes struct{ Staying, Entering, Leaving int }

// Free returns the number of free variables, in the type that the cost model takes.
func (c Changes) Free() float64 { return float64(c.Staying + c.Entering) }

// Time returns the estimated time of the changes, and whether a new factor is the quicker way to make them.
func (c Changes) Time() (time float64, afresh bool) {
	updateTime, afreshTime := cost.Refactor(c.Free(), float64(c.Entering), float64(c.Leaving)), cost.Factorise(c.Free())
	return min(updateTime, afreshTime), afreshTime < updateTime
}

// Compare counts the changes that would make the factor hold exactly the variables that are free at x.
func (s *Solver) Compare(x []float64) (c Changes) {
	s.inFactor = slices.Grow(s.inFactor[:0], len(x))[:len(x)]
	clear(s.inFactor)
	for _, n := range s.Factor.Variables() {
		if n < 0 {
			continue
		}
		s.inFactor[n] = true
		if IsFree(s.Penalty, int(n), x[n]) {
			c.Staying++
		} else {
			c.Leaving++
		}
	}
	s.entering = s.entering[:0]
	for n, v := range x {
		if !s.inFactor[n] && IsFree(s.Penalty, n, v) {
			s.entering = append(s.entering, int32(n))
		}
	}
	c.Entering = len(s.entering)
	return c
}

// Update makes the factor hold exactly the free variables, either afresh or by removing and adding rows. It must follow
// Compare at the same x.
func (s *Solver) Update(x []float64, afresh bool) {
	for row, n := range slices.Backward(s.Factor.Variables()) {
		if n < 0 {
			continue
		}
		free := IsFree(s.Penalty, int(n), x[n])
		if afresh && free {
			s.entering = append(s.entering, n)
		} else if !afresh && !free {
			s.Factor.Remove(row)
		}
	}
	if afresh {
		s.Factor.Reset()
	}
	// Small variables are the likeliest to leave, so they go last, where removal is cheapest.
	s.residual = pages.Resize(s.residual, len(x))
	size := s.residual
	for _, n := range s.entering {
		size[n] = math.Abs(x[n]) * math.Sqrt(kernel.Row(*s.Hessian, int(n))[n])
	}
	slices.SortFunc(s.entering, func(a, b int32) int { return cmp.Compare(size[b], size[a]) })
	s.Factor.Append(*s.Hessian, s.Penalty.L2, s.entering)
}

// Minimise minimises over the factor's variables with their signs fixed, and updates x and the gradient. A Newton step stops
// where a variable meets 0 or a bound, and the next step goes on without that variable.
func (s *Solver) Minimise(ctx context.Context, x, gradient []float64) {
	for _, v := range []*[]float64{&s.residual, &s.direction, &s.origin} {
		*v = pages.Resize(*v, len(x))
	}
	penalty, factor := s.Penalty, s.Factor
	residual, direction, origin := s.residual, s.direction, s.origin
	copy(origin, x)
	for n, v := range x {
		residual[n] = -(gradient[n] + penalty.L2[n]*v + math.Copysign(penalty.L1[n], v))
	}
	// Each step shrinks the residual evenly on the variables that stay, so only the share that is left need be kept.
	for left := 1.0; left > 0 && ctx.Err() == nil; {
		copy(direction, residual)
		factor.Solve(direction)
		length, descent := left, 0.0
		blockingRow, blockedAt := -1, 0.0
		for row, n := range factor.Variables() {
			if n < 0 {
				continue
			}
			d := direction[n]
			descent += d * residual[n]
			end := Breakpoint(penalty, int(n), origin[n], d)
			if math.Abs(end-x[n]) < length*math.Abs(d) {
				length = math.Abs((end - x[n]) / d)
				blockingRow, blockedAt = row, end
			}
		}
		if !(descent > 0) || math.IsInf(descent, 1) {
			factor.Reset()
			break
		}
		for _, n := range factor.Variables() {
			if n >= 0 {
				x[n] += length * direction[n]
			}
		}
		left -= length
		if blockingRow >= 0 {
			x[factor.Variables()[blockingRow]] = blockedAt
			factor.Remove(blockingRow)
		}
	}
	step := direction
	for n, v := range x {
		step[n] = v - origin[n]
	}
	factor.Set.Combine(gradient, *s.Hessian, step)
}
