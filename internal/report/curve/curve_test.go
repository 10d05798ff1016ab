package curve_test

import (
	"cmp"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/report/curve"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func flatten(points []curve.Point) (coordinates []float64) {
	for _, p := range points {
		coordinates = append(coordinates, p.X, p.Y)
	}
	return coordinates
}

// The area under the ROC curve is the weighted share of pairs in which the positive case scores higher, with a half for a tie.
func TestTheAreaUnderTheROCCurveIsMannAndWhitneysStatistic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		cases := make([]curve.Case, 2+random.IntN(30))
		for i := range cases {
			cases[i] = curve.Case{Score: float64(random.IntN(6)), Weight: 0.1 + random.Float64(), Positive: i == 0 || i > 1 && random.IntN(2) == 0}
		}
		var won, pairs float64
		for _, p := range cases {
			for _, n := range cases {
				if p.Positive && !n.Positive {
					pairs += p.Weight * n.Weight
					won += p.Weight * n.Weight * float64(1+cmp.Compare(p.Score, n.Score)) / 2
				}
			}
		}
		points := curve.Rank(cases).ROC()
		var area float64
		for k := 1; k < len(points); k++ {
			area += (points[k].X - points[k-1].X) * (points[k].Y + points[k-1].Y) / 2
		}
		testkit.Near(t, "area", area, won/pairs, 1e-12)
		testkit.AllNear(t, "ends", flatten([]curve.Point{points[0], points[len(points)-1]}), []float64{0, 0, 1, 1}, 0)
	})
}

func TestCalibrationAveragesEachBinByWeight(t *testing.T) {
	ranking := curve.Rank([]curve.Case{
		{Score: 0.1, Weight: 1}, {Score: 0.9, Weight: 3, Positive: true}, {Score: 0.3, Weight: 1, Positive: true}, {Score: 0.5, Weight: 1}, {Score: 0.4, Weight: 1},
	})
	testkit.AllNear(t, "points", flatten(ranking.Calibration(3)), []float64{0.8, 0.75, 0.35, 0.5, 0.1, 0}, 1e-15)
	if points := curve.Rank(nil).Calibration(10); points != nil {
		t.Errorf("no cases give %v", points)
	}
}

func TestKaplanMeierWithCensoringTiesAndLateEntry(t *testing.T) {
	start := math.Inf(-1)
	got := curve.KaplanMeier([]curve.Subject{
		{Entry: start, Time: 1, Weight: 1, Event: true},
		{Entry: start, Time: 1, Weight: 1}, // censored at the time of an event, and so at risk for it
		{Entry: start, Time: 3, Weight: 2, Event: true},
		{Entry: 1, Time: 4, Weight: 3}, // which enters at the time of an event, and so is not at risk for it
	}, 0)
	// The weight at risk is 4 at the time 1, and 5 at the time 3.
	testkit.AllNear(t, "corners", flatten(got), []float64{0, 1, 1, 1, 1, 0.75, 3, 0.75, 3, 0.45}, 1e-15)
}

func TestKaplanMeierWithoutCensoringIsTheShareStillAlive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		subjects := make([]curve.Subject, 1+random.IntN(30))
		for i := range subjects {
			subjects[i] = curve.Subject{Entry: math.Inf(-1), Time: float64(1 + random.IntN(8)), Weight: 0.1 + random.Float64(), Event: true}
		}
		survivalAfter := map[float64]float64{}
		for _, p := range curve.KaplanMeier(subjects, 0) {
			survivalAfter[p.X] = p.Y
		}
		for _, at := range subjects {
			var alive, total float64
			for _, s := range subjects {
				total += s.Weight
				if s.Time > at.Time {
					alive += s.Weight
				}
			}
			testkit.Near(t, "survival", survivalAfter[at.Time], alive/total, 1e-12)
		}
	})
}
