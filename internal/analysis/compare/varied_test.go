package compare

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
)

// The constants of surplus were chosen on the seeds below 2000. These are others.
var (
	firstMarket  = flag.Uint64("first-market", 2000, "the seed of the first varied market")
	markets      = flag.Int("markets", 16, "how many varied markets to try")
	groupMarkets = flag.Int("group-markets", 3, "how many of them to try with groups")
)

// docs/results.md quotes what this logs with -markets 200.
func TestSurplusIsWithinTwoPercentOfTheTunedBaselinesOnVariedMarkets(t *testing.T) {
	testenv.Slow(t)
	var mu sync.Mutex
	var ratios []float64
	t.Cleanup(func() {
		sum := 0.0
		for _, ratio := range ratios {
			sum += math.Log(ratio)
		}
		slices.Sort(ratios)
		if n := len(ratios); n > 0 {
			t.Logf("%d markets: geometric mean %.3f, median %.3f, from %.3f to %.3f", n, math.Exp(sum/float64(n)), ratios[n/2], ratios[0], ratios[n-1])
		}
	})
	for i := range uint64(*markets) {
		seed := *firstMarket + i
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := drawMarket(seed)
			ratio := surplusOverBaseline(t, m.log(), m.config())
			t.Logf("%.3f: %v", ratio, m)
			if ratio > 1.02 {
				t.Errorf("surplus costs %.3f times the better tuned baseline", ratio)
			}
			mu.Lock()
			defer mu.Unlock()
			ratios = append(ratios, ratio)
		})
	}
}

func surplusOverBaseline(t *testing.T, log Log, c matcher.Config) float64 {
	run := func(policy matcher.Policy) Result {
		result, err := log.result(t.Context(), policy.Name, withPolicy(c, policy), nil)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	radius, baseline := run(matcher.Policy{Name: "radius"}), math.Inf(1)
	for _, policy := range matcher.Policies() {
		if len(policy.Tuning) > 0 {
			baseline = min(baseline, run(log.tuned(t.Context(), policy, c, radius.Summary)).TotalCost)
		}
	}
	return run(matcher.Policy{Name: "surplus"}).TotalCost / baseline
}

// docs/results.md quotes what this logs with -group-markets 24. The constants of groups were chosen on the seeds below 12.
func TestSurplusIsCloseToTheTunedBaselinesOnVariedMarketsOfGroups(t *testing.T) {
	testenv.Slow(t)
	for i := range uint64(*groupMarkets) {
		seed, size := *firstMarket+i, []int{3, 5, 10}[i%3]
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := drawMarket(seed)
			m.drivers, m.deadline, m.penalty = 0, m.deadline*float64(size)/2, max(m.penalty, m.deadline/2)*float64(size)/2
			c := m.config()
			c.Default.Group.Size = size
			ratio := surplusOverBaseline(t, m.log(), c)
			if t.Logf("%.3f: groups of %d, %v", ratio, size, m); ratio > 1.05 {
				t.Errorf("surplus costs %.3f times the better tuned baseline", ratio)
			}
		})
	}
}
