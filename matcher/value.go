package matcher

import (
	"math"
	"slices"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/rates"
)

// These constants were chosen on the real logs and on seeded markets, and checked on
// other seeds; see docs/results.md.
const (
	// A request adds a share of its wait's cost to its value. That makes up for
	// learned rates that promised too much; with known ones it only ends a silence.
	impatience, knownImpatience = 1.0 / 8, 1.0 / 64
	// rivalry raises the value of a request in a market of two sides, since
	// others of its side will arrive too, and take some of its partners.
	rivalry = 4.0 / 3
	// choosiness raises the value of a request whom few suit. Its partners suit others too, who may take them first.
	choosiness = 0.1
	// Where an expiry is free, a value is at most this times the cost of the wait that is
	// left. It is above 1 because waiting to the end may cost more than the wait: the rule at
	// a deadline may then match the request with a far partner.
	untilDeadline = 1.15
	// urgency is the share of the risk of expiring that a value takes on. The rest is
	// covered by the rule at a deadline, which takes whoever is left.
	urgency = 2.0 / 3
	// holding is how many gaps between arrivals a value is at least worth, for each member of a group beyond two.
	holding = 1.5
	// belowClearing is the share of the most that a value may be, up to which it is raised without clearing the request.
	belowClearing = 0.9
)

// revalue computes r's value under surplus, and schedules the next time. It returns
// what later requests can learn from r.
//
// The value starts from a forecast of the partners to come. The deadline and the
// queue then change it, and it never exceeds the cost of leaving alone.
func (p *pool) revalue(r *request) rates.Arrival {
	forecast, window := p.forecastOf(r)
	terms, delay, waited := r.class.terms, &r.delay, r.waited()
	r.unsuited, r.forecastWait = p.unsuited(r), forecast.Wait()
	usual := float64(forecast.Value(delay, waited) * (1 + float64(choosiness*r.unsuited)))
	v := valuation{
		usual: usual, value: usual, most: math.Inf(1), leaving: math.Inf(1),
		sunk: delay.Of(waited), wholeWait: math.Inf(1), patience: delay.Inverse(usual),
	}
	if terms.ClearEarly {
		v.most, v.leaving = terms.Penalty, terms.Penalty
	}
	if r.deadline < never {
		v.allowForDeadline(r)
	}
	learned := rates.Arrival{Value: min(v.value, v.most), Window: window}
	if p.isOneOfTwoSides(r.class) {
		learned.Pressure = v.allowForQueue(r, forecast)
	}
	if p.stretch > 1 {
		v.allowForHolding(r)
	}
	share := impatience
	if p.settings.known != nil {
		share = knownImpatience
	}
	r.setRadius(min(v.value+float64(share*v.sunk), v.most))
	r.refreshAt, r.drift = p.nextRefresh(r, v.patience), 0
	p.recordRadius(r)
	return learned
}

// valuation is a value while it is being worked out. All but patience are costs.
type valuation struct {
	usual     float64 // the value by the forecast alone
	value     float64
	most      float64 // that the value may be
	sunk      float64 // what impatience applies to: at most the cost of the wait so far
	leaving   float64 // of the request's way out: its penalty, or else its whole wait, or else +Inf
	wholeWait float64 // of waiting from arrival to deadline; +Inf if there is none
	patience  float64 // the seconds until the value is due again
}

func (v *valuation) allowForDeadline(r *request) {
	p, terms := r.pool, r.class.terms
	deadline := r.deadline.SecondsSince(r.since)
	left := deadline - r.waited()
	v.wholeWait = r.delay.Of(deadline)
	v.patience = min(v.patience, max(left/3, deadline/8)) // the value changes fastest near the end
	if !terms.HasPenalty() {
		v.most, v.leaving, v.sunk = untilDeadline*(v.wholeWait-v.sunk), v.wholeWait, 0
		return
	}
	if !terms.ClearEarly {
		v.most, v.leaving = terms.Penalty+v.wholeWait-v.sunk, terms.Penalty+v.wholeWait
	}
	// It expires only if nobody comes, and all the others who wait have gone by then.
	risk := math.Ldexp(p.history.Pace.ChanceOfNobody(p.engine.clock, left), -max(0, p.pending-1))
	v.value += float64(urgency * risk * max(0, terms.Penalty-v.value))
}

// allowForHolding keeps a full group from waiting in a quiet pool. All its members would
// wait for each further arrival, and that can replace only one of them.
func (v *valuation) allowForHolding(r *request) {
	p := r.pool
	least := r.delay.Further(r.waited(), holding*(p.usualMembers()-2)*p.history.Pace.Gap)
	v.value = max(v.value, min(least, belowClearing*v.most))
}

// allowForQueue returns the pressure that r passes on to later arrivals.
func (v *valuation) allowForQueue(r *request, forecast rates.Forecast) float64 {
	p, own, partners := r.pool, r.class.terms, r.class.partnersTerms()
	usual, penalty := min(v.usual, v.leaving), own.Penalty
	queue := p.history.Queue(p.rateRequest(r), forecast, usual, rates.Sides{
		Rivals: r.class.waiting, Partners: r.class.candidates, Suited: 1 - r.unsuited,
		WeightRatio: max(partners.WaitWeight, leastWeight) / max(own.WaitWeight, leastWeight),
	})
	if queue.Pressure < 0 {
		queue.Pressure *= v.scarcityLeft(r)
	}
	v.value = float64(rivalry*v.value) + queue.Pressure
	v.sunk /= float64(1 + queue.Excess) // a queue explains the wait, so that is no sign of wrong rates

	// A birth-and-death queue is cheapest if it turns requests away once its backlog is
	// one or two penalties. If the deadline is short beside the penalty, that saves little
	// waiting and risks much, so the bar is higher.
	if r.class.terms.MayClear() {
		bar := penalty * (1 + penalty/4/v.wholeWait)
		switch {
		case queue.Backlog >= 1.5*bar:
			v.value = penalty
		case queue.Backlog < bar/4 && v.usual < penalty: // in a short queue, only its own long wait clears a request
			v.value = min(v.value, max(v.usual, belowClearing*penalty))
		}
	}
	// However long a queue is, joining it costs no more than the way out. So the value
	// with the pressure that is passed on stays within that, for the side that queues.
	partnersLeaving := v.leaving
	if *partners != *own {
		partnersLeaving = p.market.WayOut(partners)
	}
	return min(max(queue.Pressure, -partnersLeaving), v.leaving-usual)
}

// scarcityLeft returns the share of a negative pressure that still applies. A scarce request is
// worth keeping for a better use only while it stays, so the share falls to a half as its time runs out.
func (v *valuation) scarcityLeft(r *request) float64 {
	from, end := r.since, r.deadline
	if r.staleAt() < end {
		from, end = r.heard.At, r.staleAt()
	}
	if end == never || end <= from {
		return 1
	}
	whole := end.SecondsSince(from)
	v.patience = min(v.patience, whole/8)
	return 1 - r.pool.engine.clock.SecondsSince(from)/whole/2
}

// isOneOfTwoSides reports whether a class and its partners are like riders and
// drivers: neither can meet its own kind, so whichever is in excess forms a queue. With
// three or more sides that all meet, any excess is soon matched. It goes by recent
// arrivals, so that a few requests with a stray side change nothing.
func (p *pool) isOneOfTwoSides(c *class) bool {
	if !p.market.Group.Pairs() {
		return false
	}
	if c.meetsItself || len(c.partners) == 0 {
		return !c.meetsItself
	}
	largest := c.commonestPartners()
	all, amongThemselves := 0, 0
	for _, other := range c.partners {
		weight := 1 + other.arrivals.Len() // with known rates no arrivals are kept, and classes count alike
		all += weight
		if p.market.Meets(other.profile, largest.profile) {
			amongThemselves += weight
		}
	}
	return 4*amongThemselves <= all
}

// partnersTerms returns the terms that most of a class's partners have.
func (c *class) partnersTerms() *market.Terms {
	if len(c.partners) == 0 {
		return c.terms
	}
	return c.commonestPartners().terms
}

func (c *class) commonestPartners() *class {
	return slices.MaxFunc(c.partners, func(a, b *class) int { return a.arrivals.Len() - b.arrivals.Len() })
}
