package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Multinomial is log Σ_k exp(v_k) − v_y, where v_k is the linear predictor z_k plus a bias and any offset for class k. It takes z
// as design.MultiClass lays it out: all the rows of one class, and then all the rows of the next. Its dual point
// is θ = w·(q − e_y), for any probabilities q.
var Multinomial = Family{
	Name: "multinomial", Response: ManyClasses, LogOdds: true, Scale: "the classes' linear predictors", Separation: separableRows,
	rows: multinomialRows, native: kernel.Softmax, build: newMultinomial,
}

// multinomial keeps minus each class's bias in Root.
type multinomial struct {
	rowLoss
	// offsets is laid out as z is. It is nil unless each class has its own offset, since an offset that all the classes share changes nothing.
	offsets []float64
}

var (
	_ convex.MultiClass = multinomial{}
	_ convex.Receding   = multinomial{}
)

// newMultinomial needs weight in every class. With an intercept, its biases make z = 0 the null model.
func newMultinomial(l rowLoss, in inputs) (convex.Loss, error) {
	rows, last := l.rows, 0.0
	for _, y := range rows.Y {
		last = max(last, y)
	}
	classes := 1 + int(floats.Max(rows.Ranks.Each(last)[0]))
	rows.Coupled, rows.Root = true, make([]float64, classes)
	if len(in.Offsets) > 1 {
		return newMultinomialWithOffsets(rows, in)
	}
	if in.Intercept {
		for k, share := range classShares(rows) {
			rows.Root[k] = -math.Log(share)
		}
	}
	return multinomial{rowLoss: rowLoss{rows}}, nil
}

// classShares returns the share of the weight that each class has, over all the ranks.
func classShares(rows kernel.Loss) []float64 {
	shares := make([]float64, len(rows.Root))
	lost := make([]float64, len(shares)) // the sums are compensated, since equal weights would pile up rounding
	for i, w := range rows.W {
		k := int(rows.Y[i])
		sum := shares[k] + (w + lost[k])
		shares[k], lost[k] = sum, (w+lost[k])-(sum-shares[k])
	}
	rows.Ranks.Sum(shares)
	return shares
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
	return classScore(z, l.offsets, k*len(l.rows.Y)+i, l.rows.Root[k])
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

// classScore returns the entry of z at a position, with its class's bias and any offset added. The root is minus the bias.
func classScore(z, offsets []float64, at int, root float64) float64 {
	if offsets == nil {
		return z[at] - root
	}
	return z[at] + (offsets[at] - root)
}

func multinomialRows(slopes, z []float64, rows kernel.Loss) kernel.Sums {
	return softmaxRows(slopes, z, nil, rows)
}

// softmaxRows sets the slopes and sums the loss, given offsets that are nil or laid out as z is.
func softmaxRows(slopes, z, offsets []float64, rows kernel.Loss) (sums kernel.Sums) {
	n, block := len(rows.Y), 0.0
	for i := range n {
		top, others, own := math.Inf(-1), 0.0, int(rows.Y[i])
		for k, root := range rows.Root {
			slopes[k*n+i] = classScore(z, offsets, k*n+i, root)
			top = max(top, slopes[k*n+i])
		}
		ownScore := slopes[own*n+i]
		for k := range rows.Root {
			slopes[k*n+i] = math.Exp(slopes[k*n+i] - top)
			if k != own {
				others += slopes[k*n+i]
			}
		}
		e := slopes[own*n+i]
		slopes[own*n+i] = -others
		for k := range rows.Root {
			slopes[k*n+i] *= rows.W[i] / (e + others)
		}
		block += rows.W[i] * (math.Log1p(e-1+others) + (top - ownScore))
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
