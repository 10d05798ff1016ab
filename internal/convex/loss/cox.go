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

// Cox is minus the logarithm of the partial likelihood (Cox 1972), for a response that is a time. Tied events are
// taken as Efron (1977) or Breslow (1974) does.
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

// Baseline is the cumulative hazard of a stratum for a linear predictor of 0, as its logarithm at each time of an event.
type Baseline struct {
	Stratum           int
	Times, LogHazards []float64
	// FollowUp is the last time of any row in the stratum.
	FollowUp float64
}

// cox counts weights inside its logarithms in units of the lightest event's weight, so that it is never negative.
// It remembers its last point, and so serves one goroutine.
type cox struct {
	rowLoss
	breslow bool
	offset  []float64
	exp     func(v []float64) // from the back end that last evaluated the loss
	unit    float64           // the weight of the lightest event
	share   float64           // of the events in the weight

	// times holds the distinct times of events, stratum by stratum and latest first. Each stratum ends with a blank time.
	times  []eventTime
	strata []stratum
	spans  []span // of the rows that are ever at risk, in the order of the times

	z []float64
	// logScales has, for each time, what is subtracted from a linear predictor to give a risk at that time.
	logScales []float64
	// risks has w·exp(z)/unit for each span, in the scale of the span's latest time.
	risks []float64
	// value is the loss at z. divergence is the sum over the events of their χ² divergence from their risk sets' shares.
	value, divergence float64
	along             []directional // working storage, for each time
}

// stratum has its events at the times [from, to), and its blank time at to.
type stratum struct {
	number, from, to int
	followUp         float64
}

// span says that a row is at risk at the times [from, to).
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
	if err := in.Survival.check(base.rows.Y); err != nil {
		return nil, err
	}
	base.rows.Y, in.Entry = TieTimes(base.rows.Y, in.Entry)
	l := &cox{rowLoss: base, breslow: in.Values[CoxTies.Name].Word == "breslow", offset: slices.Clone(in.offset()), unit: 1, exp: kernel.Exp}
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
	l.rows.Coupled, l.rows.Rows = true, l.evaluate
	return l, nil
}

func (l *cox) addStratum(number int, rows []int32, s Survival) {
	var negatedTimes []float64 // so that the latest sorts first
	followUp := math.Inf(-1)
	for _, i := range rows {
		if followUp = max(followUp, l.rows.Y[i]); s.Events[i] == 1 {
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
		if t, w := &l.times[first+from], l.rows.W[i]; s.Events[i] == 1 {
			t.time, t.weight, t.count, l.unit, l.share = l.rows.Y[i], t.weight+w, t.count+1, min(l.unit, w), l.share+w
		}
	}
}

// evaluate gives +Inf where a risk set is lost to cancellation, because rows that have yet to enter it are about e⁴⁰ times as risky.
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
		return 0, message.New(diagnostic.InsufficientData, "no row with any weight has an event, so a Cox model has nothing to learn from")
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
// distribution with the events' own, and the slack is the Kullback–Leibler divergence of that mixture from the model's distribution.
// That is at most their χ² divergence and, since it is convex in s, at most 1 − s times the loss.
func (l *cox) LastSlack(s float64) float64 {
	if bound := (1 - s) * (1 - s) * l.divergence; bound < (1-s)*l.value {
		return bound
	}
	return (1 - s) * l.value
}

// Saturated is the limit in which the events of each time have one linear predictor, far above the rest of their risk set.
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
			b.Times, b.LogHazards = append(b.Times, t.time), append(b.LogHazards, math.Log(t.hazard.high/l.unit)-l.logScales[s.from+k])
		}
		baselines = append(baselines, b)
	}
	return baselines
}
