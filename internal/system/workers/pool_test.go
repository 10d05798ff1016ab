package workers

import (
	"testing"
	"time"
)

func TestEveryPartRunsOncePerRun(t *testing.T) {
	const runs = 300
	for _, parts := range []int{1, 2, 7} {
		counts := make([]int, parts)
		pool := NewPool(parts, func(part int) { counts[part]++ })
		for run := 1; run <= runs; run++ {
			pool.Run()
			for part, count := range counts {
				if count != run {
					t.Fatalf("part %d of %d ran %d times in %d runs", part, parts, count, run)
				}
			}
			if run%50 == 0 {
				time.Sleep(2 * linger) // lets the helpers leave
			}
		}
	}
}

func TestPartsRunAtTheSameTime(t *testing.T) {
	meeting := make(chan int)
	var got int
	NewPool(2, func(part int) {
		if part == 0 {
			meeting <- 42
		} else {
			got = <-meeting
		}
	}).Run()
	if got != 42 {
		t.Fatalf("got %d from the other part", got)
	}
}
