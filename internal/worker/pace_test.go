package worker

import (
	"cmp"
	"testing"
	"testing/synctest"
	"time"
)

func TestCommitsShrinkOnlyUnderAQuotaOrNearATimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPace()
		for _, step := range []struct {
			name          string
			times, rows   int // rows of 0 fill the commit
			took          time.Duration
			before, after time.Duration // the throttle time that is left
			want          int
		}{
			{"light traffic", 100, 10, time.Millisecond, 0, 0, firstRows},
			{"a slow link", 3, 0, 8 * time.Second, 0, 0, firstRows},
			{"a distant broker", 3, 0, 2 * time.Second, 0, 0, 8 * firstRows},
			{"a quota that costs little", 1, 0, time.Millisecond, 0, time.Millisecond, mostRows},
			{"a wait for a quota", 1, 0, 2 * time.Second, time.Second, 0, mostRows / 2},
			{"a slow commit that is throttled", 1, 0, 2 * time.Second, 0, time.Second, mostRows / 4},
			{"a burst", 1, 0, time.Millisecond, 0, 0, mostRows/4 + mostRows/4/32},
			{"near the timeout", 20, 10, 25 * time.Second, 0, 0, leastRows},
		} {
			for range step.times {
				left := step.before
				committed := p.begin(func() time.Duration { return left })
				time.Sleep(step.took)
				left = step.after
				committed(cmp.Or(step.rows, p.rows()))
			}
			if p.rows() != step.want {
				t.Fatalf("after %s a commit has %d rows, want %d", step.name, p.rows(), step.want)
			}
		}
	})
}
