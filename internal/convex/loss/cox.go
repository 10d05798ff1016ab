package loss

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Cox is minus the logarithm of the partial likelihood (Cox 1972), for a response that is a time. Tied events are
// taken as Efron (1977) or Breslow (1974) does.
var Cox = Family{Mean: math.Exp, Relative: true, build: newCox}

// Survival is what Cox loss needs beside the times. Entry and Strata may be nil.
type Survival struct {
	Events, Entry []float64
	Strata        []int
	Breslow       bool
}

// cox counts weights inside its logarithms in units of the lightest event's, so that it is never negative.
// It remembers its last point, and so serves one goroutine.
type cox struct {
	rowLoss
	breslow bool
	offset  []float64
	exp     func(v []float64) // that of the back end that last asked
	unit    float64           // that weight
	share   float64           // of the events in the weight

	// times holds the distinct ones of events, stratum by stratum and latest first. Each stratum ends with a blank one.
	times  []eventTime
	spans  []span    // of the rows that are ever at risk, in the order of the times
	tops   []float64 // the highest link in each stratum
	strata []int     // their numbers

	z, risks []float64 // risks are w·exp(z − top)/unit, for each span
	// value is the loss at z. divergence is the sum over the events of their χ² divergence from their risk sets' shares.
	value, divergence float64
}

// span says that a row is at risk at the times [from, to).
type span struct {
	row, from, to, stratum int32
	weight                 float64
	event                  bool
}

type eventTime struct {
	time, weight float64
	count        int // of the events
	// At z: the change in the risk of the rows other than the events, the events' risk, and their Σ w²/risk.
	change           compensated
	risk, reciprocal float64
	leaving          float64 // the risk of the rows that are not at risk from here back
	// hazard is added up over this and earlier times. spared is what Efron's rule takes off it for the events.
	hazard compensated
	spared float64
	// The same for the squares of 1 over the risk, which the curvatures need.
	square, sparedSquare float64
}

// compensated is a sum in twice the precision (Knuth's two-sum), since a row that leaves a risk set may dwarf those that stay.
type compensated struct{ high, low float64 }

func (c *compensated) add(v float64) {
	sum := c.high + v
	part := sum - c.high
	c.high, c.low = sum, c.low+((c.high-(sum-part))+(v-part))
}

var _ convex.Entropic = (*cox)(nil)

func (s Survival) check(times []float64) error {
	for what, length := range map[string]int{"events": len(s.Events), "entry times": len(s.Entry), "strata": len(s.Strata)} {
		if length != len(times) && (length > 0 || what == "events") {
			return fmt.Errorf("there are %d %s for %d times", length, what, len(times))
		}
	}
	for i, time := range times {
		switch {
		case time < 0:
			return fmt.Errorf("the time of row %d (counting from 0) is %v, but must not be negative", i, time)
		case s.Events[i] != 0 && s.Events[i] != 1:
			return fmt.Errorf("the event of row %d (counting from 0) is %v, but must be 1, or 0 for a time that is censored", i, s.Events[i])
		case len(s.Entry) > 0 && s.Entry[i] < 0:
			return fmt.Errorf("the start of row %d (counting from 0) is %v, but must not be negative", i, s.Entry[i])
		case len(s.Entry) > 0 && !(s.Entry[i] < time):
			return fmt.Errorf("the start of row %d (counting from 0) is %v, but must be before its stop, which is %v", i, s.Entry[i], time)
		}
	}
	return nil
}

// Stratum returns that of a row.
func (s Survival) Stratum(i int) int {
	if len(s.Strata) == 0 {
		return 0
	}
	return s.Strata[i]
}

func newCox(base rowLoss, p Parameters) (convex.Loss, error) {
	if base.rows.Ranks != nil {
		return nil, errors.New("a Cox model cannot be fitted on several ranks, since its risk sets span all the rows: run it as one process")
	}
	if err := p.check(base.rows.Y); err != nil {
		return nil, err
	}
	l := &cox{rowLoss: base, breslow: p.Breslow, offset: slices.Clone(p.Offset), unit: 1, exp: kernel.Exp}
	members := map[int][]int32{}
	for i, w := range l.rows.W {
		if w > 0 {
			members[p.Stratum(i)] = append(members[p.Stratum(i)], int32(i))
		}
	}
	l.strata, l.tops = slices.Sorted(maps.Keys(members)), make([]float64, len(members))
	for n, stratum := range l.strata {
		l.addStratum(n, members[stratum], p.Survival)
	}
	slices.SortFunc(l.spans, func(a, b span) int { return int(cmp.Or(a.from-b.from, a.row-b.row)) })
	l.risks = make([]float64, len(l.spans))
	l.rows.Coupled, l.rows.Rows = true, l.evaluate
	return l, nil
}

func (l *cox) addStratum(n int, rows []int32, s Survival) {
	var times []float64
	for _, i := range rows {
		if s.Events[i] == 1 {
			times = append(times, -l.rows.Y[i])
		}
	}
	slices.Sort(times)
	times = slices.Compact(times)
	first := len(l.times)
	l.times = append(l.times, make([]eventTime, len(times)+1)...)
	for _, i := range rows {
		from, _ := slices.BinarySearch(times, -l.rows.Y[i])
		to := len(times)
		if len(s.Entry) > 0 {
			to, _ = slices.BinarySearch(times, -s.Entry[i])
		}
		if from < to {
			l.spans = append(l.spans, span{i, int32(first + from), int32(first + to), int32(n), l.rows.W[i], s.Events[i] == 1})
		}
		if t, w := &l.times[first+from], l.rows.W[i]; s.Events[i] == 1 {
			t.time, t.weight, t.count, l.unit, l.share = l.rows.Y[i], t.weight+w, t.count+1, min(l.unit, w), l.share+w
		}
	}
}

// moveTo works out the risk sets at z, unless it is there already.
func (l *cox) moveTo(z []float64) {
	if slices.Equal(l.z, z) {
		return
	}
	l.z = append(l.z[:0], z...)
	for k := range l.tops {
		l.tops[k] = math.Inf(-1)
	}
	for n, s := range l.spans {
		link := z[s.row]
		if l.offset != nil {
			link += l.offset[s.row]
		}
		if l.risks[n] = link; link > l.tops[s.stratum] {
			l.tops[s.stratum] = link
		}
	}
	for k := range l.times {
		t := &l.times[k]
		t.change, t.risk, t.reciprocal, t.leaving = compensated{}, 0, 0, 0
	}
	var value compensated
	perUnit := 1 / l.unit
	for n, s := range l.spans {
		l.risks[n] -= l.tops[s.stratum]
		if s.event {
			value.add(-s.weight * l.risks[n])
		}
	}
	l.exp(l.risks)
	for n, s := range l.spans {
		risk, from := s.weight*perUnit*l.risks[n], s.from
		if t := &l.times[from]; s.event {
			t.risk, t.reciprocal, from = t.risk+risk, t.reciprocal+s.weight*s.weight/risk, from+1
		}
		l.risks[n] = risk
		l.times[from].change.add(risk)
		if t := &l.times[s.to]; t.count > 0 {
			t.change.add(-risk)
			t.leaving += risk
		}
	}
	l.addUpTimes(value)
}

func (l *cox) addUpTimes(value compensated) {
	var others compensated
	gone := 0.0                // the risk that has been added and taken off again
	product, power := 1.0, 0.0 // of the risks whose logarithm is yet to be taken, and their common weight
	l.divergence = 0
	for k := range l.times {
		t := &l.times[k]
		if t.count == 0 {
			others, gone = compensated{}, 0
			continue
		}
		others.add(t.change.high)
		others.low, gone = others.low+t.change.low, gone+t.leaving
		terms := t.count
		if l.breslow {
			terms = 1
		}
		weight, step := t.weight/float64(terms), 1/float64(terms)
		t.hazard, t.spared, t.square, t.sparedSquare = compensated{}, 0, 0, 0
		for n := terms; n > 0; n-- { // each term of Efron's has a share of the events' risk
			share := float64(n) * step
			total := max(0, others.high+others.low) + share*t.risk
			if !(total > 1e-280+1e-17*gone) {
				value.high = math.Inf(1)
			}
			if weight != power || product < 1e-20 || product > 1e100 {
				value.add(power * math.Log(product))
				product, power = 1, weight
			}
			product *= total
			inverse := 1 / total
			hazard := weight * inverse
			t.hazard.high, t.spared = t.hazard.high+hazard, t.spared+hazard*(1-share)
			t.square, t.sparedSquare = t.square+hazard*inverse, t.sparedSquare+hazard*inverse*(1-share*share)
			l.divergence += weight * (t.reciprocal*total/(t.weight*t.weight*share)*(1+1e-14) - 1)
		}
	}
	value.add(power * math.Log(product))
	var hazard compensated
	for k := len(l.times) - 1; k >= 0; k-- {
		t := &l.times[k]
		if hazard.add(t.hazard.high); t.count == 0 {
			hazard = compensated{}
		} else {
			t.square += l.times[k+1].square
		}
		t.hazard = hazard
	}
	if l.value = max(0, value.high+value.low); l.value-l.value != 0 {
		l.value = math.Inf(1)
	}
}

// expected returns a span's expected weight of events.
func (l *cox) expected(n int) float64 {
	s := &l.spans[n]
	from, to := &l.times[s.from], &l.times[s.to]
	hazard := (from.hazard.high - to.hazard.high) + (from.hazard.low - to.hazard.low)
	if s.event {
		hazard -= from.spared
	}
	return l.risks[n] * hazard
}

// evaluate gives +Inf where a whole risk set is over 600 below the highest link, and so lost to underflow, or about 40 below
// rows that have yet to enter, and so lost to cancellation.
func (l *cox) evaluate(slopes, z []float64, rows kernel.Loss) kernel.Sums {
	if clear(slopes); rows.Exp != nil {
		l.exp = rows.Exp
	}
	if l.moveTo(z); math.IsInf(l.value, 1) {
		return kernel.Sums{Value: l.value}
	}
	for n, s := range l.spans {
		if slopes[s.row] = l.expected(n); s.event {
			slopes[s.row] -= s.weight
		}
	}
	return kernel.Sums{Value: l.value}
}

// BestConstant could be any, and the slopes sum to 0 as they are.
func (l *cox) BestConstant() (float64, error) {
	if l.share == 0 {
		return 0, errors.New("no row with any weight has an event, so a Cox model has nothing to learn from")
	}
	return 0, nil
}

func (*cox) Balance([]float64) {}

func (l *cox) CurvatureScale(float64) float64 { return l.share }

// Slack knows no dual point but the slopes.
func (l *cox) Slack(z, slopes, theta []float64, s float64) float64 {
	if !slices.Equal(slopes, theta) {
		return math.Inf(1)
	}
	l.moveTo(z)
	return l.LastSlack(s)
}

// LastSlack uses that each term's dual is a distribution over its risk set. Scaling the slopes by s mixes the model's
// with the events' own, and the slack is the Kullback–Leibler divergence of that mixture from the model's. That is at
// most their χ² divergence and, since it is convex in s, at most 1 − s times the loss.
func (l *cox) LastSlack(s float64) float64 {
	if bound := (1 - s) * (1 - s) * l.divergence; bound < (1-s)*l.value {
		return bound
	}
	return (1 - s) * l.value
}

// Curvatures are the Hessian's diagonal, which is at least half of it in any direction. Where rounding or overflow has
// lost one, the row's expected weight of events stands in.
func (l *cox) Curvatures(dst, z, _ []float64, damping float64) {
	l.moveTo(z)
	clear(dst)
	for n, s := range l.spans {
		i, expected, from, risk := s.row, l.expected(n), &l.times[s.from], l.risks[n]
		square := from.square - l.times[s.to].square
		if s.event {
			square -= from.sparedSquare
		}
		if dst[i] = expected - risk*square*risk; !(dst[i] > 1e-14*expected && dst[i] <= expected) {
			dst[i] = max(0, expected)
		}
		if miss := expected - l.rows.W[i]; s.event {
			dst[i] += damping / 5 * min(math.Abs(miss), miss*miss/l.rows.W[i])
		}
	}
}

// Baseline gives each time of an event, in order of stratum and time, with the logarithm of the cumulative hazard there for a link of 0.
func (l *cox) Baseline(z []float64, use func(stratum int, time, logHazard float64)) {
	l.moveTo(z)
	for n, from := 0, 0; from < len(l.times); n++ {
		to := from + slices.IndexFunc(l.times[from:], func(t eventTime) bool { return t.count == 0 })
		for _, t := range slices.Backward(l.times[from:to]) {
			use(l.strata[n], t.time, math.Log(t.hazard.high/l.unit)-l.tops[n])
		}
		from = to + 1
	}
}
