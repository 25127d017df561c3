package matcher

import (
	"math"

	"example.com/dyad/schemas"
)

// surplusPolicy gives each request a value, which is what it expects to pay if
// it waits on, and matches two whose values add up to their distance. A
// request's radius holds its value.
type surplusPolicy struct{}

const (
	// impatience is the share of its wait's cost that a request adds to its
	// value. It makes up for rates that promised too much, and ends every silence.
	impatience = 1.0 / 8
	// tieMemory is for how many arrivals after a tie in time the next is expected.
	tieMemory = 16
)

func (surplusPolicy) reach(r *request) float64 { return r.radius }

// rank prefers the larger surplus. A partner's value counts half, since it is
// an estimate and the distance is a fact.
func (surplusPolicy) rank(r *request, c candidate, _ float64) float64 {
	return rankIf(c.cost <= r.radius+c.radius, c.cost-c.radius/2)
}

func (policy surplusPolicy) decide(r *request) {
	p, now, window := r.pool, r.pool.engine.clock, 0.0
	if r.refreshAt <= now {
		window = p.revalue(r)
	}
	best := p.best(r, policy)
	if !r.pending {
		p.learn(r, p.worth(r, best), window)
		if p.expectsTies() { // the others of this instant come first
			r.wait(now+1, math.Inf(1))
			return
		}
	}
	switch {
	case best.found() && now == r.event.TakenAt+1:
		// If r is not matched, its timer is still due and it looks again.
		p.pairUp([]*request{r}, policy, policy.reach, schemas.Surplus)
	case best.found():
		p.match(r, best.request, best.distance, schemas.Surplus)
	case r.radius >= p.market.Penalty:
		p.leave(r, schemas.Cleared)
	default:
		r.wait(r.refreshAt, math.Inf(1))
	}
}

// revalue computes r's value and schedules the next time. It returns the
// seconds of history that the value rests on.
func (p *pool) revalue(r *request) float64 {
	prospect, window := p.prospectOf(r)
	f, waited := &p.market.Delay, r.waited()
	value := prospect.Value(f, waited)
	r.setRadius(min(value+float64(impatience*f.Of(waited)), p.market.Penalty))
	p.sample(r)
	r.refreshAt = p.nextRefresh(r, f.Inverse(value))
	return window
}

// worth returns what an arrival adds to the pool's cost, for later requests to
// reckon with. Requests that cannot meet their own kind queue up for the same
// partners. An arrival that the queue takes is then worth only its distance
// less that partner's value, which is how competition enters the values.
func (p *pool) worth(r *request, best choice) float64 {
	if !best.found() || r.group.meetsItself {
		return r.radius
	}
	return float64(best.distance*p.market.SecondsPerUnit) - best.request.radius
}

// expectsTies notes an arrival, and reports whether the pool's arrivals have
// lately shared their times, as they do in a log of whole minutes.
func (p *pool) expectsTies() bool {
	t := &p.ties
	if t.Expected = max(t.Expected-1, 0); t.LastArrival == p.engine.clock {
		t.Expected = tieMemory
	}
	t.LastArrival = p.engine.clock
	return t.Expected > 0
}

// ties is what a pool knows of arrivals at one time. Snapshots store it.
type ties struct {
	LastArrival schemas.Time
	Expected    int // for so many more arrivals
}
