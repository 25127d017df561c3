package grouping

import (
	"cmp"
	"math"
	"slices"

	"example.com/dyad/schemas"
)

// starCheck is the claim for one state i, the centre, under the split by stars. In a group of S seats
// that forms at time T, each seat of each member j, and of the centre too, has the rate
//
//	((1 − ownWait) wait(j, T) − potential(j) + pull × connection(i, j)) / seats(j) + ownWait × wait(i, T) / seats(i)
//
// where pull = size / (2 seats(i) (size − seats(i))). The centre's share is seats(i) times the mean
// rate of the S seats. Over all members as centres, the waits and the potentials add up exactly. Each
// end of a connection counts at most 1 / (2 (S − seats(i))) of it, and there are at most S − seats(i)
// other members, so the connections add up to no more than they cost.
//
// A share does not depend on how the others lie to each other. So it is least for the seats of
// lowest rate, if parties may be split and the rules between the others are ignored.
type starCheck struct {
	*checker
	starLimits
	centre  *state
	pull    float64
	claimed float64 // the mean rate
	rates   []float64
}

// ray is a state whose rate can be below starLimits.rest, with its lowest rate.
type ray struct {
	*state
	connection, lowest float64
}

func (c *checker) checkStar(i int32) bool {
	centre, size := &c.states[i], float64(c.Group.Size)
	seats := float64(centre.Seats)
	s := starCheck{
		checker: c, starLimits: c.stars[i], centre: centre, pull: size / (2 * seats * max(1, size-seats)),
		claimed: (c.least[centre.request] - c.potential[centre.request]) / seats,
	}
	var rays []ray
	c.eachPartner(c.root, i, func(m meeting, _ *box) bool { return s.rateOfAnySeats(m) < s.rest }, func(j int32, m meeting) {
		if lowest := s.rate(m, int(c.states[j].Seats)); lowest < s.rest {
			rays = append(rays, ray{&c.states[j], m.connection, lowest})
		}
	})
	slices.SortFunc(rays, func(a, b ray) int { return cmp.Compare(a.from, b.from) })
	return (c.Group.MinSize == c.Group.Size || s.callHolds(i)) && s.holdsAlways(rays)
}

func (s *starCheck) rate(m meeting, seats int) float64 {
	return ((1-ownWait)*m.otherWait-m.potential+s.pull*m.connection)/float64(seats) + ownWait*m.ownWait/float64(s.centre.Seats)
}

func (s *starCheck) rateOfAnySeats(m meeting) float64 {
	return min(s.rate(m, 1), s.rate(m, s.maxSeats))
}

// callHolds verifies starLimits.call.
func (s *starCheck) callHolds(i int32) bool {
	holds := true
	s.eachPartner(s.root, i, func(m meeting, b *box) bool {
		if !holds || b.lastCall > s.centre.to {
			return false
		}
		m.ownWait, m.otherWait = s.wait(s.centre, max(s.centre.from, b.lastCall)), b.waitUntilItsOwnCall
		return s.rateOfAnySeats(m) < s.call
	}, func(j int32, m meeting) {
		if t := &s.states[j]; t.lastCall && t.to <= s.centre.to {
			m.ownWait, m.otherWait = s.wait(s.centre, t.to), s.wait(t, t.to)
			holds = holds && s.rate(m, int(t.Seats)) >= s.call
		}
	})
	return holds
}

// holdsAlways goes through time. Rates only rise, so a share can fall only when a ray begins, and then by
// no more than its seats undercut the dearest that was needed. While there is room for that, nothing is worked out.
func (s *starCheck) holdsAlways(rays []ray) bool {
	var present []ray
	room, dearest := math.Inf(-1), 0.0
	for at := s.centre.from; ; at = rays[0].from {
		for ; len(rays) > 0 && rays[0].from <= at; rays = rays[1:] {
			present, room = append(present, rays[0]), room-float64(rays[0].Seats)*max(0, dearest-rays[0].lowest)
		}
		if !(room >= 0) {
			present = s.rateSeats(present, at)
			if room, dearest = s.room(at, false); !(room >= 0) {
				return false
			}
		}
		if len(rays) == 0 {
			break
		}
	}
	if !s.centre.lastCall {
		return true
	}
	s.rateSeats(present, s.centre.to)
	room, _ = s.room(s.centre.to, true)
	return room >= 0
}

// rateSeats sets s.rates to those of the seats on offer at a time, in order, and returns the rays that still matter.
func (s *starCheck) rateSeats(present []ray, at schemas.Time) []ray {
	s.rates = s.rates[:0]
	own := s.wait(s.centre, at)
	present = slices.DeleteFunc(present, func(r ray) bool {
		rate := s.rate(meeting{own, s.wait(r.state, at), r.connection, s.potential[r.request]}, int(r.Seats))
		if r.to < at || rate >= s.rest {
			return true
		}
		for range r.Seats {
			s.rates = append(s.rates, rate)
		}
		return false
	})
	slices.Sort(s.rates)
	for len(s.rates) < s.Group.Size {
		s.rates = append(s.rates, s.rest)
	}
	return present
}

// room returns the least by which the rates of a group's seats add up to more than is claimed, and the
// highest rate that a full group needs. Unless it is the centre's last call, a short group has a member whose it is.
func (s *starCheck) room(at schemas.Time, ownCall bool) (room, dearest float64) {
	room, dearest = math.Inf(1), math.Inf(-1)
	seats := int(s.centre.Seats)
	sum := s.wait(s.centre, at) - s.potential[s.centre.request] - s.claimed*float64(seats)
	for ; seats < s.Group.Size; seats++ {
		if ownCall && s.Group.Allows(seats, true) {
			room = min(room, sum)
		}
		if !ownCall && seats+1 < s.Group.Size && s.Group.Allows(seats+1, true) {
			room = min(room, sum+s.call-s.claimed)
		}
		dearest = s.rates[seats-int(s.centre.Seats)]
		sum += dearest - s.claimed
	}
	return min(room, sum), dearest
}
