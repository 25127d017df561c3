package matcher

import (
	"math"

	"example.com/dyad/internal/model/estimate"
	"example.com/dyad/schemas"
)

// estimateWait tells a request that has just begun to wait how long that will take, on its recorded row.
// No decision depends on it.
func (p *pool) estimateWait(r *request, taken *schemas.Event) {
	now, usualMatch := p.engine.clock, p.history.Pace.MatchCost
	known := estimate.Request{
		Seq: r.event.Seq, Now: now, Left: r.deadline.SecondsSince(now),
		Outlook: p.policy.outlook(r), Reach: r.delay.Inverse(max(0, r.radius)), UsualMatch: r.delay.Inverse(usualMatch),
		Waiting: p.pending, Rivals: r.class.waiting.Len(), NearRivals: 1,
	}
	if !p.market.Group.Pairs() {
		p.allowForEmptySeats(&known)
	} else if !r.class.meetsItself && !known.Imminent && known.Rivals > 1 { // only then can there be a queue
		known.NearRivals += p.history.Rivals(p.rateRequest(r), max(r.radius, usualMatch), r.class.waiting)
	}
	taken.ExpectedWait, taken.ExpectedWaitP80 = p.estimator.Estimate(&known)
	r.event.ExpectedWait, r.event.ExpectedWaitP80 = taken.ExpectedWait, taken.ExpectedWaitP80
}

// allowForEmptySeats corrects what is known of a request in a pool of groups. With less than a group
// waiting, more who wait means a shorter wait, and it is at least that for the seats that are left.
func (p *pool) allowForEmptySeats(known *estimate.Request) {
	empty := p.market.Group.Size
	for _, c := range p.classes {
		empty -= c.seats * c.waiting.Len()
	}
	if arrivals := int(math.Ceil(float64(empty) / (1 + p.extraSeats))); arrivals > 0 {
		known.Waiting = arrivals
	}
	known.Rivals = known.Waiting
}
