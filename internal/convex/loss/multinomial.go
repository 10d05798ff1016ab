package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Multinomial is the loss log Σ_k exp(v_k) − v_y, where the score v_k is the linear predictor z_k plus a bias and any
// offset for class k. It takes z as design.MultiClass lays it out: all the rows of one class, and then all the rows of
// the next. A row's dual point is θ = w·(q − e_y), for any probabilities q, where e_y is 1 at the row's own class and 0
// elsewhere.
var Multinomial = Family{
	Name: "multinomial", Response: ManyClasses, LogOdds: true, Scale: "the classes' linear predictors", Separation: separableRows,
	rows: multinomialRows, native: kernel.Softmax, build: newMultinomial,
}

// multinomial is the Multinomial loss. Its Y holds the classes, from 0, and its Root holds minus the bias of each
// class.
type multinomial struct {
	rowLoss
	// offsets is laid out as z is. It is nil unless each class has its own offset, since an offset that all the classes share changes nothing.
	offsets []float64
}

var (
	_ convex.MultiClass = multinomial{}
	_ convex.Receding   = multinomial{}
)

// newMultinomial returns the multinomial loss. Every class must have some weight. With an intercept, the biases are set
// so that z = 0 is the null model.
func newMultinomial(l rowLoss, in inputs) (convex.Loss, error) {
	rows := l.rows
	last := 0.0 // the highest class on this rank
	for _, y := range rows.Y {
		last = max(last, y)
	}
	classes := 1 + int(floats.Max(rows.Ranks.Each(last)[0]))
	rows.Coupled = true
	rows.Root = make([]float64, classes)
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
		lost[k] = (w + lost[k]) - (sum - shares[k])
		shares[k] = sum
	}
	rows.Ranks.Sum(shares)
	return shares
}

func (l multinomial) Classes() int { return len(l.rows.Root) }

func (multinomial) MultiTask() bool { return false }

// Bias returns the constant that the loss adds to the linear predictors of a class.
func (l multinomial) Bias(class int) float64 { return -l.rows.Root[class] }

// Dim returns the number of rows times the number of classes.
func (l multinomial) Dim() int { return len(l.rows.Y) * len(l.rows.Root) }

// BestConstant returns 0, since adding a constant to every score changes nothing.
func (multinomial) BestConstant() (float64, error) { return 0, nil }

// Balance has nothing to do, since each row's entries of θ sum to 0 already.
func (multinomial) Balance([]float64) {}

// ownAt returns the position in z of row i's linear predictor for its own class.
func (l multinomial) ownAt(i int) int { return int(l.rows.Y[i])*len(l.rows.Y) + i }

// Slack is the Kullback–Leibler divergence of the probabilities e_y + sθ/w from the model's probabilities.
func (l multinomial) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	// The slope of any class but the row's own is w·p. Only the slope of its own class, w·(p − 1), can be negative.
	for at, slope := range slopes {
		if !(slope < 0) {
			sum += convex.Divergence(slope, s*theta[at]-slope)
		}
	}
	for i, w := range l.rows.W {
		at := l.ownAt(i)
		d := s*theta[at] - slopes[at]
		switch {
		case slopes[at] == 0:
			continue
		case w+slopes[at] > 1e-4*w:
			sum += convex.Divergence(w+slopes[at], d)
		default: // w + slope would be mostly rounding
			sum += w * convex.LogDivergence(l.logOwnProbability(z, i), d/w)
		}
	}
	return l.rows.Ranks.Total(sum)
}

// score returns row i's linear predictor for class k, with the class's bias and any offset added.
func (l multinomial) score(z []float64, i, k int) float64 {
	return classScore(z, l.offsets, k*len(l.rows.Y)+i, l.rows.Root[k])
}

// logOwnProbability returns the logarithm of row i's probability for its own class.
func (l multinomial) logOwnProbability(z []float64, i int) float64 {
	top, sum := math.Inf(-1), 0.0
	for k := range l.rows.Root {
		top = max(top, l.score(z, i, k))
	}
	for k := range l.rows.Root {
		sum += math.Exp(l.score(z, i, k) - top)
	}
	return l.score(z, i, int(l.rows.Y[i])) - top - math.Log(sum)
}

// Curvatures sets w·p for each row and class. Damping adds to the row's own class where the model gives it a low
// probability.
func (l multinomial) Curvatures(dst, _, slopes []float64, damping float64) {
	l.DualWeights(dst, slopes)
	for i, w := range l.rows.W {
		if at := l.ownAt(i); w > 0 {
			dst[at] += damping / 5 * slopes[at] * (slopes[at] / w)
		}
	}
}

// DualWeights sets w·q for each row and class, where q are the probabilities of the dual point θ.
func (l multinomial) DualWeights(weights, theta []float64) {
	copy(weights, theta)
	for i, w := range l.rows.W {
		weights[l.ownAt(i)] = max(0, w+theta[l.ownAt(i)])
	}
}

// MoveDual moves the entries of each row's other classes, and then sets the entry of its own class so that the row sums
// to 0.
func (l multinomial) MoveDual(theta, weights, u []float64) {
	n := len(l.rows.Y)
	for i, w := range l.rows.W {
		if w == 0 {
			continue
		}
		own := l.ownAt(i)
		var mean, others float64
		for at := i; at < len(u); at += n {
			mean += weights[at] / w * (u[at] - u[own])
		}
		for at := i; at < len(u); at += n {
			if at != own {
				theta[at] = max(0, theta[at]-weights[at]*(u[at]-u[own]-mean))
				others += theta[at]
			}
		}
		if others > w { // which would leave the row's own class a negative probability
			for at := i; at < len(u); at += n {
				theta[at] *= w / others
			}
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
	n := len(rows.Y)
	block := 0.0 // the loss of the current block of kernel.SumBlock rows
	for i := range n {
		own := int(rows.Y[i])
		top := math.Inf(-1)
		for k, root := range rows.Root {
			slopes[k*n+i] = classScore(z, offsets, k*n+i, root)
			top = max(top, slopes[k*n+i])
		}
		ownScore := slopes[own*n+i]
		others := 0.0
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
			sums.Value += block
			block = 0
		}
	}
	return sums
}

// Margins sets, for each row and class, how much the direction raises the row's own class above that class.
func (l multinomial) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		own := u[l.ownAt(i)]
		for at := i; at < len(u); at += len(l.rows.Y) {
			dst[at] = math.Ceil(w) * (own - u[at])
		}
	}
}
