package matcher_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// expectedRejects are those that a random market's events can earn.
var expectedRejects = []schemas.Reason{
	schemas.Duplicate, schemas.CancelTooLate, schemas.CancelUnknown, schemas.UpdateTooLate, schemas.UserWaiting,
}

// applyWithRestarts applies events, and now and then goes on from a snapshot. It checks the estimates,
// and returns the last engine.
func applyWithRestarts(t *testing.T, rng *rand.Rand, config matcher.Config, events []schemas.Event, out *schemas.Batch) *matcher.Engine {
	t.Helper()
	e := newEngine(t, config)
	for i := range events {
		before := *out
		e.Apply(&events[i], out)
		checkEstimates(t, &config.Default, &schemas.Batch{
			Events: out.Events[len(before.Events):], Matches: out.Matches[len(before.Matches):], Unmatched: out.Unmatched[len(before.Unmatched):],
			Groups: out.Groups[len(before.Groups):], Members: out.Members[len(before.Members):],
		})
		if rng.IntN(len(events)) < 4 {
			e = restore(t, config, e.Snapshot())
		}
	}
	return e
}

func TestEveryRequestHasOneOutcomeWithinTheRules(t *testing.T) { eachRandomMarket(t, testOneOutcome) }

func testOneOutcome(t *testing.T, draw marketDrawer) {
	seen := map[schemas.Reason]bool{}
	for _, policy := range allPolicies {
		for seed := range 80 {
			rng, out := seeded(seed), &schemas.Batch{}
			config, events := draw(rng, policy)
			e := applyWithRestarts(t, rng, config, events, out)
			for _, reject := range out.Rejects {
				if !slices.Contains(expectedRejects, reject.Reason) && reject.Reason != schemas.PartyTooLarge && !strings.Contains(reject.Detail, "update") &&
					!strings.Contains(reject.Detail, "above its max 22") {
					t.Fatalf("%s, seed %d: rejected: %s", policy, seed, reject.Detail)
				}
			}
			if seed%2 == 0 {
				e.Finish(out)
			} else {
				e.Advance(e.Clock().Add(30*24*time.Hour), out)
			}

			l := follow(&config.Default, out)
			if len(l.waiting) != e.Pending() || seed%2 == 0 && e.Pending() > 0 {
				l.faultf("%d requests have no outcome, and %d are pending", len(l.waiting), e.Pending())
			}
			l.checkThoseLeft(e.Clock())
			if len(l.faults) > 0 {
				t.Fatalf("%s, seed %d: %s", policy, seed, l.faults[0])
			}
			noteReasons(seen, out)
		}
	}
	for _, reason := range append(expectedRejects, schemas.Moved, schemas.Stale, schemas.Replaced, schemas.UpdateOutdated, schemas.Cleared,
		schemas.Deadline, schemas.Penalty, schemas.Tick, schemas.Final) {
		if !seen[reason] {
			t.Errorf("no market gave a row with %s", reason)
		}
	}
}

func noteReasons(seen map[schemas.Reason]bool, out *schemas.Batch) {
	for i := range out.Events {
		seen[out.Events[i].Status] = true
	}
	for i := range out.Matches {
		seen[out.Matches[i].Reason] = true
	}
	for i := range out.Groups {
		seen[out.Groups[i].Reason] = true
	}
	for i := range out.Unmatched {
		seen[out.Unmatched[i].Reason] = true
	}
	for i := range out.Rejects {
		seen[out.Rejects[i].Reason] = true
	}
}

func roundTrip(t *testing.T, s *matcher.Snapshot) *matcher.Snapshot {
	t.Helper()
	data, err := s.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	var decoded matcher.Snapshot
	if err := decoded.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	return &decoded
}

func restore(t *testing.T, c matcher.Config, s *matcher.Snapshot) *matcher.Engine {
	t.Helper()
	e, err := matcher.Restore(c, roundTrip(t, s))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func sameRows(t *testing.T, what string, want, got any) {
	t.Helper()
	// DeepEqual is much the quicker, but tells an empty slice from a nil one.
	if !reflect.DeepEqual(want, got) && !cmp.Equal(want, got, cmpopts.EquateEmpty()) {
		t.Fatalf("%s differs (-want +got):\n%s", what, cmp.Diff(want, got, cmpopts.EquateEmpty()))
	}
}

func TestRestoredReplayedAndSplitRunsAgree(t *testing.T) { eachRandomMarket(t, testRunsAgree) }

func testRunsAgree(t *testing.T, draw marketDrawer) {
	for _, policy := range allPolicies {
		for seed := range 25 {
			rng, what := seeded(seed), fmt.Sprintf("%s, seed %d", policy, seed)
			config, events := draw(rng, policy)
			var whole, restored, replayed, alone schemas.Batch
			apply(newEngine(t, config), events, &whole)

			applyWithRestarts(t, rng, config, events, &restored)
			sameRows(t, what+": the restored run", whole, restored)

			recorded := slices.Clone(whole.Events)
			for i := range recorded {
				recorded[i].ExpectedWait, recorded[i].ExpectedWaitP80 = 7, 8 // which the engine must not believe
			}
			apply(newEngine(t, config), recorded, &replayed)
			replayed.Rejects = whole.Rejects
			sameRows(t, what+": the replay of the events table", whole, replayed)

			// A pool decides the same on a partition of its own, however often the clock is advanced.
			e := newEngine(t, config)
			for _, event := range whole.Events {
				if event.Pool == "p0" {
					e.Apply(&event, &alone)
				} else {
					e.Advance(event.TakenAt, &alone)
				}
			}
			whole.Matches = slices.DeleteFunc(whole.Matches, func(m schemas.Match) bool { return m.Pool != "p0" })
			sameRows(t, what+": the pool alone", whole.Matches, alone.Matches)
			whole.Groups = slices.DeleteFunc(whole.Groups, func(g schemas.Group) bool { return g.Pool != "p0" })
			sameRows(t, what+": the pool alone", whole.Groups, alone.Groups)
		}
	}
}

func TestALongHistorySurvivesARestore(t *testing.T) {
	events := onALine(1, 6000, 3000)
	for _, policy := range allPolicies {
		config := matcher.Config{Default: matcher.Pool{Policy: matcher.Policy{Name: policy}}}
		var before, want, got schemas.Batch
		e := newEngine(t, config)
		apply(e, events[:3500], &before)
		apply(restore(t, config, e.Snapshot()), events[3500:], &got)
		apply(e, events[3500:], &want)
		sameRows(t, policy, want, got)
	}
}

func TestHonouredRowsStandUnderAnotherPolicy(t *testing.T) { eachRandomMarket(t, testHonouredRows) }

func testHonouredRows(t *testing.T, draw marketDrawer) {
	for seed := range 60 {
		rng := seeded(seed)
		config, events := draw(rng, allPolicies[seed%len(allPolicies)])
		var before, published, after schemas.Batch
		e := newEngine(t, config)
		first := rng.IntN(100)
		apply(e, events[:first], &before)
		snapshot := e.Snapshot()
		apply(e, events[first:200], &published)
		snapshot.Honour(&published)

		config.Default.Policy.Name = allPolicies[rng.IntN(len(allPolicies))]
		e = restore(t, config, snapshot)
		apply(e, events[150:], &after) // the first 50 are resends
		e.Finish(&after)
		before.Append(&published)
		before.Append(&after)
		if l := follow(&config.Default, &before); len(l.faults)+len(l.waiting) > 0 {
			t.Fatalf("seed %d: %d requests lost; faults %q", seed, len(l.waiting), l.faults)
		}
	}
}
