package formats_test

import (
	"testing"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestSurvivalTimesMayBeNegative(t *testing.T) {
	data := testkit.Must(read("x,start,stop,died\n1,-3,-1,1\n2,-0.5,2,0\n", formats.Options{Target: "stop", Entry: "start", Event: "died"}))
	testkit.AllNear(t, "entry and stop times", append(data.Entry, data.Response...), []float64{-3, -0.5, -1, 2}, 0)
}
