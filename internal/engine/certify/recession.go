package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
)

// recession searches for a direction of recession, or ray: a direction of the unpenalised variables along which some rows'
// losses fall for ever and no row's loss rises. This is complete or quasi-complete separation (Albert and Anderson 1984),
// and it means that there is no minimiser. The search is a heuristic, but any direction that it finds is checked on every
// row.
//
// A row's margin along a direction is positive if its loss falls for ever, and negative if it rises in the end (see
// convex.Receding). In a direction d, position 0 is the intercept and position n + 1 is variables[n].
type recession struct {
	*problem.Problem
	loss      convex.Receding
	variables []int32 // the unpenalised variables
	checks    int     // counts the certificates so far, to space out the searches

	ray     *problem.Point // the direction that was found, or nil
	margins []float64      // the rows' margins along the ray, with 0 for the rows that it does not separate
	// stopAtRay says to end the solve as soon as a ray is found, because the objective cannot soon be proved to be near its
	// infimum.
	stopAtRay bool
}

// newRecession returns a search over the unpenalised variables, or nil if the problem can have no ray that it could find.
func newRecession(p *problem.Problem, unpenalised []int32) *recession {
	loss, canRecede := p.Loss.(convex.Receding)
	if !canRecede || p.Design == nil || p.Blocks() == nil {
		return nil
	}
	classIntercepts := p.Cols - len(p.Features.Mean)*p.Classes
	if len(unpenalised) <= classIntercepts {
		return nil
	}
	return &recession{Problem: p, loss: loss, variables: unpenalised, stopAtRay: len(unpenalised) > maxProjected}
}

// search looks for a ray, and stores any that it finds in r.ray. If a ray exists, a method will have driven the point some
// way along it. So search guesses that the rows with a large margin at the point are the separated ones, and projects the
// point on the directions that leave all the other rows unchanged. With too many variables for that projection, it tries
// only single columns.
func (r *recession) search(point problem.Point) {
	if loss, compares := r.loss.(convex.Comparing); compares {
		r.searchOrderedColumns(loss)
		if r.ray == nil {
			r.searchLargest(point)
		}
		r.stopAtRay = true // such a loss has no known dual point that leaves out the separated rows
		return
	}
	if r.stopAtRay {
		r.searchColumns()
		return
	}
	columns := packed(r.Problem, r.variables)
	defer columns.Release()
	all, x := point.Scatter(make([]float64, r.Cols)), make([]float64, 1+len(r.variables))
	x[0] = point.Intercept
	for n, j := range r.variables {
		x[n+1] = all[j]
	}
	z, margins := make([]float64, r.Rows), make([]float64, r.Rows)
	r.Map.Mul(z, all, x[0])
	r.loss.Margins(margins, z)
	for _, least := range []float64{5, 0} { // the margin above which a row is guessed to be separated
		held := slices.Repeat(r.loss.Kernel().W, r.Classes)
		for i, margin := range margins {
			if margin > least {
				held[i] = 0
			}
		}
		h := &hessian.Hessian{Problem: r.Problem, Columns: columns, Weights: held}
		if d := r.searchHolding(h, x, make([]bool, len(x))); d != nil {
			r.simplify(h, d)
			return
		}
	}
	// Nearly collinear columns can defeat the projection, but the test of single columns is exact.
	r.searchColumns()
}

// searchHolding looks for a ray near x that leaves some rows and variables unchanged. The rows to hold are those with a
// positive weight in held, and the variables to hold are marked in fixed. If the direction makes a row rise or pushes a
// variable against a bound, that row or variable is held too and the search is repeated. It returns the direction that it
// accepted as r.ray, or nil.
func (r *recession) searchHolding(held *hessian.Hessian, x []float64, fixed []bool) []float64 {
	const mostGuesses = 12
	var h blas64.General
	weights := r.loss.Kernel().W
	fixed[0] = !r.Intercept
	for n, j := range r.variables {
		fixed[n+1] = fixed[n+1] || r.Sizes[j] == 0
	}
	for range mostGuesses {
		h = held.Gram(h)
		d := r.flatPart(held, h, x, fixed)
		if d == nil {
			return nil
		}
		margins, rising := r.check(d)
		if !r.Ranks.All(rising == nil) && r.Ranks.All(!slices.ContainsFunc(margins, positive)) {
			// Some rows rise and none falls, so the opposite direction may be a ray.
			floats.Scale(-1, d)
			margins, rising = r.check(d)
		}
		again := false
		for n, j := range r.variables {
			if d[n+1] != 0 && !math.IsInf(r.Blocks().Term(j).Reach(d[n+1]), 1) {
				fixed[n+1], again = true, true
			}
		}
		for _, i := range rising {
			again = again || held.Weights[i] == 0
			held.Weights[i] = weights[i%len(weights)]
		}
		if !r.Ranks.All(!again) {
			continue
		}
		if r.Ranks.All(rising == nil) && r.accept(d, margins) {
			return d
		}
		break
	}
	return nil
}

// flatPart projects x on the null space of h, the Gram matrix of the held rows, with the fixed variables set to 0. The
// result changes no held row. It returns nil if only rounding is left of x. It changes the diagonal of h.
func (r *recession) flatPart(held *hessian.Hessian, h blas64.General, x []float64, fixed []bool) []float64 {
	d, correction, sizes := slices.Clone(x), make([]float64, len(x)), slices.Repeat([]float64{1}, len(x))
	for n, j := range r.variables {
		sizes[n+1] = r.Sizes[j]
	}
	var movable []int32
	for i, isFixed := range fixed {
		if isFixed {
			d[i] = 0
			continue
		}
		// Raise the diagonal a little, since a column that is all zeros on the held rows has only rounding there.
		h.Data[i*h.Stride+i] += 1e-12 * sizes[i] * sizes[i] / r.Height
		movable = append(movable, int32(i))
	}
	factor := cholesky.Factor{Set: r.Kernels}
	factor.Append(h, correction, movable)
	largest := func(v []float64) float64 { return floats.Norm(floats.MulTo(correction, v, sizes), math.Inf(1)) }
	before := largest(d)
	for range 4 {
		held.Apply(correction, d)
		factor.Solve(correction)
		for _, i := range movable {
			d[i] -= correction[i]
		}
		if !(largest(d) > 1e-6*before) {
			return nil
		}
	}
	r.dropCommonShifts(d)
	noise := 1e-9 * largest(d)
	if !(noise > 1e-15*before) {
		return nil
	}
	for i := range d {
		if math.Abs(d[i])*sizes[i] < noise {
			d[i] = 0
		}
	}
	return d
}

// dropCommonShifts subtracts, from each column's coefficients in d, their median over the classes. Such a shift changes no
// probability, and without it every column would seem to take part in the ray.
func (r *recession) dropCommonShifts(d []float64) {
	classes := r.Classes
	for n := 0; classes > 1 && !r.Blocks().Bounded() && n+classes <= len(r.variables); n++ {
		if first := r.variables[n]; int(first)%classes == 0 && int(r.variables[n+classes-1]-first) == classes-1 {
			entries := d[n+1:][:classes]
			floats.AddConst(-slices.Sorted(slices.Values(entries))[classes/2], entries)
		}
	}
}

// check returns the rows' margins along the direction d, and the indices of the negative margins. See marginsAlong.
func (r *recession) check(d []float64) (margins []float64, rising []int) {
	all := r.scatter(d)
	return r.marginsAlong(all, r.RayIntercepts(problem.Point{X: all, Intercept: d[0]}))
}

// scatter returns the direction d as a dense vector over all the problem's variables, without the intercept.
func (r *recession) scatter(d []float64) []float64 {
	all := make([]float64, r.Cols)
	for n, j := range r.variables {
		all[j] = d[n+1]
	}
	return all
}

// marginsAlong returns the rows' margins along a direction, with 0 for any margin that is within rounding, and lists in
// rising the indices of the negative ones. The direction has a coefficient in all for every variable, and an intercept in
// constants for each class. It is applied to the uncentred data as it is stored, where the rounding error of each row's sum
// can be bounded.
func (r *recession) marginsAlong(all, constants []float64) (margins []float64, rising []int) {
	const rounding = 1e-12
	data, classes := r.Features.Shard(), r.Classes
	u, gross := make([]float64, r.Rows), make([]float64, data.Rows)
	var buffer []float64
	for i := range data.Rows {
		columns, values := data.Row(i, &buffer)
		for k, constant := range constants {
			sum, size := constant, math.Abs(constant)
			for j, v := range values {
				if columns != nil {
					j = int(columns[j])
				}
				sum, size = sum+v*all[j*classes+k], size+math.Abs(v*all[j*classes+k])
			}
			u[k*data.Rows+i], gross[i] = sum, max(gross[i], size)
		}
	}
	data.CountRead(data.Rows)
	margins = make([]float64, r.Rows)
	r.loss.Margins(margins, u)
	largest := floats.Max(r.Ranks.Each(floats.Norm(margins, math.Inf(1)))[0])
	for i, margin := range margins {
		switch {
		case math.Abs(margin) <= min(rounding*gross[i%data.Rows], 1e-7*largest):
			margins[i] = 0
		case !(margin > 0):
			rising = append(rising, i)
		}
	}
	// If even the largest margin is tiny beside its terms, the direction only combines dependent columns, and moves no row.
	if !(largest > 1e-9*floats.Max(r.Ranks.Each(floats.Norm(gross, math.Inf(1)))[0])) {
		clear(margins)
	}
	return margins, rising
}

// accept stores d as the ray if some row has a positive margin along it, and reports whether it did. The caller must have
// checked that no margin is negative.
func (r *recession) accept(d, margins []float64) bool {
	if r.Ranks.All(!slices.ContainsFunc(margins, positive)) {
		return false
	}
	r.ray, r.margins = &problem.Point{}, margins
	for n, j := range r.variables {
		if d[n+1] != 0 {
			r.ray.Columns, r.ray.X = append(r.ray.Columns, j), append(r.ray.X, d[n+1])
		}
	}
	return true
}

// searchColumns tests each column on its own, in both directions, and accepts the sum of the directions that make no row rise.
// Sparse data with many columns nearly always has some rare column that separates its few rows.
func (r *recession) searchColumns() {
	data, classes := r.Features.Shard(), r.Classes
	d := make([]float64, 1+len(r.variables))
	// counts[2j] is positive if some row rises when variable j goes up, and counts[2j+1] if some row rises when it goes
	// down.
	counts := make([]float64, 2*r.Cols)
	up, down, u := make([]float64, r.Rows), make([]float64, r.Rows), make([]float64, r.Rows)
	var buffer []float64
	for k := range classes {
		for sign, margins := range map[float64][]float64{1: up, -1: down} {
			clear(u)
			floats.AddConst(sign, u[k*data.Rows:(k+1)*data.Rows])
			r.loss.Margins(margins, u)
		}
		for i := range data.Rows {
			rises := [2]float64{}
			for at := i; at < r.Rows; at += data.Rows {
				rises = [2]float64{max(rises[0], -up[at]), max(rises[1], -down[at])}
			}
			columns, values := data.Row(i, &buffer)
			for j, v := range values {
				if columns != nil {
					j = int(columns[j])
				}
				if v != 0 {
					entries := counts[2*(j*classes+k):]
					side := math.Float64bits(v) >> 63 // 1 for a negative value, which swaps up and down
					entries[0], entries[1] = entries[0]+rises[side], entries[1]+rises[1-side]
				}
			}
		}
	}
	r.Ranks.Sum(counts)
	for n, j := range r.variables {
		for side, sign := range []float64{1, -1} {
			noRowRises, oppositeRises := counts[2*int(j)+side] == 0, counts[2*int(j)+1-side] > 0
			if noRowRises && oppositeRises && math.IsInf(r.Blocks().Term(j).Reach(sign), 1) {
				d[n+1] = sign
			}
		}
	}
	if floats.Norm(d, 1) > 0 {
		margins, _ := r.marginsAlong(r.scatter(d), make([]float64, classes))
		r.accept(d, margins)
	}
}

// clearSeparated sets θ to 0 on the rows that the ray separates. Every feasible dual point is 0 on those rows.
func (r *recession) clearSeparated(theta []float64) {
	for i, margin := range r.margins {
		if margin > 0 {
			theta[i] = 0
		}
	}
	if loss, ok := r.Loss.(convex.MultiClass); ok {
		zeros := make([]float64, len(theta))
		loss.MoveDual(theta, zeros, zeros) // a step of zero makes each row's entries sum to 0 again
	}
}

func positive(margin float64) bool { return margin > 0 }
