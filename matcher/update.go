package matcher

import (
	"cmp"
	"math"
	"slices"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/reject"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/schemas"
)

// update applies an update to the request that waits under its ID. Position pings are
// most of a real stream, so this path allocates nothing, and seldom asks for rates.
func (e *Engine) update(event *schemas.Event, key idKey) {
	_, cause := traits.Check(event)
	cause = cmp.Or(e.checkFields(event), cause)
	if cause == nil && event.Location.Kind != "" {
		cause = space.CheckAlone(&event.Location)
	}
	if cause != nil { // a malformed update does not move the clock
		e.reject(event, cause)
		return
	}
	advanced := e.advanceFor(event)
	known, r := e.ids.find(key, e.clock)
	switch {
	case r != nil:
		cause = r.update(event)
	case known.hadOutcome():
		e.updateTooLate(event, known)
	case event.Stale: // as a request it would leave at once, and shut out the fresh updates that follow
		e.record(event).Status = schemas.Stale
	default:
		cause = e.updateAsRequest(*event, key)
	}
	if cause != nil {
		e.rejectAfter(advanced, event, cause)
	}
}

func (e *Engine) updateAsRequest(event schemas.Event, key idKey) *reject.Cause {
	event.Type = schemas.Request
	t, _, unsound := e.checkRequest(&event)
	_, misfit := e.marketFor(&event)
	if cause := cmp.Or(unsound, misfit); cause != nil {
		return reject.Because(cause.Reason, "no request with this ID is known, so the update was taken as one, and %s", cause.Detail)
	}
	return e.arrive(&event, key, t)
}

// updateTooLate records an update of a request that has left. A driver on a trip goes
// on pinging, so only the first is also a reject. They keep his ID from being
// forgotten, since the next would then bring him back unasked.
func (e *Engine) updateTooLate(event *schemas.Event, known idRecord) {
	e.record(event).Status = schemas.UpdateTooLate
	if !known.pinged() {
		e.reject(event, reject.Because(schemas.UpdateTooLate,
			"the request had its outcome at %v, and comes back only by a requeue; its further updates are only in the events table", known.at))
	}
	e.ids.notePing(known.key, e.clock)
}

// update changes a waiting request, and lets its policy look for a partner. If it
// returns a cause, nothing has changed.
func (r *request) update(event *schemas.Event) *reject.Cause {
	p, e := r.pool, r.pool.engine
	if !event.Future && event.Time < r.heard.Dated {
		e.record(event).Status = schemas.UpdateOutdated
		return nil
	}
	if cause := p.market.CheckUpdate(&r.event, event); cause != nil {
		return cause
	}
	var replaced []*request
	if event.User != r.event.User {
		var cause *reject.Cause
		if replaced, cause = p.replacedBy(event.User); cause != nil {
			return cause
		}
	}
	class := r.classAfter(event)
	if class == nil {
		return tooManyProfiles()
	}

	taken := e.record(event)
	taken.Status = schemas.Updated
	p.replace(replaced)
	r.change(taken, class)
	if event.Stale {
		r.wait(e.clock, noPair) // it looks when the clock next moves
	} else {
		p.policy.updated(r)
	}
	return nil
}

// classAfter returns the class that an update gives r, or nil if there is no room for it.
func (r *request) classAfter(update *schemas.Event) *class {
	if update.Seeks == nil && update.Seats == 0 && (update.Side == "" || update.Side == r.event.Side) {
		return r.class
	}
	changed := schemas.Event{Side: r.event.Side, Seeks: r.event.Seeks, Seats: r.event.Seats}
	market.ApplyUpdate(&changed, update)
	dropEmptyLists(&changed)
	return r.pool.classOf(market.ProfileOf(&changed), market.Seats(&changed))
}

// change applies a recorded update. It makes r's radius due if that can no longer be trusted.
func (r *request) change(update *schemas.Event, c *class) {
	p, user, avoid, priority := r.pool, r.event.User, r.event.Avoid, r.event.Priority
	market.ApplyUpdate(&r.event, update)
	dropEmptyLists(&r.event)
	if r.event.User != user {
		p.users.remove(user, r)
		p.users.add(r)
	}
	r.heard = market.HeardIn(update)
	r.resetLeaveAt()

	outdated := c != r.class || r.event.Priority != priority
	if attributes, requires := r.traits.Text(); r.event.Attributes != attributes || r.event.Requires != requires {
		t := traits.Of(&r.event)
		p.noteRequirements(t)
		r.traits, outdated = t, true
	}
	if outdated || r.event.User != user || !slices.Equal(r.event.Avoid, avoid) {
		r.describe()
		outdated = true
	}
	to := p.locate(p.engine.placeBuffer[:0], &r.event.Location, r.traits)
	p.engine.placeBuffer = to
	if moved := !slices.Equal(to, r.place); moved || outdated {
		r.drift += p.market.ConnectionCost(p.market.Space.Distance(r.place, to))
		r.class.waiting.Remove(r.place, r.event.Seq)
		r.class = c
		copy(r.place, to)
		r.setWeight()
		c.waiting.Insert(r.place, r.item())
	}
	// A radius describes the rates for about its own length around, or a usual match's.
	if outdated || r.drift > max(math.Abs(r.radius), p.history.Pace.MatchCost) {
		r.refreshAt = min(r.refreshAt, p.engine.clock)
	}
}
