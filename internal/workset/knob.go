package workset

import (
	"os"
	"strconv"
)

var knobs = map[string]float64{}

func knob(name string, v float64) float64 {
	if got, ok := knobs[name]; ok {
		return got
	}
	if got, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		v = got
	}
	knobs[name] = v
	return v
}
