package market

import (
	"cmp"

	"example.com/dyad/internal/model/reject"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/schemas"
)

// ApplyUpdate replaces the fields of a request that an update carries. It leaves the
// times alone, and with them max_wait.
func ApplyUpdate(request, update *schemas.Event) {
	move(&request.Location, &update.Location)
	request.Attributes, request.Requires = traits.Updated(request.Attributes, update.Attributes), traits.Updated(request.Requires, update.Requires)
	if update.Seeks != nil {
		request.Seeks = update.Seeks
	}
	if update.Avoid != nil {
		request.Avoid = update.Avoid
	}
	request.User, request.Side = cmp.Or(update.User, request.User), cmp.Or(update.Side, request.Side)
	request.Data, request.Priority = cmp.Or(update.Data, request.Data), cmp.Or(update.Priority, request.Priority)
	request.Seats = cmp.Or(update.Seats, request.Seats)
}

// move applies an update's location, of which a request takes the parts that it has. So
// a position moves a trip's origin, and either half of geo+vector may come alone.
func move(l, to *schemas.Location) {
	switch {
	case to.Kind == "":
	case to.Kind != l.Kind && to.OnEarth() && l.OnEarth():
		l.Lat, l.Lon = to.Lat, to.Lon
	case to.Kind != l.Kind && to.Vector != nil && l.Vector != nil:
		l.Vector = to.Vector
	default:
		*l = *to
	}
}

// CheckUpdate returns why an update cannot be applied to a request of this market, or nil.
func (m *Market) CheckUpdate(request, update *schemas.Event) *reject.Cause {
	if update.Side != "" && update.Side != request.Side {
		if cause := m.CheckSide(update.Side); cause != nil {
			return cause
		}
		if *m.TermsOf(update.Side) != *m.TermsOf(request.Side) {
			return reject.Because(schemas.BadField,
				"an update cannot change the side from %q to %q, which has other terms; cancel the request, and requeue it", request.Side, update.Side)
		}
	}
	if cause := m.Group.CheckSeats(update); cause != nil {
		return cause
	}
	if update.Attributes != "" || update.Requires != "" {
		changed := schemas.Event{Attributes: request.Attributes, Requires: request.Requires}
		ApplyUpdate(&changed, update)
		if _, cause := traits.Check(&changed); cause != nil {
			return cause
		}
	}
	if update.Location.Kind == "" {
		return nil
	}
	moved := request.Location
	move(&moved, &update.Location)
	return m.Space.Check(&moved)
}

// Heard is the last sign of life of a request: its arrival, or the last update that was applied.
type Heard struct {
	Dated schemas.Time // by its sender; an update that is dated earlier is outdated
	At    schemas.Time // its silence counts from here
}

// HeardIn returns the sign of life that a recorded event is. The clock stands still
// for a stale event, so that one counts from its date.
func HeardIn(event *schemas.Event) Heard {
	switch {
	case event.Future:
		return Heard{event.TakenAt, event.TakenAt}
	case event.Stale:
		return Heard{event.Time, max(event.Time, event.TakenAt)}
	}
	return Heard{event.Time, event.TakenAt}
}
