package matcher_test

import (
	"iter"
	"math"
	"slices"
	"testing"
	"time"

	"example.com/dyad/internal/analysis/evaluate"
	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// checkEstimates takes the rows of one call. Only a request that then waits has an estimate, and that is within its deadline.
func checkEstimates(t *testing.T, pool *matcher.Pool, rows *schemas.Batch) {
	t.Helper()
	for i := range rows.Events {
		e := &rows.Events[i]
		waits := e.Type.IsRequest() &&
			!slices.ContainsFunc(rows.Matches, func(m schemas.Match) bool { return m.B.Seq == e.Seq }) &&
			!slices.ContainsFunc(rows.Members, func(m schemas.Member) bool { return m.Seq == e.Seq }) &&
			!slices.ContainsFunc(rows.Unmatched, func(u schemas.Unmatched) bool { return u.Seq == e.Seq })
		ok := e.ExpectedWait == 0 && e.ExpectedWaitP80 == 0
		if waits {
			left := max(deadlineOf(pool, e).SecondsSince(e.TakenAt), 0.5e-6) // a deadline may be this very moment
			ok = 0 < e.ExpectedWait && e.ExpectedWait <= e.ExpectedWaitP80 && e.ExpectedWaitP80 <= left
		}
		if !ok {
			t.Fatalf("the estimate is wrong on %+v, of which waiting is %t", *e, waits)
		}
	}
}

func accuracy(pool matcher.Pool, rows *schemas.Batch) *evaluate.Accuracy {
	estimates := evaluate.NewEstimates(schemas.MinTime, schemas.MaxTime)
	estimates.Add(rows, evaluate.NewMarkets(matcher.Config{Default: pool}))
	return estimates.Accuracy()
}

// warped changes each event's seconds since the start.
func warped(events iter.Seq[schemas.Event], change func(float64) float64) []schemas.Event {
	all := slices.Collect(events)
	for i := range all {
		all[i].Time = second(change(all[i].Time.SecondsSince(simulate.Start)))
	}
	return all
}

// No constant of the estimator was chosen on this seed.
func TestEstimatesHoldOnSeededMarkets(t *testing.T) {
	o := simulate.Options{Seed: 2001, Count: 6000, Daily: 0.5}
	rides := matcher.Pool{Rules: matcher.Rules{MaxWait: 5 * time.Minute, MaxDistance: 3000}, Cost: matcher.Cost{Penalty: 600}}
	scaled := func(secondsPerUnit float64) matcher.Pool {
		return matcher.Pool{Space: matcher.Space{SecondsPerUnit: secondsPerUnit}}
	}
	quick := scaled(2e-5)
	quick.Policy.Tick = time.Millisecond
	for name, market := range map[string]struct {
		pool   matcher.Pool
		events []schemas.Event
	}{
		"milliseconds":  {quick, slices.Collect(simulate.City(2000, o))},
		"hours":         {scaled(10), slices.Collect(simulate.Pooling(0.002, o))},
		"rides":         {rides, slices.Collect(simulate.Rides(0.3, o))},
		"dating":        {scaled(600), slices.Collect(simulate.Dating(0.02, o))},
		"squared waits": {matcher.Pool{Cost: matcher.Cost{DelayExponent: 2}}, slices.Collect(simulate.City(0.5, o))},
		"fours":         {matcher.Pool{Group: matcher.Group{Size: 4}}, slices.Collect(simulate.City(0.5, o))},
		"five-a-side":   {fiveASidePool, players(2001, 0.5, o.Count, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5)},
		"bursts":        {matcher.Pool{}, warped(simulate.City(1, o), func(s float64) float64 { return 60*math.Floor(s/60) + math.Mod(s, 60)/1e4 })},
		"opening hours": {matcher.Pool{}, warped(simulate.City(0.2, o), func(s float64) float64 { return s + 10_000*math.Floor(s/7200) })},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, market.pool.Policy.Name = range allPolicies {
				a := accuracy(market.pool, replay(t, market.pool, market.events))
				t.Logf("%s: %.3f within the median, %.3f within the 80th percentile, and %.2f times the loss of recent waits",
					market.pool.Policy.Name, a.UnderMedian, a.UnderP80, a.Loss/a.RecentLoss)
				if math.Abs(a.UnderMedian-0.5) > 0.07 || math.Abs(a.UnderP80-0.8) > 0.05 || a.Loss > 1.05*a.RecentLoss {
					t.Errorf("the estimates under %s do not hold", market.pool.Policy.Name)
				}
			}
		})
	}
}

// Here no distance gives a scale, and all but one gap in 120 are zero. Nearly every wait is nothing or one minute.
func TestEstimatesRoughlyHoldAtOnePlaceInWholeMinutes(t *testing.T) {
	events := warped(simulate.Rides(2, simulate.Options{Seed: 2001, Count: 6000, Daily: 0.5}), func(s float64) float64 { return 60 * math.Floor(s/60) })
	for i := range events {
		events[i].Location = vector(0)
	}
	pool := matcher.Pool{Rules: matcher.Rules{MaxWait: 5 * time.Minute}}
	for _, pool.Policy.Name = range allPolicies {
		if a := accuracy(pool, replay(t, pool, events)); math.Abs(a.UnderP80-0.8) > 0.07 {
			t.Errorf("%s: %.3f of waits are within the 80th percentile", pool.Policy.Name, a.UnderP80)
		}
	}
}

func TestEstimatesStartAfreshAfterRowsAreHonoured(t *testing.T) {
	events, config := slices.Collect(simulate.City(0.01, simulate.Options{Seed: 1, Count: 600})), matcher.Config{}
	var before, published, after schemas.Batch
	e := newEngine(t, config)
	apply(e, events[:400], &before)
	snapshot := e.Snapshot()
	apply(e, events[400:500], &published)
	snapshot.Honour(&published)
	apply(restore(t, config, snapshot), events[500:], &after)

	firstTold := func(rows *schemas.Batch) float64 {
		return rows.Events[slices.IndexFunc(rows.Events, func(e schemas.Event) bool { return e.ExpectedWaitP80 > 0 })].ExpectedWaitP80
	}
	if fresh, learned, again := firstTold(&before), firstTold(&published), firstTold(&after); again != fresh || learned < 10*fresh {
		t.Errorf("a new pool is told %v s, one that has learned %v s, and one that starts afresh %v s", fresh, learned, again)
	}
}
