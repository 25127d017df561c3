package matcher_test

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"example.com/dyad/internal/model/traits"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// This file restates a request's life without the engine's code.

func updated(r schemas.Event, update *schemas.Event) schemas.Event {
	if update.Location.OnEarth() {
		r.Location.Lon = update.Location.Lon
	}
	if update.Location.Vector != nil {
		r.Location.Vector = update.Location.Vector
	}
	r.Attributes, r.Requires = cmp.Or(update.Attributes, r.Attributes), traits.Updated(r.Requires, update.Requires)
	if update.Seeks != nil {
		r.Seeks = update.Seeks
	}
	if update.Avoid != nil {
		r.Avoid = update.Avoid
	}
	r.User, r.Side = cmp.Or(update.User, r.User), cmp.Or(update.Side, r.Side)
	r.Data, r.Priority = cmp.Or(update.Data, r.Data), cmp.Or(update.Priority, r.Priority)
	r.Seats = cmp.Or(update.Seats, r.Seats)
	return r
}

func waitingSince(r *schemas.Event) schemas.Time {
	return min(*cmp.Or(r.WaitingSince, &r.TakenAt), r.TakenAt)
}

func deadlineOf(pool *matcher.Pool, r *schemas.Event) schemas.Time {
	deadline := schemas.MaxTime
	for _, wait := range []time.Duration{*cmp.Or(pool.Sides[r.Side].MaxWait, &pool.Rules.MaxWait), r.MaxWait} {
		if wait > 0 {
			deadline = min(deadline, waitingSince(r).Add(wait))
		}
	}
	return max(deadline, r.TakenAt)
}

func staleAt(pool *matcher.Pool, side string, heard schemas.Time) schemas.Time {
	if silence := *cmp.Or(pool.Sides[side].MaxSilence, &pool.Rules.MaxSilence); silence > 0 {
		return heard.Add(silence)
	}
	return schemas.MaxTime
}

// attempt is an accepted request or requeue.
type attempt struct {
	schemas.Event              // with its updates applied
	heard         schemas.Time // when it was last updated
	cancelledAt   schemas.Time // by a cancel that was recorded as in time; 0 if there is none
}

// outcomeChecker follows every accepted request to its outcome.
type outcomeChecker struct {
	pool    *matcher.Pool
	waiting map[int64]*attempt
	faults  []string
}

func (l *outcomeChecker) faultf(format string, args ...any) {
	l.faults = append(l.faults, fmt.Sprintf(format, args...))
}

func (l *outcomeChecker) outcome(who schemas.Partner, at schemas.Time, reason schemas.Reason) *attempt {
	r := l.waiting[who.Seq]
	if r == nil {
		l.faultf("request %d has a second outcome", who.Seq)
		return nil
	}
	delete(l.waiting, who.Seq)
	deadline, stale := deadlineOf(l.pool, &r.Event), staleAt(l.pool, r.Side, r.heard)
	switch {
	case at < r.TakenAt || at > min(deadline, stale) || reason == schemas.Expired && at != deadline:
		l.faultf("%s left at %v as %s, but came at %v with deadline %v", r.ID, at, reason, r.TakenAt, min(deadline, stale))
	case r.Stale && reason != schemas.Stale && reason != schemas.Cancelled, reason == schemas.Stale && !r.Stale && at != stale:
		l.faultf("%s left at %v as %s; stale on arrival: %v, and by silence at %v", r.ID, at, reason, r.Stale, stale)
	case r.cancelledAt != 0 && (reason != schemas.Cancelled || at != r.cancelledAt):
		l.faultf("%s left as %s after its cancel", r.ID, reason)
	case reason == schemas.Cleared && !*cmp.Or(l.pool.Sides[r.Side].ClearEarly, new(!l.pool.Rules.NoClearEarly)):
		l.faultf("%s was cleared against its terms", r.ID)
	case who.Data != r.Data || who.Attempt != r.Attempt:
		l.faultf("%s came back as attempt %d with data %q, not %d with %q", r.ID, who.Attempt, who.Data, r.Attempt, r.Data)
	case who.Wait != at.SecondsSince(waitingSince(&r.Event)):
		l.faultf("%s has waited %v by its outcome at %v", r.ID, who.Wait, at)
	}
	return r
}

func (l *outcomeChecker) pair(m *schemas.Match, a, b *schemas.Event) {
	ground, cost := apart(l.pool, a, b)
	switch {
	case l.pool.Group.Size > 0:
		l.faultf("%s and %s are a pair in a pool of groups", a.ID, b.ID)
	case !mayMeet(l.pool, a, b):
		l.faultf("%s and %s must not meet", a.ID, b.ID)
	case math.Abs(m.Distance-ground)+math.Abs(m.ConnectionCost-cost) > 1e-6:
		l.faultf("%s and %s were %v apart at a cost of %v, not %v at %v", a.ID, b.ID, ground, cost, m.Distance, m.ConnectionCost)
	case !agreesOn(&l.pool.Rules, m.Common, a, b):
		l.faultf("%s and %s do not have %s in common", a.Attributes, b.Attributes, m.Common)
	}
}

// checkThoseLeft faults the requests that still wait after a long silence, though they could have left.
func (l *outcomeChecker) checkThoseLeft(now schemas.Time) {
	var eager []*schemas.Event
	for _, r := range l.waiting {
		if deadlineOf(l.pool, &r.Event) < now {
			l.faultf("%s still waits after its deadline", r.ID)
		}
		if r.Side != "m" { // for which waiting may be free
			eager = append(eager, &r.Event)
		}
		for _, other := range l.waiting {
			if l.pool.Group.Size == 0 && r != other && r.Side != "m" && mayMeet(l.pool, &r.Event, &other.Event) {
				l.faultf("%s and %s still wait", r.ID, other.ID)
			}
		}
	}
	if group := anyGroup(l.pool, nil, eager); l.pool.Group.Size > 0 && group != nil {
		l.faultf("%s and %d others could be a group, and still wait", group[0].ID, len(group)-1)
	}
}

func follow(pool *matcher.Pool, out *schemas.Batch) *outcomeChecker {
	l := &outcomeChecker{pool: pool, waiting: map[int64]*attempt{}}
	latest, cancels := map[string]*attempt{}, map[string]schemas.Time{} // the first cancel of each ID and user
	for i := range out.Events {
		e := &out.Events[i]
		switch r := latest[e.Pool+e.ID]; {
		case e.Type.IsRequest():
			if r != nil && e.Attempt <= r.Attempt {
				l.faultf("attempt %d of %s was accepted after attempt %d", e.Attempt, e.ID, r.Attempt)
			}
			r = &attempt{Event: *e, heard: e.TakenAt}
			if _, early := cancels[e.Pool+e.ID]; early && e.Type == schemas.Request {
				r.cancelledAt = e.TakenAt
			}
			latest[e.Pool+e.ID], l.waiting[e.Seq] = r, r
		case e.Status == schemas.Updated:
			r.Event, r.heard = updated(r.Event, e), e.TakenAt
			if e.Stale {
				r.heard = max(e.Time, e.TakenAt)
			}
		case e.Type == schemas.Cancel:
			key := e.Pool + cmp.Or(e.ID, e.User)
			cancels[key] = cmp.Or(cancels[key], e.TakenAt)
			if e.Status == schemas.Cancelled && e.ID != "" {
				r.cancelledAt = e.TakenAt
			}
		}
	}
	for _, m := range out.Matches {
		a, b := l.outcome(m.A, m.MatchedAt, m.Reason), l.outcome(m.B, m.MatchedAt, m.Reason)
		if a != nil && b != nil {
			l.pair(&m, &a.Event, &b.Event)
		}
	}
	for group, members := range out.EachGroup() {
		l.group(group, members)
	}
	for _, u := range out.Unmatched {
		r := l.outcome(schemas.Partner{Seq: u.Seq, Wait: u.Wait, Data: u.Data, Attempt: u.Attempt}, u.LeftAt, u.Reason)
		if r != nil && u.Reason == schemas.Cancelled && cancels[r.Pool+r.ID] == 0 && cancels[r.Pool+r.User] == 0 {
			l.faultf("%s left as cancelled, and there is no cancel", r.ID)
		}
	}
	return l
}
