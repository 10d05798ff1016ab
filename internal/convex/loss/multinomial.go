package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Multinomial is log Σ_k exp(v_k) − v_y, where v is z plus a bias for each class. It takes the
// scores of a design.MultiClass: all the rows of one class, then those of the next. Its dual point
// is θ = w·(q − e_y), for any probabilities q.
var Multinomial = Family{Response: ManyClasses, Probabilities: true, rows: multinomialRows, native: kernel.Softmax, build: newMultinomial}

// multinomial keeps minus each class's bias in Root.
type multinomial struct{ rowLoss }

var (
	_ convex.MultiClass = multinomial{}
	_ convex.Receding   = multinomial{}
)

// newMultinomial needs weight in every class. With an intercept, its biases make z = 0 the null model.
func newMultinomial(l rowLoss, p Parameters) (convex.Loss, error) {
	rows, last := l.rows, 0.0
	for _, y := range rows.Y {
		last = max(last, y)
	}
	classes := 1 + int(floats.Max(rows.Ranks.Each(last)[0]))
	rows.Coupled, rows.Root = true, make([]float64, classes)
	if !p.Intercept {
		return multinomial{rowLoss{rows}}, nil
	}
	lost := make([]float64, classes) // equal weights would pile up rounding
	for i, w := range rows.W {
		k := int(rows.Y[i])
		sum := rows.Root[k] + (w + lost[k])
		rows.Root[k], lost[k] = sum, (w+lost[k])-(sum-rows.Root[k])
	}
	rows.Ranks.Sum(rows.Root)
	for k, share := range rows.Root {
		rows.Root[k] = -math.Log(share)
	}
	return multinomial{rowLoss{rows}}, nil
}

func (l multinomial) Classes() int { return len(l.rows.Root) }

func (multinomial) MultiTask() bool { return false }

// Bias returns that of a class.
func (l multinomial) Bias(class int) float64 { return -l.rows.Root[class] }

// Dim returns the number of scores.
func (l multinomial) Dim() int { return len(l.rows.Y) * len(l.rows.Root) }

// A constant added to every score changes nothing.

func (multinomial) BestConstant() (float64, error) { return 0, nil }
func (multinomial) Balance([]float64)              {}

// own returns the place of row i's score for its own class.
func (l multinomial) own(i int) int { return int(l.rows.Y[i])*len(l.rows.Y) + i }

// Slack is the Kullback–Leibler divergence of q from the model's probabilities.
func (l multinomial) Slack(z, slopes, theta []float64, s float64) (sum float64) {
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

func (l multinomial) score(z []float64, i, k int) float64 {
	return z[k*len(l.rows.Y)+i] - l.rows.Root[k]
}

// logOwn returns the logarithm of row i's probability for its own class.
func (l multinomial) logOwn(z []float64, i int) float64 {
	top, sum := math.Inf(-1), 0.0
	for k := range l.rows.Root {
		top = max(top, l.score(z, i, k))
	}
	for k := range l.rows.Root {
		sum += math.Exp(l.score(z, i, k) - top)
	}
	return l.score(z, i, int(l.rows.Y[i])) - top - math.Log(sum)
}

func (l multinomial) Curvatures(dst, _, slopes []float64, damping float64) {
	l.DualWeights(dst, slopes)
	for i, w := range l.rows.W {
		if at := l.own(i); w > 0 {
			dst[at] += damping / 5 * slopes[at] * (slopes[at] / w)
		}
	}
}

func (l multinomial) DualWeights(weights, theta []float64) {
	copy(weights, theta)
	for i, w := range l.rows.W {
		weights[l.own(i)] = max(0, w+theta[l.own(i)])
	}
}

func (l multinomial) MoveDual(theta, weights, u []float64) {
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

func multinomialRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	n, block := len(rows.Y), 0.0
	for i := range n {
		top, others, own := math.Inf(-1), 0.0, int(rows.Y[i])
		for k, root := range rows.Root {
			top = max(top, z[k*n+i]-root)
		}
		for k, root := range rows.Root {
			slopes[k*n+i] = math.Exp(z[k*n+i] - root - top)
			if k != own {
				others += slopes[k*n+i]
			}
		}
		e := slopes[own*n+i]
		slopes[own*n+i] = -others
		for k := range rows.Root {
			slopes[k*n+i] *= rows.W[i] / (e + others)
		}
		block += rows.W[i] * (math.Log1p(e-1+others) + (top - (z[own*n+i] - rows.Root[own])))
		if (i+1)%kernel.SumBlock == 0 || i == n-1 {
			sums.Value, block = sums.Value+block, 0
		}
	}
	return sums
}

func (l multinomial) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		for at, own := i, u[l.own(i)]; at < len(u); at += len(l.rows.Y) {
			dst[at] = math.Ceil(w) * (own - u[at])
		}
	}
}
