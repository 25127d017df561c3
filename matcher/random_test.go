package matcher_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// marketDraw draws the settings and the log of one random market.
type marketDraw struct {
	*rand.Rand
	sides    []string // that requests have; nil in a market with no sides or users
	requests []schemas.Event
	now      float64

	largestParty int // which is too large; 0 if there are no parties
	hasTraits    bool
	vectorDims   int  // beyond the first two
	onEarth      bool // the space is geo+vector
}

func (d *marketDraw) maybe(oneIn int) bool { return d.IntN(oneIn) == 0 }

func (d *marketDraw) seconds(most int) time.Duration {
	return time.Duration(1+d.IntN(most)) * time.Second
}

func pick[T any](d *marketDraw, among ...T) T { return among[d.IntN(len(among))] }

// randomMarket draws settings and a log that mixes everything users can send.
func randomMarket(rng *rand.Rand, policy string) (matcher.Config, []schemas.Event) {
	d := &marketDraw{Rand: rng}
	config := matcher.Config{Default: d.pool(policy), Limits: matcher.Limits{PoolIdle: 30 * time.Second}}
	return config, d.log(400, 2)
}

// randomGroups is randomMarket for a pool of groups, with parties and teams.
func randomGroups(rng *rand.Rand, policy string) (matcher.Config, []schemas.Event) {
	d := &marketDraw{Rand: rng}
	config := matcher.Config{Default: d.pool(policy), Limits: matcher.Limits{PoolIdle: 30 * time.Second}}
	g := pick(d, matcher.Group{Size: 3}, matcher.Group{Size: 3}, matcher.Group{Size: 4}, matcher.Group{Size: 7},
		matcher.Group{Size: 2, Teams: 2}, matcher.Group{Size: 4, Teams: 2}, matcher.Group{Size: 6, Teams: 3}, matcher.Group{Size: 10, Teams: 2})
	teams := max(1, g.Teams)
	if d.maybe(2) {
		g.MinSize = teams * (1 + d.IntN(g.Size/teams))
	}
	if d.maybe(2) {
		d.largestParty = g.Size/teams + 1
	}
	config.Default.Group = g
	return config, d.log(400, 2)
}

type marketDrawer func(rng *rand.Rand, policy string) (matcher.Config, []schemas.Event)

// eachRandomMarket runs a test on markets of pairs, and on markets of groups.
func eachRandomMarket(t *testing.T, test func(*testing.T, marketDrawer)) {
	t.Run("pairs", func(t *testing.T) { test(t, randomMarket) })
	t.Run("groups", func(t *testing.T) { test(t, randomGroups) })
}

func (d *marketDraw) pool(policy string) matcher.Pool {
	pool := matcher.Pool{Policy: matcher.Policy{Name: policy, Start: float64(d.IntN(3))}}
	if d.maybe(2) {
		pool.Rules.MaxWait = d.seconds(40)
	}
	if d.maybe(2) {
		pool.Rules.MaxDistance = float64(5 + d.IntN(40))
	}
	if d.maybe(3) {
		pool.Cost.Penalty, pool.Rules.NoClearEarly = float64(3+d.IntN(40)), d.maybe(3)
	}
	if d.maybe(3) {
		pool.Cost.DelayExponent = pick(d, 0.7, 2)
	}
	if d.maybe(3) {
		pool.Rates.Refresh = 3 * time.Second
	}
	if d.maybe(4) {
		pool.Rules.MaxSilence = d.seconds(30)
	}
	switch d.IntN(3) {
	case 1:
		d.sides = []string{"", "f", "m"}
	case 2:
		d.sides, pool.Sides = []string{"f", "m"}, map[string]matcher.Side{"f": {}, "m": d.terms()}
	}
	if d.sides != nil {
		pool.Rules.PerUser = pick(d, "many", "replace", "reject")
	}
	d.hasTraits, d.vectorDims, d.onEarth = d.maybe(2), pick(d, 0, 0, 35), d.maybe(4)
	if d.hasTraits {
		pool.Rules.Same, pool.Rules.Overlap = pick(d, "", "", "mode"), pick(d, "", "", "languages")
		if d.maybe(4) {
			pool.Rules.LatencyAttribute, pool.Rules.MaxLatency = "ping", pick(d, 0.0, 60)
		}
	}
	if d.onEarth {
		pool.Space = matcher.Space{Kind: "geo+vector", SecondsPerUnit: 1, VectorSecondsPerUnit: 0.5}
	}
	if d.maybe(8) {
		pool.Space.Normalize = true
	}
	return pool
}

// location is one of a few thousand. On Earth they lie along the equator, about a metre apart.
func (d *marketDraw) location() schemas.Location {
	l := vector(float64(1+d.IntN(60)), float64(d.IntN(20)))
	for range d.vectorDims {
		l.Vector = append(l.Vector, float64(d.IntN(3)))
	}
	if d.onEarth {
		l.Kind, l.Lon = schemas.GeoVector, 1+float64(d.IntN(40))*1e-5
	}
	return l
}

// object returns a JSON object with some of the given members, or nothing.
func (d *marketDraw) object(skipOneIn int, members ...string) string {
	if !d.hasTraits || d.maybe(10) {
		return ""
	}
	return "{" + strings.Join(slices.DeleteFunc(members, func(string) bool { return d.maybe(skipOneIn) }), ",") + "}"
}

func (d *marketDraw) attributes() string {
	return d.object(12,
		fmt.Sprintf(pick(d, `"age":%d`, `"Age":"%d"`), 20+d.IntN(10)), `"mode":`+pick(d, `"duel"`, `"DUEL"`, `7`, `"7"`),
		`"languages":`+pick(d, `["pl"]`, `"EN"`, `["en","pl"]`, `["uk","en"]`), `"smokes":`+pick(d, "true", "false", `"False"`),
		fmt.Sprintf(`"ping":{"eu":%d,"%s":%d}`, 20*d.IntN(5), pick(d, "us", "asia"), 20*d.IntN(5)))
}

func (d *marketDraw) requires() string {
	low := 17 + d.IntN(8)
	return d.object(2,
		pick(d, fmt.Sprintf(`"age":{"min":%d,"max":"%d"}`, low, low+3+d.IntN(9)), fmt.Sprintf(`"age":{"min":%d}`, low), `"age":[21,"22",23,27]`),
		pick(d, `"languages":["PL","uk"]`, `"languages":"en"`, `"smokes":false`), fmt.Sprintf(`"distance":{"max":%d.5}`, 10+d.IntN(40)))
}

func (d *marketDraw) terms() matcher.Side {
	return matcher.Side{
		MaxWait: pick(d, nil, new(d.seconds(60))), MaxSilence: pick(d, nil, new(d.seconds(20))),
		Penalty: pick(d, nil, new(0.0), new(20.0)), WaitWeight: pick(d, nil, new(0.0), new(0.2), new(3.0)), ClearEarly: pick(d, nil, new(false)),
	}
}

func (d *marketDraw) log(length, pools int) (events []schemas.Event) {
	for n := range length {
		d.now += float64(d.IntN(3)) / 2
		if d.maybe(130) {
			d.now += 200
		}
		id := len(d.requests)
		e := d.request(id, pools)
		switch other := max(0, id+2-d.IntN(14)); { // a recent request, or one still to come
		case d.maybe(12):
			e = schemas.Event{Type: schemas.Cancel, ID: fmt.Sprint("r", other), Pool: fmt.Sprint("p", other%pools), Time: e.Time}
		case d.maybe(40) && e.User != "":
			e = schemas.Event{Type: schemas.Cancel, User: e.User, Pool: e.Pool, Time: e.Time}
		case d.maybe(4):
			e = d.update(d.request(other, pools), other)
		case d.maybe(8):
			e = d.request(other, pools)
			e.Type, e.Attempt = schemas.Requeue, int32(2+d.IntN(3))
			e.WaitingSince = pick(d, nil, new(e.Time.Add(-d.seconds(20))))
		case d.maybe(15) && n > 0:
			e = events[d.IntN(n)]
		default:
			d.requests = append(d.requests, e)
		}
		if d.maybe(11) {
			e.Time = e.Time.Add(-d.seconds(30))
		}
		e.Data, e.Stale = fmt.Sprint(n), d.maybe(60)
		events = append(events, e)
	}
	return events
}

func (d *marketDraw) request(id, pools int) schemas.Event {
	e := schemas.Event{
		ID: fmt.Sprint("r", id), Pool: fmt.Sprint("p", id%pools), Time: second(d.now),
		Location: d.location(), Attributes: d.attributes(), Requires: d.requires(),
	}
	if d.maybe(9) {
		e.MaxWait = d.seconds(20)
	}
	if d.maybe(10) {
		e.Priority = pick(d, 0.25, 4)
	}
	if d.largestParty > 0 {
		e.Seats = int32(d.IntN(1 + d.IntN(1+d.largestParty)))
	}
	if d.sides != nil {
		e.Side, e.Seeks = pick(d, d.sides...), pick(d, nil, []string{"m"}, []string{"f"}, []string{"f", "m"})
		e.User, e.Avoid = fmt.Sprint("u", d.IntN(12)), []string{fmt.Sprint("u", d.IntN(12))}
	}
	return e
}

// update turns a request into an update: of all its fields, of one, or of none.
func (d *marketDraw) update(request schemas.Event, id int) schemas.Event {
	e := schemas.Event{Type: schemas.Update, ID: request.ID, Pool: request.Pool, Time: request.Time}
	switch n := d.IntN(8); {
	case n == 0 || id >= len(d.requests):
		e = request
		e.Type = schemas.Update
	case n == 1:
		e.Avoid, e.Requires = []string{}, request.Requires
	case n == 2:
		e.Priority, e.Attributes, e.Seats = 2, request.Attributes, request.Seats
	case n == 3 && d.hasTraits: // with the rest, it may be a test that cannot hold
		e.Requires = pick(d, `{"...":true,"age":{"max":22}}`, `{"...":true,"distance":null}`)
	case n == 4 && d.onEarth:
		e.Location = pick(d, vector(request.Location.Vector...), schemas.Location{Kind: schemas.Geo, Lon: request.Location.Lon})
	case n > 3:
		e.Location = request.Location
	}
	return e
}
