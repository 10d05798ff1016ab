package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Squared is the loss (y − z)²/2.
var Squared = Family{
	Name: "squared", DevianceIsSquaredError: true,
	rows: squaredRows, native: kernel.Squared,
	build: func(l rowLoss, _ inputs) (convex.Loss, error) { return squared{l}, nil },
}

type squared struct{ rowLoss }

var _ convex.Quadratic = squared{}

func (squared) IsQuadratic() {}

func (l squared) BestConstant() (float64, error) { return l.mean(), nil }

func (l squared) Shifted(b float64) convex.Loss { return squared{l.shifted(b)} }

// Balance subtracts from θ a multiple of the weights, which adds the least to the slack. The conjugate has no bounds to
// respect.
func (l squared) Balance(theta []float64) {
	floats.AddScaled(theta, -l.total(floats.Sum(theta)), l.rows.W)
}

// Slack is exactly Σ (slopes_i − sθ_i)²/(2w_i).
func (l squared) Slack(_, slopes, theta []float64, s float64) float64 {
	sum := 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			d := slopes[i] - s*theta[i]
			sum += d / w * d
		}
	}
	return l.total(sum) / 2
}

func (l squared) Box(i int) (lower, upper float64) {
	if l.rows.W[i] == 0 {
		return 0, 0
	}
	return math.Inf(-1), math.Inf(1)
}

func (l squared) Curvatures(dst, _, _ []float64, _ float64) { copy(dst, l.rows.W) }

func squaredRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	y, w := rows.Y, rows.W
	for i, at := range z {
		residual := at - y[i]
		slopes[i] = w[i] * residual
		sums.Value += 0.5 * slopes[i] * residual
		sums.Slope += slopes[i]
	}
	return sums
}

// SumOfSquares returns the kernel of Σ w_i z_i²/2, given a vector of zeros as long as w. Its slopes are w∘z, so one
// gradient pass over a matrix A multiplies by the Hessian Aᵀ·diag(w)·A.
func SumOfSquares(w, zeros []float64) kernel.Loss {
	return kernel.Loss{Rows: squaredRows, Native: kernel.Squared, Y: zeros, W: w}
}

func (squared) DualCurvature() float64 { return 1 }
