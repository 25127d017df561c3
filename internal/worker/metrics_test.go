package worker

import (
	"testing"

	"example.com/dyad/schemas"
)

func TestAGroupIsOneMatchWithAWaitForEachMember(t *testing.T) {
	m := newMetrics()
	m.count(&schemas.Batch{
		Matches: []schemas.Match{{ConnectionCost: 1, DelayCost: 2}},
		Groups:  []schemas.Group{{ConnectionCost: 10, DelayCost: 20}},
		Members: make([]schemas.Member, 3),
	})
	families, err := m.registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	got := make(map[string]float64)
	for _, family := range families {
		for _, series := range family.GetMetric() {
			got[family.GetName()] += series.GetCounter().GetValue() + float64(series.GetHistogram().GetSampleCount())
		}
	}
	for name, want := range map[string]float64{"dyad_matches_total": 2, "dyad_wait_seconds": 5, "dyad_cost_seconds_total": 33} {
		if got[name] != want {
			t.Errorf("%s is %v, want %v", name, got[name], want)
		}
	}
}
