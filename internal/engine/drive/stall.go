package drive

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// stallWatch notices when a solve has stopped improving. Accelerated methods
// oscillate, with a period that grows with the problem's condition, so it
// judges whole windows of iterations, each as long as all before it.
type stallWatch struct {
	patience int // idle windows that end a solve far from rounding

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

func newStallWatch(patient bool) stallWatch {
	w := stallWatch{patience: 3, windowEnd: firstWindow, lowObjective: math.Inf(1), lowMeanLog: math.Inf(1)}
	if patient {
		w.patience = 8
	}
	return w
}

func (w *stallWatch) stalled(iteration int, v Reading) bool {
	if v.Objective < w.lowObjective-4*oracle.Rounding(v.Objective) {
		w.lowObjective, w.fell = v.Objective, true
	}
	w.checks++
	w.logSum += math.Log(v.Relative)
	if iteration < w.windowEnd {
		return false
	}
	meanLog := w.logSum / float64(w.checks)
	if w.idle++; w.fell || meanLog < w.lowMeanLog-leastGain {
		w.idle = 0
	}
	w.windowEnd, w.checks, w.logSum, w.fell, w.lowMeanLog = 2*iteration, 0, 0, false, min(w.lowMeanLog, meanLog)
	// Far from rounding, a method that keeps its best point may only be
	// waiting to beat one lucky step.
	return w.idle >= w.patience || w.idle > 0 && w.lowMeanLog < math.Log(nearRounding)
}
