package matcher

import (
	"github.com/zeebo/xxh3"

	"example.com/dyad/internal/model/market"
)

// silenceTimer notices that a pool with learned rates has fallen silent, as when a
// market closes. Every radius then rests on arrivals that are no longer coming, so
// those who wait are refreshed at once, and again as the silence grows.
//
// While requests wait, it is set to no later than the start of a silence, or than
// shortestPause after the last arrival. With rates.refresh it is never set. An arrival
// does not move it on, to spare the heap: when it fires early, it is set again.
type silenceTimer struct {
	timer
	pool *pool
}

func (s *silenceTimer) init(p *pool) {
	s.pool = p
	// Its place among timers that are due together must survive a restore, so it comes from the name.
	s.timer = timer{owner: s, seq: -2 - int64(xxh3.HashString(p.name)>>2), due: market.Never}
}

// observeArrival tells the pace of an arrival, before its radius is computed.
func (p *pool) observeArrival() {
	if p.settings.known != nil {
		return
	}
	pace := &p.history.Pace
	pace.Observe(p.engine.clock, p.pending)
	if p.settings.config.Rates.Refresh > 0 { // the user has chosen when to refresh
		return
	}
	if due := after(pace.Last, max(pace.Silence, shortestPause)); due < p.silence.due {
		p.engine.timers.set(&p.silence.timer, due, noPair)
	}
}

// mostAtOnce is how many requests are refreshed in one go. More are spread out in
// time, so that a large pool does not stall the others.
const mostAtOnce = 2048

func (s *silenceTimer) fire() {
	p, timers := s.pool, &s.pool.engine.timers
	pace, now := &p.history.Pace, p.engine.clock
	if p.pending == 0 {
		timers.stop(&s.timer)
		return
	}
	if !pace.Silent(now) {
		timers.set(&s.timer, max(now+1, after(pace.Last, pace.Silence)), noPair)
		return
	}
	pause := max(now.SecondsSince(pace.Last)/2, shortestPause)
	timers.set(&s.timer, after(now, pause), noPair)

	waiting := p.waiting()
	if len(waiting) <= mostAtOnce {
		p.policy.refreshTogether(waiting)
		return
	}
	for i, r := range waiting {
		if p.backlogFactor(r.class) == 1 { // a long queue is left to its few partners
			r.refreshAt = min(r.refreshAt, after(now, pause*float64(i)/float64(len(waiting))))
			r.wait(min(r.wakeAt, r.refreshAt), noPair)
		}
	}
}

// wakeNow makes the policy look at those of some requests that still wait.
func wakeNow(requests []*request) {
	for _, r := range requests {
		if r.pending {
			r.wait(r.pool.engine.clock, noPair)
		}
	}
}
