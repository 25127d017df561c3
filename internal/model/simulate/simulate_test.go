package simulate

import (
	"iter"
	"math"
	"reflect"
	"slices"
	"testing"

	"example.com/dyad/schemas"
)

func TestBothModelsHaveTheGivenRatesAndExponentialGaps(t *testing.T) {
	rates := map[string]float64{"a": 2, "b": 0.5, "never": 0}
	for name, model := range map[string]func(map[string]float64, Options) iter.Seq[schemas.Event]{
		"Definition 3": Distributed, "Definition 7": Centralized,
	} {
		gaps, last := map[string][]float64{}, map[string]schemas.Time{"a": Start, "b": Start}
		for e := range model(rates, Options{Seed: 1, Count: 50_000}) {
			point := e.Location.Point
			gaps[point] = append(gaps[point], e.Time.SecondsSince(last[point]))
			last[point] = e.Time
		}
		if len(gaps) != 2 {
			t.Fatalf("%s: arrivals at %d points, want 2", name, len(gaps))
		}
		for point, all := range gaps {
			slices.Sort(all)
			for _, q := range []float64{0.25, 0.5, 0.9} {
				got, want := all[int(q*float64(len(all)))], -math.Log(1-q)/rates[point]
				if math.Abs(got/want-1) > 0.06 {
					t.Errorf("%s: quantile %v of the gaps at %s is %v, want %v", name, q, point, got, want)
				}
			}
		}
	}
}

func TestDailyCycleKeepsTheMeanAndPeaksInTheAfternoon(t *testing.T) {
	var hours [24]float64
	var last schemas.Time
	for e := range City(0.1, Options{Seed: 2, Count: 86_400, Daily: 0.8}) {
		hours[e.Time.UTC().Hour()]++
		last = e.Time
	}
	if days := last.SecondsSince(Start) / 86_400; math.Abs(days-10) > 0.3 {
		t.Errorf("the log spans %v days, want 10", days)
	}
	if swing := (hours[15] + hours[16]) / (hours[3] + hours[4]); swing < 7 || swing > 10 {
		t.Errorf("the peak is %v times the trough, want nearly 9", swing)
	}
}

func TestASeedFixesTheStream(t *testing.T) {
	for _, market := range []func(float64, Options) iter.Seq[schemas.Event]{City, Pooling, Rides, Dating, Players} {
		draw := func(seed uint64) []schemas.Event { return slices.Collect(market(1, Options{Seed: seed, Count: 500})) }
		first := draw(1)
		if !reflect.DeepEqual(first, draw(1)) || reflect.DeepEqual(first, draw(2)) {
			t.Error("the stream must depend on the seed, and on nothing else")
		}
		if !slices.IsSortedFunc(first, func(a, b schemas.Event) int { return int(a.Time - b.Time) }) {
			t.Error("the stream is not in time order")
		}
	}
}
