package matcher

import (
	"example.com/dyad/internal/rates"
	"example.com/dyad/schemas"
)

// radiusOf applies Definition 9 or 24 to r's place, with the rates as they are now.
func (p *pool) radiusOf(r *request) float64 {
	if known := p.plan.known; known != nil {
		return known.Radius(r.event.Location.Point)
	}
	return p.history.Radius(p.asker(r))
}

func (p *pool) asker(r *request) rates.Asker {
	return rates.Asker{At: r.place, Seq: r.event.Seq, Arrived: r.event.TakenAt, Now: p.engine.clock, Sources: r.group.sources}
}

// refresh gives r a radius that was just computed and schedules the next one.
// An arrival also joins the history.
func (p *pool) refresh(r *request, radius float64) {
	r.setRadius(radius)
	p.sample(r)
	if p.plan.known != nil {
		r.refreshAt = never
		return
	}
	r.refreshAt = p.nextRefresh(r)
	if !r.pending {
		if cutoff, forget := p.history.Add(r.group.arrivals, r.place, r.item()); forget {
			for _, g := range p.groups {
				g.arrivals.RemoveBefore(cutoff)
			}
		}
	}
}

// Each waiting request has its own schedule, so a refresh never stalls a large
// pool. The pause grows with the wait, so even a silence of years takes only a
// few hundred refreshes.
const (
	backOff       = 1.0 / 16 // the pause is at least this share of the wait
	shortestPause = 0.1      // seconds, for a radius near zero
	longestPause  = 3600     // seconds, unless backing off
)

func (p *pool) nextRefresh(r *request) schemas.Time {
	now, pause := p.engine.clock, r.waited()*backOff
	if period := p.plan.config.Rates.Refresh; period > 0 {
		return roundUp(max(now+1, after(now, pause-period.Seconds())), period)
	}
	// Nothing is amiss until it has waited twice as long as its radius promised.
	patience := min(2*p.market.Delay.Inverse(r.radius), longestPause)
	return after(now, max(pause, patience, shortestPause))
}

// The radii table gets a pool's first radii, and then a share of them.
const (
	sampleFirst = 256
	sampleEvery = 32
)

func (p *pool) sample(r *request) {
	if p.radii++; p.radii > sampleFirst && p.radii%sampleEvery != 0 {
		return
	}
	row := schemas.Radius{Pool: p.name, Time: p.engine.clock, Location: r.event.Location, Side: r.event.Side, Radius: r.radius}
	if known := p.plan.known; known != nil {
		row.Rate, row.BallRate = known.Rates(r.event.Location.Point, r.radius)
	} else {
		row.Rate, row.BallRate = p.history.Rates(p.asker(r), r.radius)
	}
	p.engine.out.Radii = append(p.engine.out.Radii, row)
}
