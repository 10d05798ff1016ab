package loss

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func Poisson(s convex.Sample, offset []float64) (Loss, error) {
	y := s.Y
	l, err := newRowLoss(kernel.Poisson, s)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(y, func(v float64) bool { return v < 0 }); i >= 0 {
		return nil, fmt.Errorf("the response of row %d (counting from 0) is %v, but Poisson loss takes no negative counts", i, y[i])
	}
	if offset != nil && len(offset) != len(y) {
		return nil, fmt.Errorf("there are %d offsets for %d responses", len(offset), len(y))
	}
	p := poisson{l, l.mean()}
	if p.rows.Root, p.rows.Unit = make([]float64, len(y)), p.count; p.count == 0 {
		p.rows.Unit = 1
	}
	for i, v := range y {
		if v < 1e-30*p.count { // its share of the loss is below rounding, and μ/y could overflow
			v, p.rows.Y[i] = 0, 0
		}
		if v == 0 {
			v = p.rows.Unit
		}
		p.rows.Root[i] = math.Log(v)
	}
	for i, o := range offset {
		if !(math.Abs(o) <= 700) {
			return nil, fmt.Errorf("the offset of row %d (counting from 0) is %v, but must be the logarithm of an exposure, between -700 and 700", i, o)
		}
		p.rows.Root[i] -= o
	}
	return p, nil
}

type poisson struct {
	rowLoss
	count float64 // the mean of y
}

var (
	_ convex.Regression = poisson{}
	_ convex.Smooth     = poisson{}
)

// scale returns the mean of row i at its root.
func (l poisson) scale(i int) float64 {
	if l.rows.Y[i] == 0 {
		return l.rows.Unit
	}
	return l.rows.Y[i]
}

// BestConstant matches the total of the means to that of the counts. It works from
// the root of the largest mean, so that nothing overflows and a perfect fit is exact.
func (l poisson) BestConstant() (float64, error) {
	if l.count == 0 {
		return 0, errors.New("every count is 0, so Poisson loss has no best intercept")
	}
	anchor, excess := math.Inf(1), 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			anchor = min(anchor, l.rows.Root[i])
		}
	}
	anchor = floats.Min(l.rows.Ranks.Each(anchor)[0])
	total := 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			mean := w * (l.scale(i) / l.count) * math.Exp(anchor-l.rows.Root[i])
			total, excess = total+mean, excess+(mean-w*(l.rows.Y[i]/l.count))
		}
	}
	if total, excess = l.rows.Ranks.Totals(total, excess); total < 0.5 {
		return anchor - math.Log(total), nil
	}
	return anchor - math.Log1p(excess), nil
}

func (l poisson) Shifted(b float64) convex.Loss {
	l.rows.Root = slices.Clone(l.rows.Root)
	floats.AddConst(-b, l.rows.Root)
	return l
}

func (l poisson) Balance(theta []float64)        { l.shrinkHeavierSide(theta) }
func (l poisson) CurvatureScale(float64) float64 { return l.rows.Unit }

func (l poisson) Bend(slope, shift float64) float64 {
	return (l.count + math.Abs(slope)) * math.Exp(math.Abs(shift)) * shift * shift / 2
}

func (l poisson) Box(i int) (lower, upper float64) {
	if l.rows.W[i] == 0 {
		return 0, 0
	}
	return -l.rows.W[i] * l.rows.Y[i], math.Inf(1)
}

// Slack is the divergence of the means y + sθ/w from the model's.
func (l poisson) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		count, d, u := w*l.rows.Y[i], s*theta[i]-slopes[i], z[i]-l.rows.Root[i]
		switch {
		case w == 0:
		case u > kernel.Steepest:
			return l.total(math.Inf(1))
		case u < -8: // count + slope would be mostly rounding
			sum += w * l.scale(i) * convex.LogDivergence(u, d/(w*l.scale(i)))
		default:
			sum += convex.Divergence(count+slopes[i], d)
		}
	}
	return l.total(sum)
}

func (l poisson) Curvatures(dst, _, slopes []float64, caution float64) {
	for i, w := range l.rows.W {
		dst[i] = max(0, w*l.rows.Y[i]+slopes[i]) + caution/2*max(0, -slopes[i])
	}
}
