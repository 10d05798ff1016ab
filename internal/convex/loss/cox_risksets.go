package loss

import (
	"math"
	"slices"
)

// This file works out the risk sets of a Cox model at a linear predictor z.
//
// A row's risk is exp(z), and in a model that nearly orders the events the risks span more than a float64 can hold. So
// each time has a scale of its own, a little above the highest risk at that time or later. The scales of a stratum
// are whole powers of 2^scaleBits apart, so that moving a sum from one to the next is exact.

const (
	scaleBits = 256
	scaleStep = scaleBits * math.Ln2
	// mostScaleSteps keeps the count of steps an integer at a wild point, whose loss then comes out as +Inf.
	mostScaleSteps = 1 << 20
)

// eventTime is a time at which some events of one stratum happen.
type eventTime struct {
	time   float64
	weight float64 // the total weight of the events
	count  int     // the number of events

	// The other fields are for the current z.

	// steps counts the scaleSteps by which the time's entry of cox.logScales is below the highest linear predictor of the stratum.
	steps int
	// change is the risk of the rows that join the risk set here, going back in time, less the risk of the rows that leave it.
	// The events of this time are kept apart, and join at the next.
	change compensated
	// leaving is the risk of the rows that leave the risk set here, which bounds the cancellation in later sums.
	leaving float64
	// eventRisk is the risk of the events, and otherRisk is the risk of the rest of the risk set.
	eventRisk, otherRisk float64
	// reciprocal is the sum of weight²/risk over the events.
	reciprocal float64
	// hazard is the cumulative hazard over this time and the earlier times. spared is the part of this time's hazard
	// that Efron's rule does not charge to the rows with an event at this time.
	hazard compensated
	spared float64
	// square and sparedSquare correspond to hazard and spared, with the total risk of each risk set squared in the
	// denominators. Curvatures needs them.
	square, sparedSquare float64
}

// endsStratum reports whether this is the blank time that follows the earliest event of a stratum.
func (t *eventTime) endsStratum() bool { return t.count == 0 }

// rescaling returns the factor, at most 1, that turns a risk in the scale of this time into the scale of an earlier time. It
// also turns a hazard in the scale of the earlier time into the scale of this one.
func (t *eventTime) rescaling(earlier *eventTime) float64 {
	return rescalings[min(uint(t.steps-earlier.steps), uint(len(rescalings)-1))]
}

// rescalings has the powers of 2^-scaleBits, down to the first that underflows.
var rescalings = [...]float64{1, 0x1p-256, 0x1p-512, 0x1p-768, 0x1p-1024, 0}

// moveTo computes the risk sets, the hazards and the loss at z, unless z is the point that they were last computed for.
func (l *cox) moveTo(z []float64) {
	if slices.Equal(l.z, z) {
		return
	}
	l.z = append(l.z[:0], z...)
	for k := range l.logScales {
		l.logScales[k] = math.Inf(-1)
	}
	for n, s := range l.spans {
		predictor := z[s.row]
		if l.offset != nil {
			predictor += l.offset[s.row]
		}
		l.risks[n] = predictor
		if predictor > l.logScales[s.from] {
			l.logScales[s.from] = predictor
		}
	}
	for _, s := range l.strata {
		resetTimes(l.times[s.from:s.to+1], l.logScales[s.from:s.to+1])
	}
	var value compensated
	for n, s := range l.spans {
		l.risks[n] -= l.logScales[s.from]
		if s.event {
			value.add(-s.weight * l.risks[n])
		}
	}
	l.exp(l.risks)
	perUnit := 1 / l.unit
	for n, s := range l.spans {
		t := &l.times[s.from]
		risk := s.weight * perUnit * l.risks[n]
		l.risks[n] = risk
		if s.event {
			t.eventRisk += risk
			t.reciprocal += s.weight * s.weight / risk
			next := &l.times[s.from+1]
			next.change.add(risk * t.rescaling(next))
		} else {
			t.change.add(risk)
		}
		if end := &l.times[s.to]; !end.endsStratum() {
			risk *= t.rescaling(end)
			end.change.add(-risk)
			end.leaving += risk
		}
	}
	l.addUpRisks(value)
	l.addUpHazards()
}

// resetTimes empties the sums of one stratum's times, and sets their scales. On entry, logScales
// has the highest linear predictor of the rows that join the risk set at each time.
func resetTimes(times []eventTime, logScales []float64) {
	highest := math.Inf(-1)
	for k, joining := range logScales {
		if joining > highest {
			highest = joining
		}
		logScales[k] = highest
	}
	for k := range times {
		t := &times[k]
		t.steps = 0
		t.change = compensated{}
		t.eventRisk, t.reciprocal, t.leaving = 0, 0, 0
		if below := highest - logScales[k]; below >= scaleStep {
			t.steps = int(min(below/scaleStep, mostScaleSteps))
		}
		logScales[k] = highest - float64(t.steps)*scaleStep
	}
}

// terms returns how many logarithms a time adds to the loss, and the weight of each. Term n, counting from 1, has
// the share n/count of the events' risk in its risk set.
func (l *cox) terms(t *eventTime) (count int, weight float64) {
	if l.breslow {
		return 1, t.weight
	}
	return t.count, t.weight / float64(t.count)
}

// addUpRisks goes back in time and sums the risk sets. It sets each time's own hazard, which is not yet cumulative. It
// also sets l.value, given the part of the loss that comes from the events' own linear predictors.
func (l *cox) addUpRisks(value compensated) {
	var others compensated
	gone := 0.0 // the risk that has been added and taken off again
	// To save logarithms, consecutive terms of equal weight multiply their total risks into a product. power is that weight.
	product, power := 1.0, 0.0
	l.divergence = 0
	for k := range l.times {
		t := &l.times[k]
		if t.endsStratum() {
			others, gone = compensated{}, 0
			continue
		}
		others = others.plus(t.change)
		gone += t.leaving
		t.otherRisk = max(0, others.value())
		t.hazard, t.spared, t.square, t.sparedSquare = compensated{}, 0, 0, 0
		terms, weight := l.terms(t)
		step := 1 / float64(terms)
		for n := terms; n > 0; n-- {
			share := float64(n) * step
			total := t.otherRisk + share*t.eventRisk
			if !(total > 1e-200+1e-17*gone) { // the total is lost to underflow or to cancellation
				value.high = math.Inf(1)
			}
			if weight != power || product < 1e-100 || product > 1e100 {
				value.add(power * math.Log(product))
				product, power = 1, weight
			}
			product *= total
			inverse := 1 / total
			hazard := weight * inverse
			t.hazard.high += hazard
			t.spared += hazard * (1 - share)
			t.square += hazard * inverse
			t.sparedSquare += hazard * inverse * (1 - share*share)
			l.divergence += weight * (t.reciprocal*total/(t.weight*t.weight*share)*(1+1e-14) - 1)
		}
		factor := t.rescaling(&l.times[k+1])
		others = others.times(factor)
		gone *= factor
	}
	value.add(power * math.Log(product))
	l.value = max(0, value.value())
	if !isFinite(l.value) {
		l.value = math.Inf(1)
	}
}

// addUpHazards goes forward in time, and makes the hazards cumulative.
func (l *cox) addUpHazards() {
	for k := len(l.times) - 1; k >= 0; k-- {
		if t := &l.times[k]; !t.endsStratum() {
			earlier := &l.times[k+1]
			factor := t.rescaling(earlier)
			t.hazard = earlier.hazard.times(factor).plus(t.hazard)
			t.square += earlier.square * factor * factor
		}
	}
}

// expected returns the weight of events that the model expects of span n.
func (l *cox) expected(n int) float64 {
	s := &l.spans[n]
	from, to := &l.times[s.from], &l.times[s.to]
	hazard := from.hazard.minus(to.hazard.times(from.rescaling(to)))
	if s.event {
		hazard -= from.spared
	}
	return l.risks[n] * hazard
}
