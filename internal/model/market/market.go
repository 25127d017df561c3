// Package market holds the rules and prices of a pool: who may meet whom (rules.go),
// until when (terms.go), at what cost (prices.go), in groups of what size (group.go), and
// what an update changes (update.go). Each is written once. The
// engine, the audit and the optimum all take them from here, so the optimum is
// held to the same rules and priced exactly as the run was.
package market

import (
	"cmp"

	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/reject"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/schemas"
)

// Never is later than any time of an event.
const Never = schemas.MaxTime + 1

// Market is a pool's settings with every default filled in.
type Market struct {
	Geometry
	Rules  Rules
	Group  Group
	Shared *traits.Shared // what partners must have in common
	Usual  Terms          // those of a side that is not declared
	// CaseSensitiveSides is how version 1 of the rules told sides apart. Only the
	// audit of a run from then sets it.
	CaseSensitiveSides bool

	sides       []declaredSide
	settings    Space
	groundLimit float64 // rules.max_distance where that is not Geometry.MaxDistance, and otherwise +Inf
	detected    bool    // a request decided the kind
}

// Geometry is the part of a market that prices and limits a pair by how far apart
// its two requests are, in space and in time. It is all that the optimum's solver needs.
type Geometry struct {
	Space          *space.Space // nil until a request decides it; see [Market.For]
	SecondsPerUnit float64      // the cost of one unit of distance
	MaxDistance    float64      // on the whole distance, in units of the space; +Inf if there is none
	Delay          delay.Cost
}

// For returns the market that a pool has if its first request is at l.
func (m *Market) For(l *schemas.Location) (*Market, *reject.Cause) {
	if m.detected && l.Kind == schemas.Trip && m.Space.Kind() == space.Geo {
		return nil, &reject.Cause{Reason: schemas.BadLocation,
			Detail: "the pool's first request made its space geo, but this is a trip; set space.kind=geo to match trips by origin"}
	}
	if m.Space != nil {
		return m, m.Space.Check(l)
	}
	if cause := space.CheckAlone(l); cause != nil {
		return nil, cause
	}
	if l.Kind == schemas.Point {
		return nil, &reject.Cause{Reason: schemas.UnknownPoint,
			Detail: "the location is a name, but the pool has no points; set space.points or space.matrix"}
	}
	kind := space.Kind(cmp.Or(m.settings.Kind, string(l.Kind)))
	if kind == space.GeoVector && m.settings.Kind == "" { // it takes a setting, since a vector needs its price
		kind = space.Geo
	}
	decided := m.In(kind, len(l.Vector))
	return decided, decided.Space.Check(l)
}

// Mixes reports whether a request has a trip where the pool's first request had a
// position, or the reverse, and cannot meet its own side. Such are riders, who have a
// destination, and drivers, who have none. They meet by origin.
func (m *Market) Mixes(request *schemas.Event) bool {
	if !m.detected {
		return false
	}
	pool, own := m.Space.Kind(), request.Location.Kind
	return (pool == space.Geo && own == schemas.Trip || pool == space.Trip && own == schemas.Geo) && !m.Meets(ProfileOf(request), ProfileOf(request))
}

// In returns the market with an undecided space taken to be of this kind, and
// for vectors of this length.
func (m *Market) In(kind space.Kind, dims int) *Market {
	decided := *m
	decided.detected = m.settings.Kind == ""
	decided.setSpace(m.settings.coordinates(kind, dims))
	return &decided
}
