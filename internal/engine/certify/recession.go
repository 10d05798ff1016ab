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

// recession looks for a direction d of the unpenalised variables along which some rows' losses fall
// for ever and none rises: complete or quasi-complete separation (Albert and Anderson 1984). There is
// then no minimiser. The search is a heuristic, but what it finds is checked on every row.
type recession struct {
	*problem.Problem
	loss      convex.Receding
	variables []int32
	checks    int

	ray     *problem.Point
	margins []float64 // along the ray, with 0 for the rows that it does not separate
	// hopeless says that there are too many variables for a method to come near the infimum soon.
	hopeless bool
}

// newRecession returns nil if there can be no such direction.
func newRecession(p *problem.Problem, unpenalised []int32) *recession {
	loss, ok := p.Loss.(convex.Receding)
	if !ok || p.Design == nil || p.Blocks() == nil || len(unpenalised) <= p.Cols-len(p.Features.Mean)*p.Classes { // the classes' intercepts
		return nil
	}
	return &recession{Problem: p, loss: loss, variables: unpenalised, hopeless: len(unpenalised) > maxProjected}
}

// search starts from a point that a method has driven some way along any such direction. It guesses
// that the rows with a large margin there are the separated ones, and projects the point on the
// directions that leave all the others as they are. A row that then rises joins those others.
func (r *recession) search(point problem.Point) {
	if loss, compares := r.loss.(convex.Comparing); compares {
		if r.searchOrderedColumns(loss); r.ray == nil {
			r.searchLargest(point)
		}
		r.hopeless = true // since no dual point is known that leaves out the separated rows
		return
	}
	if r.hopeless {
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
	for _, least := range []float64{5, 0} {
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
	r.searchColumns() // which is exact, where nearly collinear columns defeat the projection
}

// searchHolding takes the Hessian of the rows that must not change, and marks of the variables that must not. It
// returns the direction that it has accepted, or nil.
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
		if !r.Ranks.All(rising == nil) && r.Ranks.All(!slices.ContainsFunc(margins, positive)) { // the right line, the wrong way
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
			again, held.Weights[i] = again || held.Weights[i] == 0, weights[i%len(weights)]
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

// flatPart returns the part of x along which h has no curvature, or nil if there is none.
func (r *recession) flatPart(held *hessian.Hessian, h blas64.General, x []float64, fixed []bool) []float64 {
	d, correction, sizes := slices.Clone(x), make([]float64, len(x)), slices.Repeat([]float64{1}, len(x))
	for n, j := range r.variables {
		sizes[n+1] = r.Sizes[j]
	}
	var movable []int32
	for i, is := range fixed {
		if is {
			d[i] = 0
			continue
		}
		// A column that is all zeros on these rows has only rounding on the diagonal.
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

// dropCommonShifts subtracts from a column's coefficients for all the classes their median, which
// changes no probability. Otherwise every column would seem to take part.
func (r *recession) dropCommonShifts(d []float64) {
	classes := r.Classes
	for n := 0; classes > 1 && !r.Blocks().Bounded() && n+classes <= len(r.variables); n++ {
		if first := r.variables[n]; int(first)%classes == 0 && int(r.variables[n+classes-1]-first) == classes-1 {
			own := d[n+1:][:classes]
			floats.AddConst(-slices.Sorted(slices.Values(own))[classes/2], own)
		}
	}
}

// check returns the margins along d, with 0 for those within rounding, and lists the negative ones.
// It works on the data as it is stored, where the rounding in each row is known.
func (r *recession) check(d []float64) (margins []float64, rising []int) {
	all := r.scatter(d)
	return r.marginsAlong(all, r.RayIntercepts(problem.Point{X: all, Intercept: d[0]}))
}

func (r *recession) scatter(d []float64) []float64 {
	all := make([]float64, r.Cols)
	for n, j := range r.variables {
		all[j] = d[n+1]
	}
	return all
}

// marginsAlong is check for a direction on the columns as they are stored, with a constant for each class.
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
	// Along exactly dependent columns every margin is rounding.
	if !(largest > 1e-9*floats.Max(r.Ranks.Each(floats.Norm(gross, math.Inf(1)))[0])) {
		clear(margins)
	}
	return margins, rising
}

// accept keeps a direction along which no row rises, if some row falls.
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

// searchColumns tries each column alone, in both directions. On sparse data with many columns, some
// rare one nearly always separates its few rows.
func (r *recession) searchColumns() {
	data, classes := r.Features.Shard(), r.Classes
	d, counts := make([]float64, 1+len(r.variables)), make([]float64, 2*r.Cols) // of the rows that rise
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
				if own, side := counts[2*(j*classes+k):], math.Float64bits(v)>>63; v != 0 {
					own[0], own[1] = own[0]+rises[side], own[1]+rises[1-side]
				}
			}
		}
	}
	r.Ranks.Sum(counts)
	for n, j := range r.variables {
		for side, sign := range []float64{1, -1} {
			if counts[2*int(j)+side] == 0 && counts[2*int(j)+1-side] > 0 && math.IsInf(r.Blocks().Term(j).Reach(sign), 1) {
				d[n+1] = sign
			}
		}
	}
	if floats.Norm(d, 1) > 0 {
		margins, _ := r.marginsAlong(r.scatter(d), make([]float64, classes))
		r.accept(d, margins)
	}
}

// clearSeparated sets θ to 0 on the separated rows, as it is at every feasible dual point.
func (r *recession) clearSeparated(theta []float64) {
	for i, margin := range r.margins {
		if margin > 0 {
			theta[i] = 0
		}
	}
	if loss, ok := r.Loss.(convex.MultiClass); ok {
		zeros := make([]float64, len(theta))
		loss.MoveDual(theta, zeros, zeros) // which sets each row's own class from the others
	}
}

func positive(margin float64) bool { return margin > 0 }
