package oracle

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
)

// Begin sets the scales of the certificate, and returns the point to start
// from: x with the given intercept, or the null model if x is nil. A start
// that breaks a constraint is moved to one that does not.
func (o *Oracle) Begin(x []float64, intercept float64) (*Point, error) {
	if err := CheckStart(x, intercept, o.cols); err != nil {
		return nil, err
	}
	null, err := o.nullPoint()
	if err != nil {
		return nil, err
	}
	start := null
	// A built-in objective is never below 0, so a null model at 0 needs no start.
	if solved := o.allBuiltIn() && o.Null == 0 && o.equalities == nil; x != nil && !solved {
		start = o.NewPoint(nil)
		o.Import(start, x, intercept)
		if o.intercept && o.quadratic && o.matrix != nil {
			// Centred data's best intercept does not depend on x. Moduli counts
			// on its being there.
			start.X[o.cols] = 0
		}
		o.makeFeasible(start)
	}
	if o.Gradient(start); !finite(o.Value(start)) {
		o.Fail(errors.New("the loss is not finite at the start"))
	}
	if !finite(o.Value(null)) {
		null, o.Null = start, o.Value(start)
	}
	if o.quadratic {
		o.anchor, o.curved = o.NewPoint(start), o.NewPoint(nil)
	}
	if o.err == nil {
		o.prepareCertificate(null, start)
	}
	return start, o.err
}

// CheckStart reports a fault in a warm start for the given number of variables.
func CheckStart(x []float64, intercept float64, variables int) error {
	if x != nil && len(x) != variables {
		return fmt.Errorf("the start has %d values for %d variables", len(x), variables)
	}
	if j := slices.IndexFunc(x, func(v float64) bool { return !finite(v) }); j >= 0 {
		return fmt.Errorf("entry %d of the start is %v", j, x[j])
	}
	if !finite(intercept) {
		return fmt.Errorf("the starting intercept is %v", intercept)
	}
	return nil
}

// nullPoint sets the null objective, and returns the feasible point nearest to
// the null model.
func (o *Oracle) nullPoint() (*Point, error) {
	null := o.NewPoint(nil)
	if o.intercept && o.builtIn != nil {
		best, err := o.builtIn.BestConstant()
		if err != nil {
			return nil, err
		}
		if regression, ok := o.builtIn.(convex.Regression); ok {
			// A response far from 0 would otherwise lose digits in every residual.
			o.builtIn, o.centre = regression.Shifted(best), best
		} else {
			null.X[o.cols] = best
		}
	}
	_, shift := o.split(null.X)
	for i := range null.image {
		null.image[i] = shift
	}
	null.known = hasImage
	o.Null = o.Value(null)
	if _, ok := o.builtIn.(convex.Regression); ok {
		size := o.Null
		if o.Piecewise() == nil { // the loss has the response's units squared
			size = math.Sqrt(2 * size)
		}
		if err := design.CheckResponse(size, null.slopes); err != nil {
			return nil, err
		}
	}
	if o.makeFeasible(null) && o.Null == 0 {
		o.Null = o.Objective(null)
	}
	return null, nil
}

// makeFeasible moves p into the domain of h, and reports whether it had to.
func (o *Oracle) makeFeasible(p *Point) bool {
	if finite(o.Penalty(p)) {
		return false
	}
	// As its step shrinks, a prox tends to the projection on the domain.
	o.Prox(p, slices.Clone(p.X), nil, 1e-100)
	return true
}

// Import sets p from coefficients and an intercept in the caller's terms.
func (o *Oracle) Import(p *Point, x []float64, intercept float64) {
	p.known = 0
	copy(p.X, x)
	if o.intercept {
		p.X[o.cols] = o.recentre(intercept, x, +1)
	}
}

// Export returns the coefficients of p, which it shares, and its intercept in
// the caller's terms.
func (o *Oracle) Export(p *Point) (x []float64, intercept float64) {
	x, intercept = o.split(p.X)
	if o.intercept {
		intercept = o.recentre(intercept, x, -1)
	}
	return x, intercept
}

func (o *Oracle) recentre(b float64, x []float64, sign float64) float64 {
	var means []float64
	if o.matrix != nil {
		means = o.matrix.Mean
	}
	return design.Recentre(b, sign, o.centre, means, x)
}
