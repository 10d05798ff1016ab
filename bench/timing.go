package bench

import (
	"context"
	"runtime"
	"slices"
	"time"
)

// sideBySide returns the median time of each task in seconds, over the given number of rounds. The tasks take turns, so
// that a change in the machine's load affects them all alike.
func sideBySide(ctx context.Context, rounds int, tasks ...func()) ([]float64, error) {
	const shortest = 10 * time.Millisecond // a turn repeats a quick task for this long
	runtime.GC()
	samples := make([][]float64, len(tasks))
	for round := range rounds + 1 {
		for k, task := range tasks {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			calls, began := 0, time.Now()
			for ; calls == 0 || time.Since(began) < shortest; calls++ {
				task()
			}
			if round > 0 { // the first round only warms up
				samples[k] = append(samples[k], time.Since(began).Seconds()/float64(calls))
			}
		}
	}
	medians := make([]float64, len(tasks))
	for k := range tasks {
		medians[k] = median(samples[k])
	}
	return medians, nil
}

// median returns the median of values, which must not be empty.
func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
