// Package workset minimises a smooth loss of Ax plus a built-in penalty while
// touching few columns. Each round picks a working set of columns, solves the
// problem on those, and reads the whole matrix once. That pass gives the duality
// gap on the full problem, and the columns to try next.
//
// Nothing that picks columns or solves on them is trusted: only certify.go
// decides what is optimal.
package workset

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/dual"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Problem is Loss(Ax + b) + λ·(Penalty(x) + Groups(x)), for each of some λs.
type Problem struct {
	// Data is a *design.Matrix, centred if there is an Intercept, or a *design.MultiClass,
	// whose intercepts are among its variables.
	Data      design.Design
	Intercept bool
	// Pull, unless it is nil, is Bᵀ times the loss's slopes at the null model.
	Pull []float64
	Loss core.Loss
	// Penalty has every part for every variable if there are Groups.
	Penalty core.Separable
	Groups  penalty.Groups
	// Lambdas do not rise.
	Lambdas []float64
	// Finished, if set, gets the answer for each as soon as those before it have theirs.
	Finished func(Solution)
}

// At returns the problem for one λ.
func (p Problem) At(lambda float64) core.Problem {
	whole := core.Problem{Intercept: p.Intercept, Loss: p.Loss, Penalty: p.penaltyAt(lambda)}
	switch data := p.Data.(type) {
	case *design.Matrix:
		whole.Matrix = data
	case *design.MultiClass:
		whole.Operator = data
		for _, size := range data.Sizes() {
			whole.Metric = append(whole.Metric, cmp.Or(size*size, 1))
		}
	}
	return whole
}

func (p Problem) penaltyAt(lambda float64) core.Penalty {
	scaled := func(part []float64) []float64 { return floats.ScaleTo(make([]float64, len(part)), lambda, part) }
	p.Penalty.L1, p.Penalty.L2 = scaled(p.Penalty.L1), scaled(p.Penalty.L2)
	if lambda == 0 || p.Groups.Members == nil {
		return p.Penalty
	}
	p.Groups.Weight = scaled(p.Groups.Weight)
	return &penalty.Grouped{Separable: penalty.Separable(p.Penalty), Groups: p.Groups}
}

// bind returns the penalty for one λ. If every variable has the same term, it is for one variable.
func (p Problem) bind(lambda float64) (convex.Penalty, error) {
	at := p.penaltyAt(lambda)
	separable, ok := at.(core.Separable)
	if !ok {
		return at.(*penalty.Grouped), nil
	}
	_, cols := p.Data.Dims()
	if max(len(separable.L1), len(separable.L2), len(separable.Lower), len(separable.Upper)) <= 1 {
		cols = 1
	}
	return separable.Bind(cols)
}

// Suits reports whether the loop can take the problem. It needs a second
// derivative, a valid penalty and a finite duality gap.
func (p Problem) Suits() bool {
	_, cols := p.Data.Dims()
	if _, curved := p.Loss.(convex.Smooth); !curved || cols == 0 {
		return false
	}
	var loose []int
	for _, lambda := range []float64{p.Lambdas[0], p.Lambdas[len(p.Lambdas)-1]} {
		bound, err := p.bind(lambda)
		if err != nil {
			return false
		}
		if loose = append(loose, len(bound.Unpenalised())); !bound.Coercive() && len(bound.Unpenalised()) == 0 {
			return false
		}
	}
	return loose[0] == loose[1] && loose[0] <= dual.MaxUnpenalised
}

// term returns the separable penalty on variable j at λ = 1.
func (p *Problem) term(j int32) penalty.Term {
	return penalty.Broadcast(kernel.Separable(p.Penalty), int(j))
}

// weight returns that of variable j in its group at λ = 1, or 0.
func (p *Problem) weight(j int32) float64 {
	if p.Groups.Members == nil {
		return 0
	}
	return p.Groups.Weight[j]
}

// Options say how to solve. The limits count rounds for each λ.
type Options struct {
	Backend        blas.Backend
	Limits         drive.Limits
	Start          []float64
	StartIntercept float64
	// Method solves on working sets that are too large for the loop's own means,
	// or on all of them if Always is set. Its steps then count as the iterations.
	Method func(ctx context.Context, part Part) (core.Result, error)
	Always bool
	// Progress, if set, gets each certificate.
	Progress func(core.Report)
}

// Part is the problem on a working set.
type Part struct {
	Problem       core.Problem
	Start         []float64
	Intercept     float64
	Tolerance     float64
	MaxIterations int
}

// Solution is the answer for one λ.
type Solution struct {
	// Columns rise, and have the Values, which are not 0.
	Columns   []int32
	Values    []float64
	Intercept float64
	core.Report
}

// Vector returns a value for each of n columns.
func (s Solution) Vector(n int) []float64 {
	x := make([]float64, n)
	for k, j := range s.Columns {
		x[j] = s.Values[k]
	}
	return x
}

// Parts is a set of the loop's devices.
type Parts int

// The devices that a benchmark can leave out, to measure what they give.
const (
	Restarts Parts = 1 << iota
	Momentum
	NewtonFinish
	Screening // the working set itself
	Batching
)

type withoutKey struct{}

// Without returns a context in which solves leave out some devices.
func Without(ctx context.Context, parts Parts) context.Context {
	return context.WithValue(ctx, withoutKey{}, parts)
}
