// Package softmax is the multinomial loss, on the scores that a design.MultiClass gives.
package softmax

import (
	"math"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Loss is Σ w_i (log Σ_k exp(v_ik) − v_iy) / Σ w_i, where v is z plus a bias for each class.
// Its dual point is θ = w·(q − e_y), for any probabilities q.
type Loss struct{ rows kernel.Loss }

var (
	_ convex.Coupled  = Loss{}
	_ convex.Receding = Loss{}
)

// New returns the loss for labels y from 0 to classes − 1, each of which has weight. If
// it is biased, z = 0 is the best model with intercepts alone.
func New(s convex.Sample, classes int, biased bool) (Loss, error) {
	rows, err := s.Rows(kernel.Softmax)
	if rows.Root = make([]float64, classes); err != nil || !biased {
		return Loss{rows}, err
	}
	lost := make([]float64, classes) // equal weights would pile up rounding
	for i, w := range rows.W {
		k := int(s.Y[i])
		sum := rows.Root[k] + (w + lost[k])
		rows.Root[k], lost[k] = sum, (w+lost[k])-(sum-rows.Root[k])
	}
	s.Ranks.Sum(rows.Root)
	for k, share := range rows.Root {
		rows.Root[k] = -math.Log(share)
	}
	return Loss{rows}, nil
}

// Bias returns that of a class.
func (l Loss) Bias(class int) float64 { return -l.rows.Root[class] }

// Dim returns the number of scores.
func (l Loss) Dim() int { return len(l.rows.Y) * len(l.rows.Root) }

// Evaluate makes Loss a core.Loss. The other methods are described in package convex.
func (l Loss) Evaluate(grad, z []float64) float64 {
	return l.rows.Ranks.Total(blas.Backend{}.Kernels().Loss(grad, z, l.rows).Value)
}

// A constant added to every score changes nothing.

func (Loss) BestConstant() (float64, error) { return 0, nil }
func (Loss) Balance([]float64)              {}
func (Loss) Bend(_, _ float64) float64      { return 0 }

func (l Loss) Kernel() kernel.Loss          { return l.rows }
func (Loss) CurvatureScale(float64) float64 { return 1 }

// own returns the place of row i's score for its own class.
func (l Loss) own(i int) int { return int(l.rows.Y[i])*len(l.rows.Y) + i }

// Slack is the Kullback–Leibler divergence of q from the model's probabilities.
func (l Loss) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for at, slope := range slopes {
		if !(slope < 0) {
			sum += convex.Divergence(slope, s*theta[at]-slope)
		}
	}
	for i, w := range l.rows.W {
		at := l.own(i)
		switch d := s*theta[at] - slopes[at]; {
		case slopes[at] == 0:
		case w+slopes[at] > 1e-4*w:
			sum += convex.Divergence(w+slopes[at], d)
		default:
			sum += w * convex.LogDivergence(l.logOwn(z, i), d/w)
		}
	}
	return l.rows.Ranks.Total(sum)
}

func (l Loss) score(z []float64, i, k int) float64 { return z[k*len(l.rows.Y)+i] - l.rows.Root[k] }

// logOwn returns the logarithm of row i's probability for its own class.
func (l Loss) logOwn(z []float64, i int) float64 {
	top, sum := math.Inf(-1), 0.0
	for k := range l.rows.Root {
		top = max(top, l.score(z, i, k))
	}
	for k := range l.rows.Root {
		sum += math.Exp(l.score(z, i, k) - top)
	}
	return l.score(z, i, int(l.rows.Y[i])) - top - math.Log(sum)
}

func (l Loss) Recedes(z []float64) bool {
	for i, w := range l.rows.W {
		for at := i; w > 0 && at < len(z); at += len(l.rows.Y) {
			if at != l.own(i) && !(z[at] < z[l.own(i)]) {
				return l.rows.Ranks.All(false)
			}
		}
	}
	return l.rows.Ranks.All(true)
}

func (l Loss) Curvatures(dst, _, slopes []float64, caution float64) {
	l.DualWeights(dst, slopes)
	for i, w := range l.rows.W {
		if at := l.own(i); w > 0 {
			dst[at] += caution / 5 * slopes[at] * (slopes[at] / w)
		}
	}
}

func (l Loss) DualWeights(weights, theta []float64) {
	copy(weights, theta)
	for i, w := range l.rows.W {
		weights[l.own(i)] = max(0, w+theta[l.own(i)])
	}
}

func (l Loss) MoveDual(theta, weights, u []float64) {
	n := len(l.rows.Y)
	for i, w := range l.rows.W {
		if w == 0 {
			continue
		}
		own, mean, others := l.own(i), 0.0, 0.0
		for at := i; at < len(u); at += n {
			mean += weights[at] / w * (u[at] - u[own])
		}
		for at := i; at < len(u); at += n {
			if at != own {
				theta[at] = max(0, theta[at]-weights[at]*(u[at]-u[own]-mean))
				others += theta[at]
			}
		}
		for at := i; others > w && at < len(u); at += n {
			theta[at] *= w / others
		}
		theta[own] = -min(others, w)
	}
}
