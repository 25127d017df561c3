package matcher

import (
	"math"
	"sort"
	"time"

	"example.com/dyad/internal/model/rates"
	"example.com/dyad/schemas"
)

// wideningGroups is greedy, widen and batch for groups: a group is due once its members' reaches, which grow
// with waiting, add up to its connection cost. Each request's timer is set for the best group that it found.
type wideningGroups struct {
	widening
	tick       time.Duration // 0 unless groups are made in batches
	preference preference
}

func newGreedyGroups(Policy, *rates.Known) policy { return widenGroups(0, 1, 0) }

func newWidenGroups(c Policy, _ *rates.Known) policy { return widenGroups(c.Start, c.Growth, 0) }

func newBatchGroups(c Policy, _ *rates.Known) policy { return widenGroups(c.Start, c.Growth, c.Tick) }

func widenGroups(start, growth float64, tick time.Duration) policy {
	return &wideningGroups{widening{start, growth}, tick, preference{share: 1, growth: growth}}
}

func (w *wideningGroups) decide(r *request) {
	if now := r.pool.engine.clock; w.tick > 0 && r.pending && roundUp(now, w.tick) == now {
		r.pool.round.add(r)
	} else {
		w.updated(r)
	}
}

// updated makes r's group if it is due, and otherwise schedules it. This instant's tick has passed.
func (w *wideningGroups) updated(r *request) {
	p, now := r.pool, r.pool.engine.clock
	r.setRadius(w.start)
	r.leaveWhenWaitCostsPenalty()
	d := p.gather(r, p.market.Group.Size, &w.preference)
	switch due := w.dueAt(r, &d); {
	case w.tick > 0:
		r.wait(roundUp(max(due, now+1), w.tick), noPair)
	case due <= now:
		p.matchGroup(d.members, schemas.Waited)
	case d.found():
		r.wait(due, d.cost)
	default:
		r.wait(due, noPair)
	}
}

func (w *wideningGroups) decideTogether(p *pool, seeds []*request) {
	p.groupUp(seeds, p.market.Group.Size, &w.preference, w.reach, schemas.Tick)
	for _, r := range seeds {
		if r.pending {
			w.updated(r)
		}
	}
}

// dueAt returns when a group around r is due. If there is none, only an arrival can
// make one, and that will find it. But a search that gave up is tried again, less and less often.
func (w *wideningGroups) dueAt(r *request, d *draft) schemas.Time {
	now, f := r.pool.engine.clock, &r.pool.market.Delay
	if d.unsure {
		return after(now, max(1, now.SecondsSince(r.event.TakenAt)))
	} else if !d.found() {
		return never
	}
	missing := (d.cost - d.sum(w.reach)) / w.growth // in delay cost
	switch {
	case missing <= 0:
		return now
	case f.Linear():
		return after(now, missing/d.sum(func(member *request) float64 { return member.delay.Weight() }))
	}
	return now + 1 + schemas.Time(sort.Search(int(min(never-now-1, math.MaxInt)), func(ticks int) bool {
		later := float64(ticks+1) / float64(schemas.Second)
		return d.sum(func(member *request) float64 {
			return member.delay.Of(member.waited()+later) - member.delay.Of(member.waited())
		}) >= missing
	}))
}
