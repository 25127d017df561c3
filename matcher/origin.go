package matcher

import (
	"slices"
	"strings"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// takesByOrigin reports whether the pool takes a request whose kind of location is not
// that of its first; see [market.Market.Mixes]. A position from a side that has been
// sending trips is only a request that lacks its destination.
func (p *pool) takesByOrigin(event *schemas.Event) bool {
	sameSide := func(c *class) bool { return strings.EqualFold(c.profile.Side, event.Side) }
	return p.market.Mixes(event) && (p.market.Space.Kind() == space.Geo || !slices.ContainsFunc(p.classes, sameSide))
}

// byOrigin returns the pool with a geo space, and a class of this pool as it is there. A pool
// of trips is replaced by one in which the same requests wait, and rates are learned anew.
func (p *pool) byOrigin(c *class) (*pool, *class) {
	if p.market.Space.Kind() == space.Geo {
		return p, c
	}
	e, waiting := p.engine, p.waiting()
	p.release()
	geo := e.newPool(p.name, p.settings.market.In(space.Geo, 0))
	for _, r := range waiting {
		e.ids.stopWaiting(r)
		geo.noteRequirements(r.traits)
		r.pending, r.pool, r.class = false, geo, geo.classOf(r.class.profile, r.class.seats)
		r.place = geo.locate(r.place[:0], &r.event.Location, r.traits)
		r.event.Status, r.radius, r.refreshAt = schemas.ByOrigin, 0, e.clock
		r.setWeight()
		r.wait(e.clock, noPair)
	}
	return geo, geo.classOf(c.profile, c.seats)
}
