package matcher_test

import (
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"example.com/dyad/internal/analysis/evaluate"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// audited checks a run as the audit does, and prices it.
func audited(t *testing.T, config matcher.Config, out *schemas.Batch) (evaluate.Price, []evaluate.Violation) {
	t.Helper()
	instances := evaluate.NewInstances(schemas.MinTime, schemas.MaxTime)
	checker := evaluate.NewChecker(instances, evaluate.NewMarkets(config))
	violations := append(checker.Check(out), checker.Close()...)
	price, _, err := instances.Price(t.Context(), 0, func(_, _ int64) {})
	if err != nil {
		violations = append(violations, evaluate.Violation{Text: err.Error()})
	}
	return price, violations
}

func TestEveryRandomMarketPassesItsAuditAndIsCertified(t *testing.T) {
	for seed := range 300 {
		policy, out := allPolicies[seed%len(allPolicies)], &schemas.Batch{}
		config, events := randomMarket(seeded(seed), policy)
		e := newEngine(t, config)
		apply(e, events, out)
		if seed%3 > 0 {
			e.Finish(out)
		}
		if price, violations := audited(t, config, out); len(violations) > 0 || !price.Certified {
			t.Fatalf("%s, seed %d: certified: %v; violations: %v", policy, seed, price.Certified, violations)
		}
	}
}

func TestEveryRandomMarketOfGroupsPassesItsAudit(t *testing.T) {
	for seed := range 100 {
		policy, out := allPolicies[seed%len(allPolicies)], &schemas.Batch{}
		config, events := randomGroups(seeded(seed), policy)
		e := newEngine(t, config)
		apply(e, events[:200], out)
		if seed%3 > 0 {
			e.Finish(out)
		}
		if _, violations := audited(t, config, out); len(violations) > 0 {
			t.Fatalf("%s, seed %d: %v", policy, seed, violations)
		}
	}
}

// life is all that could have happened to an attempt, had nobody matched it.
type life struct {
	states []schemas.Event // each from its TakenAt until that of the next
	first  *schemas.Event
	until  schemas.Time // the last moment at which it can be matched
	alone  float64
}

func (l *life) waitCost(pool *matcher.Pool, state *schemas.Event, at schemas.Time) float64 {
	f := func(t schemas.Time) float64 {
		return math.Pow(t.SecondsSince(waitingSince(l.first)), cmp.Or(pool.Cost.DelayExponent, 1))
	}
	return *cmp.Or(pool.Sides[state.Side].WaitWeight, new(1.0)) * cmp.Or(state.Priority, 1) * (f(at) - f(l.first.TakenAt))
}

// lifeOf reads the events from a request on. They must all have different times, and the request a deadline.
func lifeOf(pool *matcher.Pool, events []schemas.Event) *life {
	r := &events[0]
	l := &life{states: events[:1:1], first: r, until: schemas.MaxTime}
	deadline, stale, cancelled := deadlineOf(pool, r), staleAt(pool, r.Side, r.TakenAt), schemas.MaxTime
	for _, e := range events[1:] {
		if e.ID != r.ID || e.TakenAt >= min(deadline, stale, cancelled) {
			continue
		}
		if e.Type == schemas.Requeue { // by then it must have left
			l.until = e.TakenAt
			break
		} else if e.Type == schemas.Cancel {
			cancelled = e.TakenAt
			continue
		}
		state := updated(l.states[len(l.states)-1], &e)
		if _, cause := traits.Check(&state); cause != nil {
			continue
		}
		state.TakenAt, stale = e.TakenAt, staleAt(pool, r.Side, e.TakenAt)
		l.states = append(l.states, state)
	}
	l.until = min(l.until, max(deadline-1, r.TakenAt), stale-1, cancelled)

	side := pool.Sides[r.Side]
	penalty := *cmp.Or(side.Penalty, &pool.Cost.Penalty)
	l.alone = l.waitCost(pool, &l.states[len(l.states)-1], min(deadline, stale, cancelled))
	if deadline < min(stale, cancelled) {
		l.alone += penalty
	}
	if penalty > 0 && *cmp.Or(side.ClearEarly, new(!pool.Rules.NoClearEarly)) {
		l.alone = min(l.alone, penalty)
	}
	return l
}

// pairCost tries every two states, at the first moment at which both hold.
func pairCost(pool *matcher.Pool, a, b *life) float64 {
	ends := func(l *life, i int) schemas.Time {
		if i+1 < len(l.states) {
			return min(l.until, l.states[i+1].TakenAt)
		}
		return l.until
	}
	least := math.Inf(1)
	for i := range a.states {
		for j := range b.states {
			x, y := &a.states[i], &b.states[j]
			if at := max(x.TakenAt, y.TakenAt); at <= min(ends(a, i), ends(b, j)) && x.ID != y.ID && mayMeet(pool, x, y) {
				_, connection := apart(pool, x, y)
				least = min(least, connection+a.waitCost(pool, x, at)+b.waitCost(pool, y, at))
			}
		}
	}
	return least
}

func bruteForce(pool *matcher.Pool, lives []*life) float64 {
	if len(lives) == 0 {
		return 0
	}
	least := lives[0].alone + bruteForce(pool, lives[1:])
	for i := 1; i < len(lives); i++ {
		if cost := pairCost(pool, lives[0], lives[i]); cost < least {
			least = min(least, cost+bruteForce(pool, slices.Concat(lives[1:i], lives[i+1:])))
		}
	}
	return least
}

// smallMarket draws a market in which every request has a deadline, and no two events race.
func smallMarket(d *marketDraw, policy string) (matcher.Config, []schemas.Event) {
	pool := d.pool(policy)
	pool.Rules.MaxWait, pool.Rules.PerUser = d.seconds(40), ""
	var requests, events []schemas.Event
	cancelled := map[string]bool{}
	for n := range 20 {
		d.now += 0.1 + 3*d.Float64()
		id := d.IntN(len(requests) + 1)
		e := d.request(id, 1)
		switch {
		case id == len(requests) || len(requests) < 7 && d.maybe(3):
			e = d.request(len(requests), 1)
			requests = append(requests, e)
		case cancelled[e.ID]:
			continue
		case d.maybe(8):
			e, cancelled[e.ID] = schemas.Event{Type: schemas.Cancel, ID: e.ID, Pool: e.Pool, Time: e.Time}, true
		case d.maybe(5):
			e.Type, e.Side, e.Attempt, e.WaitingSince = schemas.Requeue, requests[id].Side, int32(2+n), pick(d, nil, &requests[id].Time)
		default:
			d.requests, e.Side = requests, ""
			e = d.update(e, id)
		}
		events = append(events, e)
	}
	return matcher.Config{Default: pool}, events
}

func TestTheAuditsOptimumEqualsBruteForce(t *testing.T) {
	for seed := range 1500 {
		d, policy, out := &marketDraw{Rand: seeded(seed)}, allPolicies[seed%len(allPolicies)], &schemas.Batch{}
		config, events := smallMarket(d, policy)
		e := newEngine(t, config)
		apply(e, events, out)
		e.Advance(e.Clock().Add(time.Hour), out)
		var lives []*life
		for i := range out.Events {
			if out.Events[i].Type.IsRequest() {
				lives = append(lives, lifeOf(&config.Default, out.Events[i:]))
			}
		}
		price, violations := audited(t, config, out)
		if want := bruteForce(&config.Default, lives); len(violations) > 0 || math.Abs(*price.Optimum-want) > 1e-6*(1+want) {
			t.Fatalf("%s, seed %d: the optimum is %v, and %v by brute force; violations: %v", policy, seed, *price.Optimum, want, violations)
		}
	}
}
