package problem

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Point is a model in the prepared problem's terms.
type Point struct {
	// X holds the values of the Columns or, if that is nil, of the first variables. The rest are 0.
	Columns []int32
	X       []float64
	// Intercept is the b of the centred data.
	Intercept float64
}

// Scatter writes the point's variables into a vector of all of them, and returns that.
func (point Point) Scatter(all []float64) []float64 {
	if point.Columns == nil {
		copy(all, point.X)
	}
	for n, j := range point.Columns {
		all[j] = point.X[n]
	}
	return all
}

// Import checks a caller's model and returns it as a Point, which shares nothing with it. There is
// an intercept for each class, or none to leave the centred ones at 0.
func (p *Problem) Import(x, intercepts []float64) (*Point, error) {
	if x != nil && len(x) != p.Cols {
		return nil, fmt.Errorf("the start has %d values for %d variables", len(x), p.Cols)
	}
	if j := firstNotFinite(x); j >= 0 {
		return nil, fmt.Errorf("entry %d of the start is %v", j, x[j])
	}
	if k := firstNotFinite(intercepts); k >= 0 {
		return nil, fmt.Errorf("the starting intercept is %v", intercepts[k])
	}
	if x == nil {
		return nil, nil
	}
	point := &Point{X: slices.Clone(x)}
	if p.ShiftInvariant {
		return point, nil
	}
	terms := p.centringTerms(*point)
	for k := range min(len(intercepts), len(terms)) {
		centred := terms[k].shift.plus(intercepts[k]).value()
		if p.Classes > 1 {
			point.X[p.Cols-p.Classes+k] = centred
		} else if !p.Quadratic || p.Features == nil { // else the best intercept is 0 for any x
			point.Intercept = centred
		}
	}
	return point, nil
}

// Intercepts returns a point's in the caller's terms, one for each class. Those of several
// classes that are not MultiTask sum to 0. They may dwarf the centred ones, so rounding them moves each class's z, by moved.
// A ShiftInvariant loss has no intercept, and gets zeros.
func (p *Problem) Intercepts(point Point) (intercepts, moved []float64) {
	intercepts, moved = make([]float64, p.Classes), make([]float64, p.Classes)
	if p.ShiftInvariant {
		return intercepts, moved
	}
	terms, common := p.centringTerms(point), 0.0
	for k, t := range terms {
		intercepts[k] = 0 - t.shift.plus(-t.centred).value() // and not −0
	}
	if p.Classes > 1 && !p.MultiTask {
		common = floats.Sum(intercepts) / float64(p.Classes)
	}
	for k, t := range terms {
		intercepts[k] = 0 - t.shift.plus(-t.centred).plus(common).value() // rounded only now, since common may dwarf what is left
		moved[k] = t.shift.plus(intercepts[k]).plus(common).plus(-t.centred).value()
	}
	return intercepts, moved
}

// RayIntercepts returns how fast the caller's intercepts change along a direction, one for each
// class. One that is only the rounding left by the columns' means is 0.
func (p *Problem) RayIntercepts(direction Point) []float64 {
	rates := make([]float64, p.Classes)
	for k, t := range p.centringTerms(direction) {
		if rate := -t.shift.plus(t.centre).plus(-t.centred).value(); math.Abs(rate) > 1e-12*(t.gross+math.Abs(t.centred)) {
			rates[k] = rate
		}
	}
	return rates
}

// centring relates one class's intercept b to the centred one: centred = b + shift, where shift is
// means·x − centre. gross adds up the sizes of the terms of means·x.
type centring struct {
	centred, centre, gross float64
	shift                  compensated
}

// centringTerms returns those of each class, or none if there is no intercept.
func (p *Problem) centringTerms(point Point) []centring {
	terms := []centring{{centred: point.Intercept, centre: p.centre}}
	if loss, ok := p.Loss.(convex.MultiClass); ok && p.Cols > len(p.Features.Mean)*p.Classes {
		terms = make([]centring, p.Classes)
		for k := range terms {
			terms[k].centre = loss.Bias(k)
		}
	} else if !p.Intercept {
		return nil
	}
	for k := range terms {
		terms[k].shift.sum = -terms[k].centre
	}
	for n := 0; p.Features != nil && n < len(point.X); n++ {
		j := n
		if point.Columns != nil {
			j = int(point.Columns[n])
		}
		t, column := &terms[0], j
		if p.Classes > 1 {
			t, column = &terms[j%p.Classes], j/p.Classes
		}
		if column == len(p.Features.Mean) {
			t.centred = point.X[n]
			continue
		}
		mean, x := p.Features.Mean[column], point.X[n]
		product := float64(mean * x)
		t.shift, t.gross = t.shift.plus(product), t.gross+math.Abs(product)
		t.shift.lost += math.FMA(mean, x, -product)
	}
	return terms
}

// compensated is a sum as if in twice the precision (Ogita, Rump and Oishi 2005), for terms that may
// dwarf their total.
type compensated struct{ sum, lost float64 }

func (c compensated) plus(term float64) compensated {
	sum := c.sum + term
	part := sum - c.sum
	return compensated{sum, c.lost + ((c.sum - (sum - part)) + (term - part))}
}

func (c compensated) value() float64 { return c.sum + c.lost }
