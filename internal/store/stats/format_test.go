package stats

import "testing"

func TestSecondsAreGivenInAUnitThatSuitsThem(t *testing.T) {
	for seconds, want := range map[float64]string{0: "0 s", 1.01e-6: "1.01 µs", 1e-4: "0.0001 s", 299: "299 s", 540: "9 min", 9000: "2.5 h"} {
		if got := FormatSeconds(seconds); got != want {
			t.Errorf("%v seconds are %q, want %q", seconds, got, want)
		}
	}
}
