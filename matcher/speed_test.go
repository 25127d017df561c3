package matcher_test

import (
	"fmt"
	"iter"
	"math"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/dyad/internal/simulate"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// workload is a market, and a lap of requests that can be run any number of times.
type workload struct {
	pool matcher.Pool
	lap  []schemas.Event
}

const lapLength = 1 << 15

func lapOf(market func(float64, simulate.Options) iter.Seq[schemas.Event], rate float64) []schemas.Event {
	return slices.Collect(market(rate, simulate.Options{Seed: 1, Count: lapLength}))
}

// city returns requests at a rate a second in each of so many pools.
func city(rate float64, pools int) workload {
	w, rng := workload{lap: lapOf(simulate.City, rate*float64(pools))}, seeded(1)
	for i := range w.lap {
		w.lap[i].Pool = "pool" + strconv.Itoa(rng.IntN(pools))
	}
	return w
}

func vectors() workload {
	w := workload{lap: lapOf(simulate.Dating, 1)}
	for i, e := range w.lap {
		w.lap[i] = schemas.Event{Time: e.Time, Location: e.Location}
	}
	return w
}

// named returns one request a second among so many points of the city, given by
// their "coordinates", by those and their "known" rates, or by a "matrix".
func named(how string, count int) workload {
	var w workload
	points, rates := map[string]schemas.Location{}, map[string]float64{}
	var names []string
	for e := range simulate.City(1, simulate.Options{Seed: 2, Count: count}) {
		points[e.ID], rates[e.ID], names = e.Location, 1/float64(count), append(names, e.ID)
	}
	w.lap = slices.Collect(simulate.Centralized(rates, simulate.Options{Seed: 1, Count: lapLength}))
	switch how {
	case "known":
		w.pool.Rates.Known = rates
	case "matrix":
		w.pool.Space = matcher.Space{Names: names, SecondsPerUnit: 0.2}
		for _, from := range names {
			var row []float64
			for _, to := range names { // along a grid of streets
				row = append(row, 111_200*math.Abs(points[from].Lat-points[to].Lat)+68_100*math.Abs(points[from].Lon-points[to].Lon))
			}
			w.pool.Space.Matrix = append(w.pool.Space.Matrix, row)
		}
		return w
	}
	w.pool.Space.Points = points
	return w
}

// runner feeds an engine an endless log, and allocates nothing itself.
type runner struct {
	engine *matcher.Engine
	lap    []schemas.Event
	ids    []string
	taken  int
	start  schemas.Time // added to the times of this lap
	out    schemas.Batch
}

// newRunner returns a runner whose engine remembers so many IDs.
func newRunner(tb testing.TB, w workload, policy string, ids int) *runner {
	tb.Helper()
	w.pool.Policy.Name = policy
	r := &runner{lap: w.lap, ids: make([]string, 2*ids)}
	r.engine = newEngine(tb, matcher.Config{Default: w.pool, Limits: matcher.Limits{IDs: ids}})
	for i := range r.ids {
		r.ids[i] = strconv.Itoa(i)
	}
	return r
}

func (r *runner) run(requests int) {
	for range requests {
		event := r.lap[r.taken%len(r.lap)]
		event.ID, event.Time = r.ids[r.taken%len(r.ids)], event.Time+r.start
		r.engine.Apply(&event, &r.out)
		if r.taken++; r.taken%len(r.lap) == 0 {
			r.start = event.Time - simulate.Start
		}
		if r.taken%256 == 0 {
			r.out.Reset()
		}
	}
}

func TestASteadyStreamAllocatesNothing(t *testing.T) {
	for name, w := range map[string]workload{"geo": city(0.2, 1), "known rates": named("known", 50)} {
		for _, policy := range allPolicies {
			r := newRunner(t, w, policy, 4096)
			r.run(15_000)
			// The result is rounded down, which lets a buffer grow now and then.
			if allocations := testing.AllocsPerRun(20, func() { r.run(250) }); allocations > 0 {
				t.Errorf("%s, %s: %v allocations in 250 requests", name, policy, allocations)
			}
		}
	}
}

// warm returns a runner in its steady state.
func warm(b *testing.B, w workload, policy string) *runner {
	b.Helper()
	r := newRunner(b, w, policy, 1<<17)
	r.run(6 * lapLength)
	return r
}

func BenchmarkEngine(b *testing.B) {
	for _, space := range []struct {
		name string
		workload
	}{
		{"geo", city(1, 1)}, {"trip", workload{lap: lapOf(simulate.Pooling, 1)}}, {"vector", vectors()},
		{"points", named("coordinates", 300)}, {"known", named("known", 300)}, {"matrix", named("matrix", 300)},
	} {
		for _, policy := range allPolicies {
			b.Run(space.name+"/"+policy, func(b *testing.B) {
				r := warm(b, space.workload, policy)
				b.ReportAllocs()
				for b.Loop() {
					r.run(1)
				}
				b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "requests/s")
			})
		}
	}
}

// reportRatio reports how much longer the large case takes than the small one.
// They take turns, so that a busy machine slows both alike.
func reportRatio(b *testing.B, requests int, small, large func(requests int)) {
	b.Helper()
	var spent [2]time.Duration
	for b.Loop() {
		for i, run := range []func(int){small, large} {
			start := time.Now()
			run(requests)
			spent[i] += time.Since(start)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(spent[0])/float64(b.N*requests), "small-ns/request")
	b.ReportMetric(float64(spent[1])/float64(b.N*requests), "large-ns/request")
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "ratio")
}

func BenchmarkTenTimes(b *testing.B) {
	for _, c := range []struct {
		name  string
		small int
		at    func(size int) workload
	}{
		{"rate", 1, func(rate int) workload { return city(float64(rate), 1) }},
		{"points", 300, func(points int) workload { return named("coordinates", points) }},
		{"known", 300, func(points int) workload { return named("known", points) }},
		{"matrix", 300, func(points int) workload { return named("matrix", points) }},
		{"pools", 10, func(pools int) workload { return city(0.1, pools) }},
	} {
		for _, policy := range allPolicies {
			b.Run(c.name+"/"+policy, func(b *testing.B) {
				reportRatio(b, 10_000, warm(b, c.at(c.small), policy).run, warm(b, c.at(10*c.small), policy).run)
			})
		}
	}
}

// queue returns a runner with so many drivers waiting, and a lap in which a
// rider and a driver take turns, 500 of each a second.
func queue(b *testing.B, policy string, drivers int, atOnePlace bool) *runner {
	b.Helper()
	w := workload{lap: lapOf(simulate.City, 1000), pool: matcher.Pool{Rules: matcher.Rules{OppositeSides: true}}}
	for i := range w.lap {
		if w.lap[i].Side = "driver"; atOnePlace {
			w.lap[i].Location = w.lap[0].Location
		}
	}
	r := newRunner(b, w, policy, 1<<19)
	r.run(drivers)
	for i := 0; i < len(w.lap); i += 2 {
		w.lap[i].Side = "rider"
	}
	r.run(8 * lapLength)
	if r.engine.Pending() < drivers {
		b.Fatalf("%d requests wait, not %d", r.engine.Pending(), drivers)
	}
	return r
}

func BenchmarkLongQueue(b *testing.B) {
	for _, where := range []string{"city", "rank"} {
		for _, policy := range allPolicies {
			b.Run(where+"/"+policy, func(b *testing.B) {
				reportRatio(b, 10_000, queue(b, policy, 1000, where == "rank").run, queue(b, policy, 100_000, where == "rank").run)
			})
		}
	}
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkMemory compares the engine's heap after 100,000 requests and after a million.
func BenchmarkMemory(b *testing.B) {
	for _, policy := range allPolicies {
		b.Run(policy, func(b *testing.B) {
			for b.Loop() {
				r := newRunner(b, city(1, 1), policy, 1<<14)
				before := liveBytes()
				r.run(100_000)
				short := liveBytes() - before
				r.run(900_000)
				long := liveBytes() - before
				runtime.KeepAlive(r)
				b.ReportMetric(long/(1<<20), "MiB")
				b.ReportMetric(long/short, "ratio")
			}
		})
	}
}

func BenchmarkSnapshot(b *testing.B) {
	ids := matcher.DefaultLimits().IDs
	b.Run(fmt.Sprint(ids, " IDs"), func(b *testing.B) {
		r := newRunner(b, city(200, 1), "radius", ids)
		r.run(ids + lapLength)
		for b.Loop() {
			r.engine.Snapshot()
		}
	})
}
