//go:build unix

package matcher_test

import (
	"syscall"
	"testing"
	"time"

	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/matcher"
)

func processorTime(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// reportRatio reports how much more processor time the large case takes than the
// small one. They take turns, so that a busy machine slows both alike.
func reportRatio(b *testing.B, small, large func(requests int)) {
	b.Helper()
	const requests = 5000
	var spent [2]time.Duration
	for b.Loop() {
		for i, run := range []func(int){small, large} {
			start := processorTime(b)
			run(requests)
			spent[i] += processorTime(b) - start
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
		{"pools", 10, func(pools int) workload { return city(1/float64(pools), pools) }},
		{"pools_and_rate", 10, func(pools int) workload { return city(0.1, pools) }},
	} {
		for _, policy := range allPolicies {
			b.Run(c.name+"/"+policy, func(b *testing.B) {
				reportRatio(b, warm(b, c.at(c.small), policy).run, warm(b, c.at(10*c.small), policy).run)
			})
		}
	}
}

// queue returns a runner with so many drivers waiting, and a lap in which
// riders and drivers take turns.
func queue(b *testing.B, policy string, drivers int, atOnePlace bool) *runner {
	b.Helper()
	w := workload{lap: lapOf(simulate.City, 20), pool: matcher.Pool{Rules: matcher.Rules{OppositeSides: true}}}
	for i := range w.lap {
		w.lap[i].Side = "driver"
		if atOnePlace {
			w.lap[i].Location = w.lap[0].Location
		}
	}
	r := newRunner(b, w, policy, 1<<19)
	r.run(drivers)
	for i := 0; i < len(w.lap); i += 2 {
		w.lap[i].Side = "rider"
	}
	r.run(lapLength)
	if r.engine.Pending() < drivers {
		b.Fatalf("%d requests wait, not %d", r.engine.Pending(), drivers)
	}
	return r
}

func BenchmarkLongQueue(b *testing.B) {
	for _, where := range []string{"city", "one_place"} {
		for _, policy := range allPolicies {
			b.Run(where+"/"+policy, func(b *testing.B) {
				reportRatio(b, queue(b, policy, 1000, where != "city").run, queue(b, policy, 100_000, where != "city").run)
			})
		}
	}
}

func fiveASide(sizes ...int32) workload {
	return workload{fiveASidePool, players(1, 20, lapLength, sizes...)}
}

// BenchmarkFiveASide compares groups with pairs of the same players. In the queue, 100,000 parties
// of four wait for a fifth player; among the pairs, as many players wait for one of another side.
func BenchmarkFiveASide(b *testing.B) {
	const queued = 100_000
	for _, policy := range allPolicies {
		pairs := fiveASide(1)
		pairs.pool = matcher.Pool{Rules: matcher.Rules{OppositeSides: true}}
		b.Run("steady/"+policy, func(b *testing.B) {
			reportRatio(b, warm(b, pairs, policy).run, warm(b, fiveASide(1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 5), policy).run)
		})
		b.Run("queue/"+policy, func(b *testing.B) {
			for i := range pairs.lap {
				pairs.lap[i].Side = "a"
			}
			small, large := newRunner(b, pairs, policy, 1<<19), newRunner(b, fiveASide(4), policy, 1<<19)
			small.run(queued)
			large.run(queued)
			for i := 0; i < len(pairs.lap); i += 2 {
				pairs.lap[i].Side = "b"
			}
			large.lap = fiveASide(1, 1, 2, 3, 4, 4, 4, 5).lap
			small.run(lapLength)
			large.run(lapLength)
			reportRatio(b, small.run, large.run)
			if waiting := min(small.engine.Pending(), large.engine.Pending()); waiting < queued {
				b.Fatalf("%d requests wait, not %d", waiting, queued)
			}
		})
	}
}
