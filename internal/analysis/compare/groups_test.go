package compare_test

import (
	"math/rand/v2"
	"testing"

	"example.com/dyad/matcher"
)

func TestTheBoundsOfGroupsAreAFloorForEveryPolicy(t *testing.T) {
	apart := 0
	for seed := range uint64(150) {
		log, config := randomMarket(seed)
		config.Default.Group = pick(rand.New(rand.NewPCG(seed, 2)), matcher.Group{Size: 3}, matcher.Group{Size: 4, MinSize: 2, Teams: 2}, matcher.Group{Size: 7, MinSize: 1})
		report, err := log.Compare(t.Context(), config, quiet)
		if err != nil || report.OutOfTime {
			t.Fatalf("seed %d: %+v, %v", seed, report, err)
		}
		for _, p := range report.Policies {
			if below(p.TotalCost, *p.Optimum) || *p.Optimum < *p.LowerBound || p.Groups > 0 && !report.HasGroups {
				t.Errorf("seed %d: %s costs %v, and the optimum %v to %v", seed, p.Policy, p.TotalCost, *p.LowerBound, *p.Optimum)
			}
			if p.RatioAtMost != nil && *p.RatioAtMost > *p.Ratio {
				apart++
			}
		}
	}
	if apart == 0 {
		t.Error("no ratio is a range")
	}
}
