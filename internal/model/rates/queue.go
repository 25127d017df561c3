package rates

import (
	"math"

	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/schemas"
)

// Queue describes the queue that a request stands in, in a market of two
// sides. A forecast counts the partners to come, but not the rivals for them, and the
// tenth driver at a corner will wait far longer than the first.
type Queue struct {
	// Pressure is what the queues around add to the request's value. It is positive on
	// the side that is in excess, and negative on the scarce side. So it cancels out
	// between two neighbours, and draws scarce partners to where the queue is worst.
	Pressure float64
	// Excess is how many more rivals than partners wait nearby, or 0.
	Excess int
	// Backlog is that excess, times the cost of waiting until it is worked off.
	Backlog float64
}

const (
	// longestQueue is where counting stops, so that a long queue is no more work than a short one.
	longestQueue = 16
	// longestSelectiveQueue is where it stops if few suit the request, since each then counts for less.
	longestSelectiveQueue = 128
	// leak is the share of its partners' pressure that a request does not take over, if the sides' weights are equal.
	leak = 1.0 / 16
)

// Sides is what a queue needs to know of the two sides.
type Sides struct {
	Rivals   *kdtree.Tree   // the requests of its own class that wait
	Partners []*kdtree.Tree // and those that it may meet
	// WeightRatio is the partners' weight of waiting over the rivals'.
	WeightRatio float64
	// Suited is the share of the other side that the request could meet, by their requirements. It is above 0.
	Suited float64
}

// carry returns the share of its partners' pressure that a request takes over. A queue
// whose waiting is the dearer is worth fetching partners for from further away.
func (s *Sides) carry(partnersPressure float64) float64 {
	scarceOverQueueing := s.WeightRatio
	if partnersPressure > 0 {
		scarceOverQueueing = 1 / s.WeightRatio
	}
	return 1 - min(0.5, float64(leak*scarceOverQueueing*math.Sqrt(scarceOverQueueing)))
}

// Queue works out the queue of a request with a forecast and the value that follows from it.
//
// The pressure has two parts. One is local: the wait that it takes for arriving
// partners to work off the excess of rivals nearby. It levels off at the request's own
// value, beyond which the excess would rather be matched farther away. The other is
// taken over, with its sign turned, from the partners that arrived nearby. They took
// theirs from their own neighbours, so an excess that is wide or lasts long builds up
// to many times the local part, with no search wider than the forecast's.
func (h *History) Queue(r *Request, f Forecast, value float64, sides Sides) Queue {
	if f.near.rate == 0 || value == 0 {
		return Queue{}
	}
	radius := max(f.near.radius, value)
	r = h.withoutRequirements(r) // a rival need not suit the request, so both sides are counted whole
	most := int(min(longestQueue/sides.Suited, longestSelectiveQueue))
	ownSide := h.count(r, radius, schemas.MinTime, most, sides.Rivals)
	otherSide := h.count(r, radius, schemas.MinTime, most, sides.Partners...)
	// The request itself counts a half: then a waiting one and the partner who finds
	// it see the same excess, with opposite signs.
	excess := float64(ownSide-otherSide) + 0.5
	// Where few suit each other, both sides wait at once, and their counts differ by chance.
	// Only what is beyond that is a queue, and only a share of it is after the same partners.
	chance := float64(2 * (1 - sides.Suited) * math.Sqrt(float64(ownSide+otherSide)))
	excess = math.Copysign(max(0, math.Abs(excess)-chance)*sides.Suited, excess)
	wait := math.Copysign(r.Delay.Expected(math.Abs(excess)/f.near.rate), excess)
	relative := wait / value
	return Queue{
		Excess:   max(0, ownSide-otherSide),
		Pressure: wait/math.Sqrt(1+float64(relative*relative)) - float64(sides.carry(f.near.pressure)*f.near.pressure),
		Backlog:  max(0, excess) * wait,
	}
}

// Rivals returns how many others of a request's class wait within a radius of it, up to longestQueue.
func (h *History) Rivals(r *Request, radius float64, waiting *kdtree.Tree) int {
	return h.count(h.withoutRequirements(r), radius, schemas.MinTime, longestQueue, waiting)
}

func (h *History) withoutRequirements(r *Request) *Request {
	plain := *r
	plain.At, plain.Filter = r.At[:h.market.Space.Dims()], nil
	return &plain
}
