package compare

import (
	"math"
	"testing"
	"time"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

func TestWhoCountsAgainstATarget(t *testing.T) {
	left := func(reason schemas.Reason, wait float64) schemas.Unmatched {
		return schemas.Unmatched{Reason: reason, Wait: wait}
	}
	never := math.Inf(1)
	for name, c := range map[string]struct {
		rows             schemas.Batch
		p80, mean, share float64
	}{
		"all matched":          {schemas.Batch{}, 90, 40, 0.75},
		"the odd one out":      {schemas.Batch{Unmatched: []schemas.Unmatched{left(schemas.Leftover, 500)}}, 90, 40, 0.75},
		"cancelled on arrival": {schemas.Batch{Unmatched: []schemas.Unmatched{left(schemas.Cancelled, 0)}}, 90, 40, 0.75},
		"cancelled soon":       {schemas.Batch{Unmatched: []schemas.Unmatched{left(schemas.Cancelled, 1)}}, 90, 56, 0.6},
		"a second leftover":    {schemas.Batch{Unmatched: []schemas.Unmatched{left(schemas.Leftover, 1), left(schemas.Leftover, 1)}}, 90, 56, 0.6},
		"turned away":          {schemas.Batch{Rejects: []schemas.Reject{{Reason: schemas.TooManyWaiting}, {Reason: schemas.Duplicate}}}, 90, 56, 0.6},
		"cleared and expired":  {schemas.Batch{Unmatched: []schemas.Unmatched{left(schemas.Cleared, 0), left(schemas.Expired, 200)}}, never, 80, 0.5},
	} {
		c.rows.Matches = []schemas.Match{{A: schemas.Partner{Wait: 90}, B: schemas.Partner{Wait: 10}}, {A: schemas.Partner{Wait: 60}}}
		all := waits{leftovers: make(map[string]int)}
		all.add(&c.rows)
		p80, share := Target{80, 60}.measure(&all)
		mean, _ := Target{0, 60}.measure(&all)
		if p80 != c.p80 || mean != c.mean || share != c.share {
			t.Errorf("%s: p80 %v, mean %v, within %v; want %v, %v, %v", name, p80, mean, share, c.p80, c.mean, c.share)
		}
	}
}

func TestPercentilesAreExact(t *testing.T) {
	var all waits
	for i := range 1000 {
		all.matched = append(all.matched, float64(i+1))
	}
	for statistic, want := range map[string]float64{"p99.9": 999, "P90": 900, "1.1%": 11, "median": 500, "max": 1000, "mean": 500.5} {
		target, err := NewTarget(statistic, time.Minute)
		if got, _ := target.measure(&all); err != nil || got != want {
			t.Errorf("%s is %v (%v), want %v", statistic, got, err, want)
		}
	}
}

func TestTheSearchFindsTheEdge(t *testing.T) {
	for name, c := range map[string]struct {
		wait      func(rate float64) float64
		low, high float64
	}{
		"far above the rate in use": {func(rate float64) float64 { return rate / 10 }, 588, 600},
		"far below it":              {func(rate float64) float64 { return rate * 60_000 }, 0.00098, 0.001},
		"a narrow dip":              {func(rate float64) float64 { return 50 + 100*math.Abs(math.Log(rate/7)) }, 7.5, 7.74},
		"beyond a rate that misses": {func(rate float64) float64 {
			if rate > 3 && rate < 3.05 || rate > 3.3 {
				return 70
			}
			return 50
		}, 3.05, 3.3},
	} {
		s := search{target: Target{90, 60}, run: func(rate float64) (trial Trial, _ error) {
			trial.Reached, trial.Meets, trial.Distance.Mean = new(c.wait(rate)), c.wait(rate) <= 60, 100/rate
			return trial, nil
		}}
		s.find(1)
		if best := s.best(); !best.Meets || best.SecondsPerUnit < c.low || best.SecondsPerUnit > c.high || len(s.trials) > 30 {
			t.Errorf("%s: found %v in %d trials, want %v to %v", name, best.SecondsPerUnit, len(s.trials), c.low, c.high)
		}
	}
}

func TestTooFewForAGroupDoNotCountAgainstATarget(t *testing.T) {
	rows := schemas.Batch{Members: []schemas.Member{{Partner: schemas.Partner{Wait: 90}}, {}, {}}}
	for range 3 {
		rows.Unmatched = append(rows.Unmatched, schemas.Unmatched{Reason: schemas.Leftover})
	}
	for group, want := range map[matcher.Group]float64{{Size: 4}: 2.0 / 3, {Size: 3}: 2.0 / 4, {Size: 3, MinSize: 1}: 2.0 / 6} {
		all := waits{config: matcher.Config{Default: matcher.Pool{Group: group}}, leftovers: make(map[string]int)}
		all.add(&rows)
		if _, share := (Target{80, 60}).measure(&all); share != want {
			t.Errorf("%+v: %v are within the target, want %v", group, share, want)
		}
	}
}
