package matcher

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"example.com/dyad/internal/model/estimate"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/schemas"
)

// match gives two requests their outcome.
func (p *pool) match(a, b *request, distance float64, reason schemas.Reason) {
	if b.event.Seq < a.event.Seq {
		a, b = b, a
	}
	first, second := p.partner(a), p.partner(b)
	connection := p.market.ConnectionCost(distance)
	delay := p.waitCost(a) + p.waitCost(b)
	p.engine.out.Matches = append(p.engine.out.Matches, schemas.Match{
		ID: matchID(a, b), Pool: p.name, MatchedAt: p.engine.clock, A: first, B: second, Distance: a.ground(b, distance),
		ConnectionCost: connection, DelayCost: delay, TotalCost: connection + delay, Reason: reason,
		Common: p.market.Shared.Common(a.traits, b.traits),
	})
	p.history.Pace.ObserveMatch(connection)
	p.retire(a, reason)
	p.retire(b, reason)
}

func (p *pool) partner(r *request) schemas.Partner {
	e := &r.event
	return schemas.Partner{
		ID: e.ID, Seq: e.Seq, Wait: r.waited(), Radius: p.policy.reach(r), Data: e.Data, Attempt: e.Attempt, Side: e.Side, Accepts: p.accepts(r),
	}
}

func (p *pool) waitCost(r *request) float64 {
	return p.market.WaitCost(r.class.terms, &r.event, p.engine.clock)
}

// matchID hashes the pool, the IDs, and their times, since an ID may be
// used again once it is forgotten. For a requeue it adds the attempt.
func matchID(members ...*request) schemas.MatchID {
	var room [12 * 28]byte
	all := room[:0]
	for _, r := range members {
		all = binary.LittleEndian.AppendUint64(all, r.key.Hi)
		all = binary.LittleEndian.AppendUint64(all, r.key.Lo)
		all = binary.LittleEndian.AppendUint64(all, uint64(r.event.Time))
		if r.event.Attempt != 0 {
			all = binary.LittleEndian.AppendUint32(all, uint32(r.event.Attempt))
		}
	}
	return xxh3.Hash128(all).Bytes()
}

// leave gives a request its outcome alone, and returns that row.
func (p *pool) leave(r *request, reason schemas.Reason) *schemas.Unmatched {
	out, who := p.engine.out, p.partner(r)
	delay, penalty := p.waitCost(r), r.class.terms.PenaltyCost(reason)
	out.Unmatched = append(out.Unmatched, schemas.Unmatched{
		ID: who.ID, Seq: who.Seq, Pool: p.name, LeftAt: p.engine.clock, Wait: who.Wait, Radius: who.Radius,
		DelayCost: delay, PenaltyCost: penalty, TotalCost: delay + penalty, Reason: reason, Data: who.Data, Attempt: who.Attempt,
		Side: who.Side, Accepts: who.Accepts,
	})
	p.retire(r, reason)
	return &out.Unmatched[len(out.Unmatched)-1]
}

// stopWaiting takes a request that is about to have its outcome out of all searches.
func (p *pool) stopWaiting(r *request, reason schemas.Reason) {
	e := p.engine
	r.pending = false
	p.pending--
	r.class.waiting.Remove(r.place, r.event.Seq)
	e.timers.stop(&r.timer)
	e.ids.stopWaiting(r)
	p.users.remove(r.event.User, r)
	p.estimator.Observe(r.event.Seq, e.clock, estimate.Withdrawn(reason))
}

// retire removes a request that has had its outcome, and remembers its ID.
func (p *pool) retire(r *request, reason schemas.Reason) {
	e := p.engine
	if r.pending {
		p.stopWaiting(r, reason)
	}
	e.ids.remember(outcomeRecord(r.key, r.event.Attempt, reason, e.clock))
	r.event, r.pool, r.class, r.traits, r.detail = schemas.Event{}, nil, nil, nil, arrivalDetail{} // so that they can be freed
	e.spare = append(e.spare, r)
	p.lastLeft = e.clock
	p.scheduleRelease()
}

// matchOrLeave lets a request whose time is up take the nearest partner that
// beats leaving alone.
func (p *pool) matchOrLeave(r *request) {
	if best := p.best(r, beatsLeaving{}); best.found() {
		p.match(r, best.request, best.distance, schemas.Deadline)
	} else if p.engine.clock >= r.deadline {
		p.leave(r, schemas.Expired)
	} else {
		p.matchOrClear(r)
	}
}

// matchOrClear clears a request, unless a partner waits whose distance beats both
// of them leaving. The partner might well have found another, but if it did not, two
// people who could have met would both have been turned away.
func (p *pool) matchOrClear(r *request) {
	if best := p.best(r, beatsClearing{}); best.found() {
		p.match(r, best.request, best.distance, schemas.Penalty)
	} else {
		p.leave(r, schemas.Cleared)
	}
}

// beatsLeaving takes the nearest partner that the market's rule at a deadline allows.
type beatsLeaving struct{}

func (beatsLeaving) rank(r *request, c candidate, _ float64) float64 {
	own := r.class.terms
	return rankIf(c.cost <= own.PenaltyCost(schemas.Expired)+r.pool.market.WorthAtDeadline(r.delay.Of(r.waited()), own, c.terms, c.radius, 1), 0)
}

// beatsClearing takes the nearest partner that is better than being cleared.
type beatsClearing struct{}

func (beatsClearing) rank(r *request, c candidate, _ float64) float64 {
	return rankIf(c.cost <= r.class.terms.Penalty+market.WorthBeforeClearing(c.terms, c.radius), 0)
}
