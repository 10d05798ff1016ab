package curve

import (
	"cmp"
	"slices"
)

// Subject is a row of survival data. It is at risk at the times in (Entry, Time].
type Subject struct {
	// Entry is -Inf for a subject that is at risk from the start.
	Entry, Time float64
	// Weight must be above 0.
	Weight float64
	// Event says that the subject has its event at Time. Otherwise the subject is censored then.
	Event bool
}

// KaplanMeier returns the product-limit estimate of the share of subjects with no event (Y) against time (X), as the corners of
// a staircase (Kaplan and Meier 1958). The curve starts at (origin, 1), and has two more points for each event: the top and
// the bottom of its step.
func KaplanMeier(subjects []Subject, origin float64) []Point {
	// A change is a subject's entry into the risk set, or its exit.
	type change struct{ time, atRisk, events float64 }
	changes := make([]change, 0, 2*len(subjects))
	for _, s := range subjects {
		exit := change{time: s.Time, atRisk: -s.Weight}
		if s.Event {
			exit.events = s.Weight
		}
		changes = append(changes, change{time: s.Entry, atRisk: s.Weight}, exit)
	}
	// At equal times the events come first: a subject that is censored then is still at risk, and one that enters then is not yet.
	slices.SortFunc(changes, func(a, b change) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(b.events, a.events)) })

	points := []Point{{X: origin, Y: 1}}
	atRisk, survival := 0.0, 1.0
	for _, c := range changes {
		if c.events > 0 {
			points = append(points, Point{X: c.time, Y: survival})
			survival *= max(0, 1-c.events/atRisk)
			points = append(points, Point{X: c.time, Y: survival})
		}
		atRisk += c.atRisk
	}
	return points
}
