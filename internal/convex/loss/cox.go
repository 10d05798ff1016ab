package loss

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Cox is minus the logarithm of the partial likelihood (Cox 1972), for a response that is a time. Tied events follow
// the rule of Efron (1977) or of Breslow (1974).
var Cox = Family{
	Name: "cox", Parameters: []Parameter{CoxTies},
	Needs: Events, Takes: EntryTimes | Strata, ImpliedBy: Events,
	Mean: math.Exp, Relative: true, WorkingNumbers: 25,
	Scale: "the log hazard", Separation: "some events can be put ahead of the other rows at risk",
	build: newCox,
}

// CoxTies is the rule of the Cox loss for events at the same time.
var CoxTies = Parameter{
	Name: "ties", Noun: "rule for ties", Phrase: "with %s ties",
	Usage:   "the rule for events at the same time, for the cox loss: `efron|breslow`",
	Default: Value{Word: "efron"}, Choices: []string{"efron", "breslow"},
}

// PartialLikelihood is what Cox loss offers beyond convex.Loss.
type PartialLikelihood interface {
	// Baselines returns the baseline hazard of each stratum that has a row with weight, in order of stratum.
	Baselines(z []float64) []Baseline
	// Saturated returns the infimum of the loss over all linear predictors. It is 0 unless events are tied or weighted.
	Saturated() float64
}

// Baseline is the cumulative hazard of one stratum for a linear predictor of 0. LogHazards has its logarithm at each of
// the Times, which are the times of the stratum's events in ascending order.
type Baseline struct {
	Stratum           int
	Times, LogHazards []float64
	// FollowUp is the last time of any row in the stratum.
	FollowUp float64
}

// cox is the Cox loss. Inside its logarithms, it measures weights in units of the lightest event's weight, which keeps
// the loss from being negative. It caches the risk sets of the last z, and so serves one goroutine.
type cox struct {
	rowLoss
	breslow    bool              // whether ties follow Breslow's rule, and not Efron's
	offset     []float64         // or nil
	exp        func(v []float64) // the exponential of the back end that last evaluated the loss
	unit       float64           // the weight of the lightest event
	eventShare float64           // the total weight of the events

	// times holds the distinct times of events, stratum by stratum and latest first. Each stratum ends with a blank time.
	times  []eventTime
	strata []stratum
	// spans has an entry for each row that is at risk at the time of some event, in the order of the times.
	spans []span

	// z is the linear predictor that the remaining fields, and the sums in times, were computed for.
	z []float64
	// logScales has, for each time, what is subtracted from a linear predictor to give a risk at that time.
	logScales []float64
	// risks has w·exp(z)/unit for each span, in the scale of the span's latest time.
	risks []float64
	// value is the loss at z. divergence is the sum over the events of their χ² divergence from their risk sets' shares.
	value, divergence float64
	// along is the working storage of HessianTimes, with an entry for each time.
	along []directional
}

// stratum locates one stratum in cox.times. The times of its events are at the positions [from, to), and its blank time
// is at the position to.
type stratum struct {
	number, from, to int
	followUp         float64
}

// span says that a row is at risk at the positions [from, to) of cox.times. If the row has an event, the event is at
// the position from.
type span struct {
	row, from, to int32
	event         bool
	weight        float64
}

var (
	_ convex.Entropic   = (*cox)(nil)
	_ PartialLikelihood = (*cox)(nil)
)

func newCox(base rowLoss, in inputs) (convex.Loss, error) {
	if base.rows.Ranks != nil {
		return nil, message.New(diagnostic.Unsupported, "a Cox model cannot be fitted on several ranks, since its risk sets span all the rows: run it as one process")
	}
	if err := in.checkSurvival(base.rows.Y); err != nil {
		return nil, err
	}
	base.rows.Y, in.Entry = TieTimes(base.rows.Y, in.Entry)
	breslow := in.Values[CoxTies.Name].Word == "breslow"
	l := &cox{rowLoss: base, breslow: breslow, offset: slices.Clone(in.offset()), unit: 1, exp: kernel.Exp}
	members := map[int][]int32{}
	for i, w := range l.rows.W {
		if w > 0 {
			members[in.Stratum(i)] = append(members[in.Stratum(i)], int32(i))
		}
	}
	for _, number := range slices.Sorted(maps.Keys(members)) {
		l.addStratum(number, members[number], in.Survival)
	}
	slices.SortFunc(l.spans, func(a, b span) int { return int(cmp.Or(a.from-b.from, a.row-b.row)) })
	l.risks, l.logScales = make([]float64, len(l.spans)), make([]float64, len(l.times))
	l.rows.Coupled = true
	l.rows.Rows = l.evaluate
	return l, nil
}

// addStratum appends a stratum's times to l.times, and the spans of its rows to l.spans.
func (l *cox) addStratum(number int, rows []int32, s Survival) {
	var negatedTimes []float64 // so that the latest sorts first
	followUp := math.Inf(-1)
	for _, i := range rows {
		followUp = max(followUp, l.rows.Y[i])
		if s.Events[i] == 1 {
			negatedTimes = append(negatedTimes, -l.rows.Y[i])
		}
	}
	slices.Sort(negatedTimes)
	negatedTimes = slices.Compact(negatedTimes)
	first := len(l.times)
	l.times = append(l.times, make([]eventTime, len(negatedTimes)+1)...)
	l.strata = append(l.strata, stratum{number: number, from: first, to: first + len(negatedTimes), followUp: followUp})
	for _, i := range rows {
		from, _ := slices.BinarySearch(negatedTimes, -l.rows.Y[i])
		to := len(negatedTimes)
		if len(s.Entry) > 0 {
			to, _ = slices.BinarySearch(negatedTimes, -s.Entry[i])
		}
		if from < to {
			l.spans = append(l.spans, span{row: i, from: int32(first + from), to: int32(first + to), event: s.Events[i] == 1, weight: l.rows.W[i]})
		}
		if s.Events[i] == 1 {
			t, w := &l.times[first+from], l.rows.W[i]
			t.time = l.rows.Y[i]
			t.weight += w
			t.count++
			l.unit = min(l.unit, w)
			l.eventShare += w
		}
	}
}

// evaluate sets the slopes and returns the loss. The loss is +Inf where the sum over a risk set is lost to
// cancellation, which happens if rows that have yet to enter the risk set are about e⁴⁰ times as risky as the rows in
// it.
func (l *cox) evaluate(slopes, z []float64, rows kernel.Loss) kernel.Sums {
	clear(slopes)
	if rows.Exp != nil {
		l.exp = rows.Exp
	}
	l.moveTo(z)
	if math.IsInf(l.value, 1) {
		return kernel.Sums{Value: l.value}
	}
	for n, s := range l.spans {
		slopes[s.row] = l.expected(n)
		if s.event {
			slopes[s.row] -= s.weight
		}
	}
	return kernel.Sums{Value: l.value}
}

// BestConstant returns 0, since adding a constant to z changes nothing. It returns an error if there are no events.
func (l *cox) BestConstant() (float64, error) {
	if l.eventShare == 0 {
		return 0, message.New(diagnostic.InsufficientData, "no row with any weight has an event, so a Cox model has nothing to learn from")
	}
	return 0, nil
}

// Balance has nothing to do, since the slopes always sum to 0.
func (*cox) Balance([]float64) {}

func (l *cox) CurvatureScale(float64) float64 { return l.eventShare }

// Slack returns +Inf unless θ equals the slopes, since the conjugate is known only at their multiples.
func (l *cox) Slack(z, slopes, theta []float64, s float64) float64 {
	if !slices.Equal(slopes, theta) {
		return math.Inf(1)
	}
	l.moveTo(z)
	return l.LastSlack(s)
}

// LastSlack bounds the slack at s times the slopes. The dual point of each term is a distribution over its risk set.
// Scaling the slopes by s mixes the model's distribution with the distribution that sits on the events, and the slack
// is the Kullback–Leibler divergence of that mixture from the model's distribution. It is at most their χ² divergence
// and, since it is convex in s, at most 1 − s times the loss.
func (l *cox) LastSlack(s float64) float64 {
	if bound := (1 - s) * (1 - s) * l.divergence; bound < (1-s)*l.value {
		return bound
	}
	return (1 - s) * l.value
}

// Saturated returns the loss in the limit where the events of each time share one linear predictor, far above the rest
// of their risk set.
func (l *cox) Saturated() (value float64) {
	for k := range l.times {
		if t := &l.times[k]; !t.endsStratum() {
			terms, weight := l.terms(t)
			for n := 1; n <= terms; n++ {
				value += weight * math.Log(float64(n)/float64(terms)*t.weight/l.unit)
			}
		}
	}
	return value
}

func (l *cox) Baselines(z []float64) (baselines []Baseline) {
	l.moveTo(z)
	for _, s := range l.strata {
		b := Baseline{Stratum: s.number, FollowUp: s.followUp}
		for k, t := range slices.Backward(l.times[s.from:s.to]) {
			b.Times = append(b.Times, t.time)
			b.LogHazards = append(b.LogHazards, math.Log(t.hazard.high/l.unit)-l.logScales[s.from+k])
		}
		baselines = append(baselines, b)
	}
	return baselines
}
