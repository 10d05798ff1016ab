// Package workset minimises a smooth loss of Ax plus a separable penalty while
// touching few columns. Each round picks a working set of columns, solves the
// problem on those, and reads the whole matrix once. That pass gives the duality
// gap on the full problem, and the columns to try next.
//
// Nothing that picks columns or solves on them is trusted: only certify.go
// decides what is optimal.
package workset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/design"
	"github.com/reprise-opt/reprise/internal/drive"
)

// Problem is Loss(Ax + b) + λ·Penalty(x), for each of some λs.
type Problem struct {
	// Matrix is centred if there is an intercept. Its Pull, if it has one, is
	// that of the loss's slopes at the null model.
	Matrix    *design.Matrix
	Intercept bool
	Loss      core.Loss
	Penalty   core.Separable
	// Lambdas do not rise.
	Lambdas []float64
}

// At returns the problem for one λ.
func (p Problem) At(lambda float64) core.Problem {
	penalty := p.Penalty
	penalty.L1, penalty.L2 = slices.Clone(penalty.L1), slices.Clone(penalty.L2)
	for _, part := range [][]float64{penalty.L1, penalty.L2} {
		for j := range part {
			part[j] *= lambda
		}
	}
	return core.Problem{Matrix: p.Matrix, Intercept: p.Intercept, Loss: p.Loss, Penalty: penalty}
}

// Suits reports whether the loop can take the problem. It needs a second
// derivative, a finite duality gap, and a valid penalty that allows x = 0.
func (p Problem) Suits() bool {
	_, cols := p.Matrix.Dims()
	if _, curved := p.Loss.(convex.Curved); !curved || cols == 0 {
		return false
	}
	distinct := 1
	for _, part := range [][]float64{p.Penalty.L1, p.Penalty.L2, p.Penalty.Lower, p.Penalty.Upper} {
		if len(part) > 1 {
			distinct = cols
		}
	}
	for _, lambda := range []float64{p.Lambdas[0], p.Lambdas[len(p.Lambdas)-1]} {
		if bound, err := p.At(lambda).Penalty.(core.Separable).Bind(distinct); err != nil || !bound.Coercive() {
			return false
		}
	}
	return !slices.ContainsFunc(p.Penalty.Lower, func(v float64) bool { return v > 0 }) &&
		!slices.ContainsFunc(p.Penalty.Upper, func(v float64) bool { return v < 0 })
}

// term returns the penalty on column j at λ = 1.
func (p *Problem) term(j int32) (l1, l2, lower, upper float64) {
	entry := func(part []float64, absent float64) float64 {
		if len(part) == 0 {
			return absent
		}
		return part[min(int(j), len(part)-1)]
	}
	return entry(p.Penalty.L1, 0), entry(p.Penalty.L2, 0), entry(p.Penalty.Lower, math.Inf(-1)), entry(p.Penalty.Upper, math.Inf(1))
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
	Matrix        mat.Matrix
	Penalty       core.Separable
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
