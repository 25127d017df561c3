package grouping

import (
	"cmp"
	"math"
	"slices"

	"example.com/dyad/schemas"
)

// star is the least share that a request can have in any group; starCheck defines it.
type star struct {
	share  float64
	centre *state // nil if staying alone is cheaper
	seats  int    // of the group
	rays   []usedRay
}

// usedRay is another member of a star.
type usedRay struct {
	*state
	taken  int32   // of its seats
	excess float64 // by how much its potential could fall before another took its place
}

// raysPerSeat limits the states that a search tells apart. All others count as if they were just behind those.
const raysPerSeat = 10

// starSearch finds stars under some potentials. It belongs to one goroutine.
type starSearch struct {
	*index
	y, top []float64 // by request, and the highest in each node

	centre  *state
	pull    float64
	limits  starLimits
	caller  int32 // the state whose rate is limits.call
	best    star
	found   []candidate // in order of time
	present []candidate
}

// improve lowers s.best to the least share of a state, and returns what the checker needs to know.
func (s *starSearch) improve(i int32) starLimits {
	s.centre = &s.states[i]
	size, seats := s.Group.Size, int(s.centre.Seats)
	s.pull = float64(size) / float64(2*seats*max(1, size-seats))
	s.limits.call = math.Inf(1)
	if s.Group.MinSize < size {
		if s.found, _ = s.gather(i, 1, true); len(s.found) > 0 {
			s.caller, s.limits.call = s.found[0].state, s.found[0].key-margin*math.Abs(s.found[0].key)
		}
	}
	s.found, s.limits.rest = s.gather(i, raysPerSeat*size, false)
	slices.SortFunc(s.found, func(a, b candidate) int { return cmp.Compare(s.states[a.state].from, s.states[b.state].from) })

	// A later moment is worth a look only when enough has come to make up for the lead of the best star.
	s.present = s.present[:0]
	lead, dearest := math.Inf(-1), 0.0
	for at, coming := s.centre.from, s.found; ; at = s.states[coming[0].state].from {
		for ; len(coming) > 0 && s.states[coming[0].state].from <= at; coming = coming[1:] {
			s.present = append(s.present, coming[0])
			lead -= float64(s.states[coming[0].state].Seats) * max(0, dearest-coming[0].key)
		}
		if !(lead >= 0) {
			lead, dearest = s.tryAt(at, false)
		}
		if len(coming) == 0 {
			break
		}
	}
	if s.centre.lastCall && s.Group.MinSize < size {
		s.tryAt(s.centre.to, true)
	}
	return s.limits
}

// rate returns that of a seat, given the two waits, and the pull of the connection less the potential.
func (s *starSearch) rate(own, other, fixed float64, seats int32) float64 {
	return ((1-ownWait)*other+fixed)/float64(seats) + ownWait*own/float64(s.centre.Seats)
}

// gather returns the states of lowest rate, at their first moment with the centre or else
// at their last call, and a rate below which there are no others.
func (s *starSearch) gather(i int32, count int, atCall bool) ([]candidate, float64) {
	centre := s.centre
	q := query{count: count, limit: math.Inf(1)}
	q.floor = func(at int) float64 {
		n := &s.nodes[at]
		own, other, connection, ok := s.floors(centre, n)
		if !ok || atCall && n.firstCall > centre.to {
			return math.Inf(1)
		} else if atCall {
			own, other = s.wait(centre, max(centre.from, n.firstCall)), n.callWait
		}
		fixed := s.pull*connection - s.top[at]
		return min(s.rate(own, other, fixed, 1), s.rate(own, other, fixed, int32(s.maxSeats)))
	}
	q.rate = func(j int32) candidate {
		t := &s.states[j]
		at := max(centre.from, t.from)
		if atCall {
			at = max(at, t.to)
		}
		if at > min(centre.to, t.to) || atCall && !t.lastCall {
			return candidate{key: math.Inf(1)}
		}
		fixed := s.pull*s.connection(i, j) - s.y[t.request]
		return candidate{j, s.rate(s.wait(centre, at), s.wait(t, at), fixed, t.Seats), fixed}
	}
	found := s.search(&q, s.found)
	return found, q.limit
}

// tryAt tries the stars of one moment. It returns the least by which the rates of
// one add up to more than the best would, and the highest rate in a full one.
func (s *starSearch) tryAt(at schemas.Time, ownCall bool) (lead, dearest float64) {
	own, kept := s.wait(s.centre, at), s.present[:0]
	for _, c := range s.present {
		t := &s.states[c.state]
		if c.key = s.rate(own, s.wait(t, at), c.fixed, t.Seats); c.key < s.limits.rest && t.to >= at {
			kept = append(kept, c)
		}
	}
	s.present = kept
	size, ownSeats := s.Group.Size, int(s.centre.Seats)
	offers := lowest(kept, size)

	lead, dearest = math.Inf(1), math.Inf(-1)
	least, bestSeats := s.best.share/float64(ownSeats), 0
	try := func(sum float64, seats int) {
		if sum < least*float64(seats) {
			least, bestSeats, lead = sum/float64(seats), seats, 0
		}
		lead = min(lead, sum-least*float64(seats))
	}
	sum, next, taken := own-s.y[s.centre.request], offers, int32(0)
	for seats := ownSeats; seats < size; seats++ {
		if ownCall && s.Group.Allows(seats, true) {
			try(sum, seats)
		} else if !ownCall && seats+1 < size && s.Group.Allows(seats+1, true) {
			try(sum+s.limits.call, seats+1)
		}
		if dearest = s.limits.rest; len(next) > 0 {
			if dearest, taken = next[0].key, taken+1; taken == s.states[next[0].state].Seats {
				next, taken = next[1:], 0
			}
		}
		sum += dearest
	}
	try(sum, size)
	if bestSeats > 0 {
		s.keep(least*float64(ownSeats), bestSeats, !ownCall && bestSeats < size, offers)
	}
	return lead, dearest
}

// keep makes a star the best.
func (s *starSearch) keep(share float64, seats int, called bool, offers []candidate) {
	rays, missing := s.best.rays[:0], int32(seats)-s.centre.Seats
	if called {
		missing--
	}
	for ; missing > 0 && len(offers) > 0; offers = offers[1:] {
		t := &s.states[offers[0].state]
		rays, missing = append(rays, usedRay{t, min(missing, t.Seats), offers[0].key}), missing-t.Seats
	}
	substitute := s.limits.rest
	if len(offers) > 0 {
		substitute = offers[0].key
	}
	for n := range rays {
		rays[n].excess = (substitute - rays[n].excess) * float64(rays[n].taken)
	}
	if called {
		rays = append(rays, usedRay{&s.states[s.caller], 1, 0})
	}
	s.best = star{share, s.centre, seats, rays}
}
