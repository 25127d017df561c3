package optimum

import (
	"math"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// summary bounds some states: those of a stretch, or of a node of the index. A box
// around their places goes with it.
type summary struct {
	earliest, until         schemas.Time // none of them holds outside this range
	lastArrival             schemas.Time // the latest Time of their requests
	lastRank                uint32       // the highest rank of their requests
	waitWeight              float64      // the least
	classes                 classSet
	leastWaited, mostWaited float64
}

// rank orders the requests for a search that must see each pair once: it is seen from
// the lower rank. Long paths come last, because a search descends the index once for
// each stretch.
func (x *index) rank(id int32) uint32 {
	if x.slots != nil && x.Requests[id].parts() > 1 {
		return 1<<31 | uint32(id)
	}
	return uint32(id)
}

// summariseState sets s to the summary of a request after k updates.
func (x *index) summariseState(s *summary, id int32, k int) {
	r := &x.Requests[id]
	state := r.State(k)
	*s = summary{
		earliest: state.Time, until: r.End(k), lastArrival: r.Time, lastRank: x.rank(id),
		waitWeight: state.WaitWeight, leastWaited: r.Waited, mostWaited: r.Waited,
	}
	s.classes.add(uint8(state.Class))
}

// include widens s to cover t.
func (s *summary) include(t *summary) {
	s.earliest, s.until = min(s.earliest, t.earliest), max(s.until, t.until)
	s.lastArrival, s.lastRank = max(s.lastArrival, t.lastArrival), max(s.lastRank, t.lastRank)
	s.waitWeight = min(s.waitWeight, t.waitWeight)
	s.classes = s.classes.union(&t.classes)
	s.leastWaited, s.mostWaited = min(s.leastWaited, t.leastWaited), max(s.mostWaited, t.mostWaited)
}

// leastWait returns a lower bound on what any state in s pays for a wait until t, which
// must be after s.lastArrival.
func (x *index) leastWait(s *summary, t schemas.Time) float64 {
	seconds := t.SecondsSince(s.lastArrival)
	if x.Delay.Linear() {
		return s.waitWeight * seconds
	}
	return x.leastCurvedWait(s, seconds)
}

func (x *index) leastCurvedWait(s *summary, seconds float64) float64 {
	cost := x.Delay.Of(s.leastWaited + seconds)
	if s.mostWaited > 0 {
		cost = max(0, cost-x.Delay.Of(s.mostWaited))
	}
	return s.waitWeight * cost
}

// box is the corners of a box around some places.
type box struct{ lo, hi space.Place }

func (b box) set(to box) {
	copy(b.lo, to.lo)
	copy(b.hi, to.hi)
}

// include widens b to cover c.
func (b box) include(c box) {
	for d := range b.lo {
		b.lo[d], b.hi[d] = min(b.lo[d], c.lo[d]), max(b.hi[d], c.hi[d])
	}
}

// boxDistance returns a lower bound on the distance between places in two boxes. It
// overwrites nearest with the point of a that is nearest to b.
func (x *index) boxDistance(a, b box, nearest space.Place) float64 {
	for d := range nearest {
		nearest[d] = max(a.lo[d], min(b.lo[d], a.hi[d]))
	}
	if x.Space.Kind() != space.Matrix {
		return x.Space.Bound(nearest, b.lo, b.hi)
	}
	// Bound would take nearest for a point of the matrix, which it need not be.
	widest := 0.0
	for d, c := range nearest {
		widest = max(widest, b.lo[d]-c, c-b.hi[d])
	}
	return math.Max(0, x.Space.Apart(widest))
}
