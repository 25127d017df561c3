package matcher_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
	"example.com/dyad/sink"
)

// players returns requests by rating, in parties whose sizes are drawn from some.
func players(seed int, rate float64, count int, sizes ...int32) []schemas.Event {
	events, rng := slices.Collect(simulate.City(rate, simulate.Options{Seed: uint64(seed), Count: count})), seeded(seed)
	for i := range events {
		events[i].Location, events[i].Seats = vector(1500+250*rng.NormFloat64()), sizes[rng.IntN(len(sizes))]
	}
	return events
}

var fiveASidePool = matcher.Pool{Group: matcher.Group{Size: 10, Teams: 2}}

func under(policy string, pool matcher.Pool) matcher.Pool {
	pool.Policy.Name = policy
	return pool
}

func TestLargePartiesAreNotStarvedBySingles(t *testing.T) {
	sizes := append(slices.Repeat([]int32{1}, 40), 2, 3, 4, 5)
	for _, rate := range []float64{0.05, 20} {
		events := players(1, rate, 6000, sizes...)
		for _, policy := range allPolicies {
			out, waits := replay(t, under(policy, fiveASidePool), events), map[int32][]float64{}
			for _, m := range out.Members {
				waits[m.Seats] = append(waits[m.Seats], m.Wait)
			}
			if len(out.Unmatched) >= 10 {
				t.Errorf("%s, %v a second: %d are left over", policy, rate, len(out.Unmatched))
			}
			for seats := int32(2); seats <= 5; seats++ {
				if own, singles := median(waits[seats]), median(waits[1]); own > 1.5*singles || slices.Max(waits[seats]) > 1.5*slices.Max(waits[1]) {
					t.Errorf("%s, %v a second: parties of %d wait %v and at most %v; singles wait %v and at most %v",
						policy, rate, seats, own, slices.Max(waits[seats]), singles, slices.Max(waits[1]))
				}
			}
		}
	}
}

func TestGroupsOfAHundredFillAndFitInAMessage(t *testing.T) {
	pool, events := matcher.Pool{Group: matcher.Group{Size: 100, Teams: 25}}, players(2, 5, 1000, 1, 1, 1, 2, 3, 4)
	const mostData = 16 << 10 * 32 / 100
	for i := range events {
		events[i].Data = strings.Repeat("7", mostData)
	}
	events[7].Data += "7"
	for _, policy := range allPolicies {
		out := replay(t, under(policy, pool), events)
		seats := 0
		for i := range out.Events {
			if out.Events[i].Type.IsRequest() {
				seats += seatsOf(&out.Events[i])
			}
		}
		if l := follow(&pool, out); len(l.faults)+len(l.waiting) > 0 || len(out.Groups) < seats/100-1 {
			t.Errorf("%s: %d groups of %d seats; faults %q", policy, len(out.Groups), seats, l.faults)
		}
		if len(out.Rejects) != 1 || out.Rejects[0].Reason != schemas.TooLarge {
			t.Errorf("%s: %d rejects", policy, len(out.Rejects))
		}
		for _, message := range sink.Messages(out) {
			if len(message) > 1<<20 {
				t.Fatalf("%s: a message has %d bytes", policy, len(message))
			}
		}
	}
}

func TestAGroupsRadiusIsTheWaitForHalfItsMembers(t *testing.T) {
	const rate, size = 0.5, 6
	known := matcher.Pool{
		Group: matcher.Group{Size: size},
		Space: matcher.Space{Points: map[string]schemas.Location{"here": vector(0)}}, Rates: matcher.Rates{Known: map[string]float64{"here": rate}},
	}
	events := slices.Collect(simulate.Centralized(known.Rates.Known, simulate.Options{Seed: 1, Count: 3000}))
	learned := known
	learned.Rates.Known = nil
	for name, pool := range map[string]matcher.Pool{"known": known, "learned": learned} {
		var radii, rates []float64
		for _, row := range replay(t, pool, events).Radii {
			radii, rates = append(radii, row.Radius), append(rates, row.Rate)
		}
		if math.Abs(median(radii)/(size/2/rate)-1) > 0.1 || math.Abs(median(rates)/rate-1) > 0.1 {
			t.Errorf("%s rates: the radius is %v, at a rate of %v", name, median(radii), median(rates))
		}
	}
}

func TestAShortGroupAtTheDeadlineBeatsBeingCleared(t *testing.T) {
	pool := matcher.Pool{
		Group: matcher.Group{Size: 40, MinSize: 2}, Cost: matcher.Cost{Penalty: 100}, Rules: matcher.Rules{MaxWait: time.Minute},
	}
	events := players(3, 0.1, 1000, 1)
	for i := range events {
		events[i].Location = vector(1)
	}
	for _, policy := range allPolicies {
		if out := replay(t, under(policy, pool), events); len(out.Members) < 950 {
			t.Errorf("%s: %d of 1000 are served, though six come in a minute", policy, len(out.Members))
		}
	}
}

func TestAPartyThatNewSettingsCannotSeatStopsARestore(t *testing.T) {
	e := newEngine(t, matcher.Config{Default: fiveASidePool})
	e.Apply(&schemas.Event{ID: "crew", Time: second(0), Location: vector(1), Seats: 4}, new(schemas.Batch))
	_, err := matcher.Restore(matcher.Config{Default: matcher.Pool{Group: matcher.Group{Size: 6, Teams: 2}}}, e.Snapshot())
	if want := `"crew": the party has 4 seats and must stay on one team, which has 3`; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v", err)
	}
}

func TestGroupSettingsAreChecked(t *testing.T) {
	for want, g := range map[string]matcher.Group{
		"group.size: 1 is not between 2 and 100":   {Size: 1},
		"group.size: 101 is not between 2 and 100": {Size: 101},
		"group.min_size: 3 is not between 1 and":   {MinSize: 3},
		"group.size counts the seats of all teams": {Size: 5, Teams: 2},
		"7 seats do not make 2 equal teams; 8 do":  {Size: 10, MinSize: 7, Teams: 2},
	} {
		if err := (matcher.Config{Default: matcher.Pool{Group: g}}).Validate(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v: got %v, want %q", g, err, want)
		}
	}
}

func TestAFullEngineLetsInWhatEachRegionLacks(t *testing.T) {
	e := newEngine(t, matcher.Config{Default: matcher.Pool{Group: matcher.Group{Size: 4}, Rules: matcher.Rules{Same: "region"}}, Limits: matcher.Limits{Waiting: 10}})
	var out schemas.Batch
	for i := range 20 {
		e.Apply(&schemas.Event{ID: fmt.Sprint(i), Time: second(float64(i)), Location: vector(1), Attributes: fmt.Sprintf(`{"region":%d}`, i%5)}, &out)
	}
	if len(out.Groups) != 5 || len(out.Rejects) > 0 {
		t.Errorf("%d groups, and the rejects %v", len(out.Groups), out.Rejects)
	}
}

// The nearest are in other modes than each other, and each of those has too few.
func TestALargeGroupIsFoundInTheOnlyModeThatHasEnough(t *testing.T) {
	pool := matcher.Pool{Group: matcher.Group{Size: 40, MinSize: 30}, Rules: matcher.Rules{Overlap: "modes"}, Cost: matcher.Cost{Penalty: 1e6}}
	events := []schemas.Event{{ID: "first", Time: second(0), Location: vector(0), MaxWait: time.Second, Attributes: `{"modes":[0,1,2,3,4,5,6,7,8,9]}`}}
	for i := range 9*25 + 29 {
		mode := min(i/25, 9)
		events = append(events, schemas.Event{ID: fmt.Sprint(i), Time: second(0), Location: vector(float64(i)), Attributes: fmt.Sprintf(`{"modes":[%d]}`, mode)})
	}
	events = append(events, schemas.Event{Type: schemas.Advance, Time: second(2)})
	if out := replay(t, pool, events); len(out.Groups) != 1 || out.Groups[0].Reason != schemas.Deadline || out.Groups[0].Common != `{"modes":[9]}` {
		t.Errorf("the groups are %+v", out.Groups)
	}
}
