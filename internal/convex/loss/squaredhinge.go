package loss

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func SquaredHinge(s convex.Sample) (Loss, error) {
	rows, err := newClassLoss(kernel.SquaredHinge, s)
	if err != nil {
		return nil, err
	}
	return squaredHinge{rows}, nil
}

type squaredHinge struct{ rowLoss }

var _ convex.Smooth = squaredHinge{}

func (l squaredHinge) BestConstant() (float64, error) {
	negative, positive, err := l.classWeights()
	return positive - negative, err
}

func (l squaredHinge) Balance(theta []float64)      { l.shrinkHeavierSide(theta) }
func (squaredHinge) CurvatureScale(float64) float64 { return 2 }
func (squaredHinge) Bend(_, shift float64) float64  { return shift * shift }

func (l squaredHinge) Box(i int) (lower, upper float64) {
	switch lower, upper = l.againstLabel(i); {
	case lower < 0:
		lower = math.Inf(-1)
	case upper > 0:
		upper = math.Inf(1)
	}
	return lower, upper
}

func (l squaredHinge) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		if d := slopes[i] - s*theta[i]; w > 0 {
			sum += d/w*d/4 + math.Abs(s*theta[i])*max(0, l.rows.Y[i]*z[i]-1)
		}
	}
	return l.total(sum)
}

// Curvatures gives some, with caution, to the rows just beyond the margin.
func (l squaredHinge) Curvatures(dst, z, _ []float64, caution float64) {
	for i, w := range l.rows.W {
		if dst[i] = 2 * w; l.rows.Y[i]*z[i] > 1 {
			near := caution / 10 / (caution/10 + (l.rows.Y[i]*z[i] - 1))
			dst[i] *= near * near
		}
	}
}
