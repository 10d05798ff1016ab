package drive

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Pace is how a method makes progress, and so how long it may go without.
type Pace int

const (
	// Oscillating is that of accelerated methods.
	Oscillating Pace = iota
	// Erratic methods improve on their best point only now and then.
	Erratic
	// Steady ones gain at every step, which costs enough to be worth a certificate.
	Steady
)

// stallWatch notices when a solve has stopped improving. Accelerated methods
// oscillate, with a period that grows with the problem's condition, so it
// judges whole windows of iterations, each as long as all before it. A Steady
// method's windows are single steps.
type stallWatch struct {
	pace Pace

	windowEnd int
	checks    int
	logSum    float64 // of the certificates in this window
	fell      bool    // whether the objective has set a record in it

	idle         int // windows in a row with no gain
	lowObjective float64
	lowMeanLog   float64 // over the earlier windows
}

const (
	firstWindow  = 256
	leastGain    = 0.05 // in the logarithm of the certificate
	nearRounding = 1e-12
)

// patience is the idle windows that end a solve far from rounding.
var patience = [...]int{Oscillating: 3, Erratic: 8, Steady: 4}

func newStallWatch(pace Pace) stallWatch {
	return stallWatch{pace: pace, windowEnd: firstWindow, lowObjective: math.Inf(1), lowMeanLog: math.Inf(1)}
}

func (w *stallWatch) stalled(iteration int, v Reading) bool {
	if v.Objective < w.lowObjective-4*oracle.Rounding(v.Objective) {
		w.lowObjective, w.fell = v.Objective, true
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
	if w.fell || v.Approaching || meanLog < w.lowMeanLog-gain {
		w.idle = 0
	}
	w.windowEnd, w.checks, w.logSum, w.fell, w.lowMeanLog = 2*iteration, 0, 0, false, min(w.lowMeanLog, meanLog)
	// Far from rounding, a method that keeps its best point may only be
	// waiting to beat one lucky step.
	return w.idle >= patience[w.pace] || w.pace != Steady && w.idle > 0 && w.lowMeanLog < math.Log(nearRounding)
}
