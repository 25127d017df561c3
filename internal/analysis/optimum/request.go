package optimum

import (
	"sort"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// Request is a request with everything about its future known.
type Request struct {
	Time schemas.Time // when it arrived
	// Until is the last moment at which it can be matched; schemas.MaxTime if there is
	// none. If it is before Time, the request can never be matched.
	Until schemas.Time
	Place space.Place // on arrival
	Alone float64     // the price of leaving it unmatched; +Inf if it must be matched
	Class int32       // on arrival; an index into Problem.Meets
	Seats int32       // on arrival; only package grouping reads it

	// WaitWeight multiplies the cost of its wait. It has no default: 1 is usual, and 0
	// means that waiting is free.
	WaitWeight float64
	// Waited is the seconds that it had waited before Time. They are not paid for, but
	// its wait goes on from that point of the delay curve.
	Waited  float64
	Updates []Update // in order of Time, each at or after Request.Time
}

// Update replaces a request's place, class, seats and wait weight. The new weight applies to
// the whole wait since the request arrived.
type Update struct {
	Time       schemas.Time
	Place      space.Place
	Class      int32
	Seats      int32
	WaitWeight float64
}

// State names a request after so many of its updates: 0 is as it arrived. A state holds
// from its own time to that of the next update, both included, but not after Until.
type State struct{ Request, Updates int }

// PlaceOf returns where a request is in a state.
func (p *Problem) PlaceOf(s State) space.Place { return p.Requests[s.Request].State(s.Updates).Place }

// State returns the request after k updates.
func (r *Request) State(k int) Update {
	if k == 0 {
		return Update{r.Time, r.Place, r.Class, r.Seats, r.WaitWeight}
	}
	return r.Updates[k-1]
}

// End returns the last moment at which state k holds. A state that never holds ends
// before its own time.
func (r *Request) End(k int) schemas.Time {
	if k == len(r.Updates) {
		return r.Until
	}
	return min(r.Updates[k].Time, r.Until)
}

// stateRange is the states of one request from first to last, both included.
type stateRange struct {
	id          int32
	first, last int
}

// skipTo returns the first state in states that no update replaces before t, or the
// last one.
func (r *Request) skipTo(states stateRange, t schemas.Time) int {
	return states.first + sort.Search(states.last-states.first, func(i int) bool { return r.Updates[states.first+i].Time >= t })
}

// stretchLength is the most states in a stretch.
const stretchLength = 16

// stretch is a few consecutive states of a request: the first stretchLength of them are
// part 0, and so on. A box around a stretch is small where one around a whole path is
// not. A request without updates is a single stretch.
type stretch struct{ id, part int32 }

// parts returns the request's number of stretches.
func (r *Request) parts() int32 { return int32(len(r.Updates)/stretchLength) + 1 }

func (p *Problem) statesOf(s stretch) stateRange {
	first := int(s.part) * stretchLength
	return stateRange{s.id, first, min(first+stretchLength-1, len(p.Requests[s.id].Updates))}
}
