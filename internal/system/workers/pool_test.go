package workers

import (
	"errors"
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

// Part 0 waits for part 1, so that the two cannot run on one goroutine.
func TestAPanicInAHelperReachesTheCallerAndThePoolGoesOn(t *testing.T) {
	for panicking := range 2 {
		met, isArmed := make(chan struct{}), true
		pool := NewPool(2, func(part int) {
			if part == 0 {
				<-met
			} else {
				met <- struct{}{}
			}
			if isArmed && part == panicking {
				panic("deliberate")
			}
		})
		run := func() (bool, error) { pool.Run(); return true, nil }
		_, err := Guard(run)
		if caught, ok := errors.AsType[*PanicError](err); !ok || caught.Value != "deliberate" {
			t.Fatalf("got the error %v", err)
		}
		isArmed = false
		if _, err := Guard(run); err != nil {
			t.Fatal(err)
		}
	}
}
