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
	terms := p.centringTerms(*point)
	for k := range min(len(intercepts), len(terms)) {
		centred := terms[k].recentre(intercepts[k], +1)
		if p.Classes > 1 {
			point.X[p.Cols-p.Classes+k] = centred
		} else if !p.Quadratic || p.Features == nil { // else the best intercept is 0 for any x
			point.Intercept = centred
		}
	}
	return point, nil
}

// Intercepts returns a point's in the caller's terms, one for each class. Those of several
// classes sum to 0. They may dwarf the centred ones, so rounding them moves each class's z, by moved.
func (p *Problem) Intercepts(point Point) (intercepts, moved []float64) {
	intercepts, moved = make([]float64, p.Classes), make([]float64, p.Classes)
	terms, common := p.centringTerms(point), 0.0
	for k, t := range terms {
		intercepts[k] = t.recentre(t.centred, -1)
	}
	if p.Classes > 1 {
		common = floats.Sum(intercepts) / float64(p.Classes)
	}
	for k, t := range terms {
		intercepts[k] -= common
		t.means, t.x = append(t.means, common), append(t.x, 1)
		moved[k] = t.recentre(intercepts[k], +1) - t.centred
	}
	return intercepts, moved
}

// centring relates one class's intercept b to the centred one: centred = b + means·x − centre.
type centring struct {
	centred, centre float64
	means, x        []float64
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
		terms[k].means, terms[k].x = make([]float64, 0, len(point.X)/p.Classes+1), make([]float64, 0, len(point.X)/p.Classes+1)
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
		} else {
			t.means, t.x = append(t.means, p.Features.Mean[column]), append(t.x, point.X[n])
		}
	}
	return terms
}

// recentre returns b + sign·(means·x − centre), as if in twice the precision (Ogita, Rump and
// Oishi 2005). The terms may dwarf the result.
func (t centring) recentre(b, sign float64) float64 {
	lost := 0.0
	add := func(term float64) {
		sum := b + term
		part := sum - b
		lost += (b - (sum - part)) + (term - part)
		b = sum
	}
	add(-sign * t.centre)
	for j, mean := range t.means {
		product := float64(sign * mean * t.x[j])
		lost += math.FMA(sign*mean, t.x[j], -product)
		add(product)
	}
	return b + lost
}
