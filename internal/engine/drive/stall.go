package drive

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Pace describes how a method makes progress, and so how long it may go without any before the solve counts as stalled.
type Pace int

const (
	// Oscillating methods make progress in waves, as accelerated methods do.
	Oscillating Pace = iota
	// Erratic methods improve on their best point only now and then.
	Erratic
	// Steady methods gain at every step, and each step costs enough to be worth a certificate.
	Steady
)

// stallWatch detects that a solve has stopped improving. Accelerated methods oscillate, with a period that grows with the
// problem's condition number, so it judges whole windows of iterations. Each window is as long as all the earlier ones
// together, except that for a Steady method each check is a window. A window shows progress if the objective reaches a new
// low, or if the geometric mean of the certificates falls by enough.
type stallWatch struct {
	pace Pace

	windowEnd     int     // the iteration at which the current window ends
	checks        int     // the number of certificates in the current window
	logSum        float64 // the sum of their logarithms
	objectiveFell bool    // whether the objective has reached a new low in the current window

	idle         int     // the number of windows in a row without progress
	lowObjective float64 // the lowest objective so far
	lowMeanLog   float64 // the lowest mean log certificate of any finished window
}

const (
	firstWindow  = 256   // the length of the first window, in iterations
	leastGain    = 0.05  // the fall in the mean log certificate that counts as progress
	nearRounding = 1e-12 // a certificate this small may be limited by rounding
)

// patience gives, for each Pace, the number of windows in a row without progress that end a solve.
var patience = [...]int{Oscillating: 3, Erratic: 8, Steady: 4}

func newStallWatch(pace Pace) stallWatch {
	return stallWatch{pace: pace, windowEnd: firstWindow, lowObjective: math.Inf(1), lowMeanLog: math.Inf(1)}
}

// stalled takes the reading of a check at the given iteration, and reports whether the solve has stalled.
func (w *stallWatch) stalled(iteration int, v Reading) bool {
	if v.Objective < w.lowObjective-4*oracle.Rounding(v.Objective) {
		w.lowObjective, w.objectiveFell = v.Objective, true
	}
	w.checks++
	w.logSum += math.Log(v.Relative)
	gain := leastGain
	if w.pace == Steady {
		gain = math.Ln2
	} else if iteration < w.windowEnd {
		return false
	}
	meanLog := w.logSum / float64(w.checks)
	w.idle++
	if w.objectiveFell || v.Approaching || meanLog < w.lowMeanLog-gain {
		w.idle = 0
	}
	w.lowMeanLog = min(w.lowMeanLog, meanLog)
	w.windowEnd = 2 * iteration
	w.checks, w.logSum, w.objectiveFell = 0, 0, false
	// Near rounding, one idle window is enough. Further from it, a method that keeps its best point may just need time to
	// beat one lucky step.
	stuckAtRounding := w.pace != Steady && w.idle > 0 && w.lowMeanLog < math.Log(nearRounding)
	return w.idle >= patience[w.pace] || stuckAtRounding
}
