package grouping

import (
	"cmp"
	"math"
	"slices"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// box is a node of the checker's own tree. Each field bounds all states below it.
type box struct {
	halves []*box
	states []int32 // if it has no halves

	lo, hi              space.Place
	from, to, arrival   schemas.Time // the earliest, the latest and the latest
	weight, potential   float64      // the lowest and the highest
	lastCall            schemas.Time // the earliest
	waitUntilItsOwnCall float64      // the lowest
}

func (c *checker) newBox(states []int32) *box {
	dims := c.Pairs.Space.BoxDims()
	b := &box{
		lo: slices.Repeat(space.Place{math.Inf(1)}, dims), hi: slices.Repeat(space.Place{math.Inf(-1)}, dims),
		from: market.Never, to: schemas.MinTime, arrival: schemas.MinTime, lastCall: market.Never,
		weight: math.Inf(1), potential: math.Inf(-1), waitUntilItsOwnCall: math.Inf(1),
	}
	for _, i := range states {
		s := &c.states[i]
		for axis, x := range s.Place[:dims] {
			b.lo[axis], b.hi[axis] = min(b.lo[axis], x), max(b.hi[axis], x)
		}
		b.from, b.to, b.arrival = min(b.from, s.from), max(b.to, s.to), max(b.arrival, s.arrived)
		b.weight, b.potential = min(b.weight, c.leastWeight(s)), max(b.potential, c.potential[s.request])
		if s.lastCall {
			b.lastCall, b.waitUntilItsOwnCall = min(b.lastCall, s.to), min(b.waitUntilItsOwnCall, c.wait(s, s.to))
		}
	}
	if len(states) <= 16 {
		b.states = states
		return b
	}
	// The split decides only how fast the checker is.
	position, span := func(i int32) float64 { return float64(c.states[i].from) }, c.Pairs.DelayCost(b.from, max(b.from, b.arrival))
	for axis := range dims {
		if width := c.Pairs.ConnectionCost(b.hi[axis] - b.lo[axis]); width > span {
			position, span = func(i int32) float64 { return c.states[i].Place[axis] }, width
		}
	}
	slices.SortFunc(states, func(i, j int32) int { return cmp.Compare(position(i), position(j)) })
	b.halves = []*box{c.newBox(states[:len(states)/2]), c.newBox(states[len(states)/2:])}
	return b
}

// meeting is the least that a state and another pay if they are in one group, and the other's potential at most.
type meeting struct{ ownWait, otherWait, connection, potential float64 }

// eachPartner visits every state that may be in a group with i, and for which matters is true.
// That is asked of boxes first, with bounds, so it must not turn true as a meeting gets dearer.
func (c *checker) eachPartner(b *box, i int32, matters func(meeting, *box) bool, visit func(int32, meeting)) {
	s := &c.states[i]
	at, distance := max(s.from, b.from), c.Pairs.Space.Bound(s.Place, b.lo, b.hi)
	if at > min(s.to, b.to) || !c.Pairs.Within(distance) {
		return
	}
	otherWait := b.weight * c.Pairs.DelayCost(b.arrival, max(at, b.arrival))
	if !matters(meeting{c.wait(s, at), otherWait, c.Pairs.ConnectionCost(distance), b.potential}, b) {
		return
	}
	for _, half := range b.halves {
		c.eachPartner(half, i, matters, visit)
	}
	for _, j := range b.states {
		t := &c.states[j]
		if at := max(s.from, t.from); at <= min(s.to, t.to) {
			if m := (meeting{c.wait(s, at), c.wait(t, at), c.connection(i, j), c.potential[t.request]}); !math.IsInf(m.connection, 1) && matters(m, b) {
				visit(j, m)
			}
		}
	}
}
