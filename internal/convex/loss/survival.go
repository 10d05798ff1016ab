package loss

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Survival holds the columns that the Cox loss needs beside the times, which are its response.
type Survival struct {
	// Events has 1 for a time at which the event happened, and 0 for a time that is censored.
	Events []float64
	// Entry, unless it is nil, has the time after which each row is at risk.
	Entry []float64
	// Strata, unless it is nil, has each row's stratum. Rows are compared only within a stratum.
	Strata []int
}

// Stratum returns the stratum of row i, which is 0 if there are no strata.
func (s Survival) Stratum(i int) int {
	if len(s.Strata) == 0 {
		return 0
	}
	return s.Strata[i]
}

// checkSurvival returns an error if a column has the wrong length or a value is out of range. It allows negative times only if
// there are entry times, since follow-up otherwise begins at 0.
func (s Survival) checkSurvival(times []float64) error {
	for _, column := range []struct {
		plural string
		length int
		needed bool
	}{{"events", len(s.Events), true}, {"entry times", len(s.Entry), false}, {"strata", len(s.Strata), false}} {
		if column.length != len(times) && (column.length > 0 || column.needed) {
			return message.New(diagnostic.Mismatch, "there are %d %s for %d times", column.length, column.plural, len(times))
		}
	}
	hasEntry := len(s.Entry) > 0
	for i, time := range times {
		switch {
		case time < 0 && !hasEntry:
			return message.New(diagnostic.InvalidValue, "the time of row %d (counting from 0) is %v, but must not be negative", message.Row(i), time)
		case s.Events[i] != 0 && s.Events[i] != 1:
			return message.New(diagnostic.InvalidValue, "the event of row %d (counting from 0) is %v, but must be 1, or 0 for a time that is censored", message.Row(i), s.Events[i])
		case hasEntry && !(s.Entry[i] < time):
			return message.New(diagnostic.InvalidValue, "the start of row %d (counting from 0) is %v, but must be before its stop, which is %v", message.Row(i), s.Entry[i], time)
		}
	}
	return nil
}

// TieTimes returns copies of the rows' stop and entry times in which times that differ only by rounding are equal. A
// follow-up time is often a difference, such as 60.9 − 60.3, and the partial likelihood jumps when a tie is split.
//
// Two times are tied if they differ by at most √ε of their size, as in R's survival package. The size counts only up to
// the range of all the times, so that timestamps a second apart stay apart. Each tie takes the earliest of its times.
func TieTimes(stops, entries []float64) (tiedStops, tiedEntries []float64) {
	tiedStops, tiedEntries = slices.Clone(stops), slices.Clone(entries)
	distinct := slices.DeleteFunc(slices.Concat(stops, entries), func(time float64) bool { return math.IsInf(time, 0) })
	slices.Sort(distinct)
	distinct = slices.Compact(distinct)
	if len(distinct) < 2 {
		return tiedStops, tiedEntries
	}
	const (
		relativeTolerance = 0x1p-26 // √ε
		// Near 0, a difference still has the rounding of the larger numbers that it came from.
		shareOfTypicalTime = 1e-13
	)
	timeRange := distinct[len(distinct)-1] - distinct[0]
	leastTolerance := shareOfTypicalTime * math.Abs(distinct[len(distinct)/2])
	tiedTo, earliest := map[float64]float64{}, distinct[0]
	for _, time := range distinct[1:] {
		if time-earliest <= max(leastTolerance, relativeTolerance*min(math.Abs(time), timeRange)) {
			tiedTo[time] = earliest
		} else {
			earliest = time
		}
	}
	if len(tiedTo) == 0 {
		return tiedStops, tiedEntries
	}
	for _, times := range [][]float64{tiedStops, tiedEntries} {
		for i, time := range times {
			if earliest, tied := tiedTo[time]; tied {
				times[i] = earliest
			}
		}
	}
	for i, entry := range tiedEntries {
		// A row whose start is tied with its own stop stays at risk at that one time.
		tiedEntries[i] = min(entry, math.Nextafter(tiedStops[i], math.Inf(-1)))
	}
	return tiedStops, tiedEntries
}
