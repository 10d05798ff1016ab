package problem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/message"
)

// Point is a model in the terms of the prepared problem, whose columns are centred.
type Point struct {
	// X holds the values of the variables that Columns lists or, if Columns is nil, of the first len(X) variables. All
	// the other variables are 0.
	Columns []int32
	X       []float64
	// Intercept is b, the intercept for the centred columns.
	Intercept float64
}

// Scatter writes the point's values into a vector of all the variables, and returns that vector. It leaves the other
// entries as they are.
func (point Point) Scatter(all []float64) []float64 {
	if point.Columns == nil {
		copy(all, point.X)
	}
	for n, j := range point.Columns {
		all[j] = point.X[n]
	}
	return all
}

// Import checks a caller's starting model and returns a copy of it as a Point, or nil if x is nil. The intercepts are
// for the caller's columns, before centring. There is one for each class, or there are none to leave the centred
// intercepts unset.
func (p *Problem) Import(x, intercepts []float64) (*Point, error) {
	if x != nil && len(x) != p.Cols {
		return nil, message.New(diagnostic.Mismatch, "the start has %d values for %d variables", len(x), p.Cols)
	}
	if j := firstNotFinite(x); j >= 0 {
		return nil, message.New(diagnostic.InvalidOption, "entry %d of the start is %v", message.Index(j), x[j])
	}
	if k := firstNotFinite(intercepts); k >= 0 {
		return nil, message.New(diagnostic.InvalidOption, "the starting intercept is %v", intercepts[k])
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
		} else if !p.Quadratic || p.Features == nil { // squared loss on centred columns has the best b = 0 for any x
			point.Intercept = centred
		}
	}
	return point, nil
}

// Intercepts returns a point's intercept for each class, for the caller's columns before centring. With several classes
// that are not MultiTask, the intercepts sum to 0. A ShiftInvariant loss has no intercept, and gets zeros.
//
// The caller's intercepts may dwarf the centred ones, so rounding them to float64 changes the model. For each class,
// moved is how much that rounding adds to the linear predictors.
func (p *Problem) Intercepts(point Point) (intercepts, moved []float64) {
	intercepts, moved = make([]float64, p.Classes), make([]float64, p.Classes)
	if p.ShiftInvariant {
		return intercepts, moved
	}
	terms := p.centringTerms(point)
	for k, t := range terms {
		intercepts[k] = 0 - t.shift.plus(-t.centred).value() // subtracting from 0, unlike negating, never gives −0
	}
	common := 0.0 // what is taken from every class's intercept
	if p.Classes > 1 && !p.MultiTask {
		common = floats.Sum(intercepts) / float64(p.Classes)
	}
	for k, t := range terms {
		intercepts[k] = 0 - t.shift.plus(-t.centred).plus(common).value() // rounded only now, since common may dwarf what is left
		moved[k] = t.shift.plus(intercepts[k]).plus(common).plus(-t.centred).value()
	}
	return intercepts, moved
}

// RayIntercepts returns how fast each class's intercept, for the caller's columns, changes along a direction. A rate
// that is within the rounding of the columns' means is returned as 0.
func (p *Problem) RayIntercepts(direction Point) []float64 {
	rates := make([]float64, p.Classes)
	for k, t := range p.centringTerms(direction) {
		rate := -t.shift.plus(t.centre).plus(-t.centred).value()
		if math.Abs(rate) > 1e-12*(t.gross+math.Abs(t.centred)) {
			rates[k] = rate
		}
	}
	return rates
}

// centring relates one class's intercept for the caller's columns to its intercept for the centred columns: centred =
// intercept + shift.
type centring struct {
	centred float64     // the intercept for the centred columns
	centre  float64     // the constant that the loss adds to the linear predictor
	shift   compensated // means·x − centre
	gross   float64     // Σ |mean_j·x_j|, the scale of the rounding in shift
}

// centringTerms returns the centring of each class at a point, or nil if the model has no intercepts.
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
		if column == len(p.Features.Mean) { // the variable is the class's intercept
			t.centred = point.X[n]
			continue
		}
		mean, x := p.Features.Mean[column], point.X[n]
		product := float64(mean * x) // the conversion prevents a fused multiply-add, so that FMA below finds the exact rounding
		t.gross += math.Abs(product)
		t.shift = t.shift.plus(product)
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
