package formats_test

import (
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestSurvivalTimesMayBeNegative(t *testing.T) {
	data := testkit.Must(read("x,start,stop,died\n1,-3,-1,1\n2,-0.5,2,0\n", formats.Options{Target: "stop", Entry: "start", Event: "died"}))
	testkit.AllNear(t, "entry and stop times", append(data.Entry, data.Response...), []float64{-3, -0.5, -1, 2}, 0)
}

func TestFoldTimesAreInstants(t *testing.T) {
	const table = "at,x,y\n1970-01-02T09:00:00+09:00,1,1\n1970-01-01T17:00:00.25-07:00,2,2\n1970-01-02 00:00:00.5Z,3,3\n1970-01-01 19:00:01 EST,4,4\n"
	for _, auto := range []bool{false, true} {
		data := testkit.Must(read(table, formats.Options{Target: "y", FoldTime: "at", Auto: auto}))
		if testkit.AllNear(t, "seconds", data.FoldTimes, []float64{86400, 86400.25, 86400.5, 86401}, 0); data.Warnings != nil {
			t.Errorf("got the warnings %q", data.Warnings)
		}
	}
}

func TestDoubtsAboutFoldTimesAreNotSilent(t *testing.T) {
	pastTheSample := strings.Repeat("2024-01-01,1,1\n2024-01-02,2,2\n", 1500)
	for _, c := range []struct{ rows, warning string }{
		{"1/2/2024,1,1\n3/4/2024,2,2\n", "day and month cannot be told apart"},
		{pastTheSample + "3/4/2024,2,2\n", "day and month cannot be told apart"},
		{"24-01-01,1,1\n24-01-20,2,2\n24-02-11,3,3\n", "may have it first"},
		{"2024-01-01 10:00,1,1\n2024-01-01 11:00+02:00,2,2\n", "their order is not certain"},
	} {
		for _, auto := range []bool{false, true} {
			options := formats.Options{Target: "y", FoldTime: "at", Auto: auto}
			warnings := strings.Join(testkit.Must(read("at,x,y\n"+c.rows, options)).Warnings, "\n")
			if strings.Count(warnings, c.warning) != 1 {
				t.Errorf("%.40q: want %q once, got %q", c.rows, c.warning, warnings)
			}
		}
	}
	data := testkit.Must(read("at,x,y\n1/2/1970,1,1\n1/3/1970,2,2\n", formats.Options{FoldTime: "at", DateOrder: "mdy"}))
	if testkit.AllNear(t, "seconds", data.FoldTimes, []float64{86400, 172800}, 0); data.Warnings != nil {
		t.Errorf("with the order given, got the warnings %q", data.Warnings)
	}
}
