package optimum

import (
	"math"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// maxCheckSlopes is the most slopes that the checker uses: 0, and two rates with both signs.
const maxCheckSlopes = 5

// checkNode is a node of the checker's tree: a range of treeOrder, with bounds that
// cover all states of its members.
type checkNode struct {
	members  []stretch
	children [2]*checkNode // nil for a leaf
	lo, hi   space.Place
	heights  []heightBound // by slope
	checkBounds
}

// checkBounds is the bounds of a node on all but places and potentials.
type checkBounds struct {
	from, until             schemas.Time // no state holds outside this range
	lastArrival             schemas.Time
	lastTurn                int64
	waitWeight              float64 // the least
	leastWaited, mostWaited float64
	classes                 [MaxClasses / 64]uint64
}

// turn orders the requests. A pair is verified from the side whose turn is earlier. That
// takes a descent of the tree for each stretch, so requests with several come last.
func (k *checker) turn(a int32) int64 {
	if k.Requests[a].parts() > 1 {
		return int64(a) + int64(len(k.Requests))
	}
	return int64(a)
}

// clock returns slope × the arrival time, in units. Clamping it only shrinks
// differences, so the bounds stay valid.
func (k *checker) clock(slope float64, a int32) int64 {
	units := slope * k.Requests[a].Time.SecondsSince(k.Requests[len(k.Requests)/2].Time) / k.unit
	return int64(max(-maxDual/2, min(units, maxDual/2)))
}

// heightBound bounds the heights of a node's requests for one slope. The height of b is
// y(b) - clock(slope, b).
type heightBound struct {
	top    int32 // the highest request
	height int64 // of top
	rest   int64 // at least height(b) - 2 shared(top, b) for every other request b
}

// maxUnshared returns an upper bound on height(b) - 2 shared(a, b) over the requests b ≠
// a. As sets nest, shared(a, b) is at least shared(a, top) or at least shared(top, b).
func (k *checker) maxUnshared(a int32, s heightBound) int64 {
	return max(s.height-2*k.shared(a, s.top), s.rest)
}

func (k *checker) mergeHeights(high, low heightBound) heightBound {
	if low.height > high.height {
		high, low = low, high
	}
	return heightBound{high.top, high.height, max(high.rest, k.maxUnshared(high.top, low))}
}

func (k *checker) newNode() *checkNode {
	dims := k.Space.BoxDims()
	corners := make(space.Place, 2*dims)
	return &checkNode{lo: corners[:dims], hi: corners[dims:], heights: make([]heightBound, len(k.slopes))}
}

func (k *checker) buildTree(members []stretch) *checkNode {
	c := k.newNode()
	if len(members) <= 8 {
		k.fit(c, members)
		return c
	}
	left, right := k.buildTree(members[:len(members)/2]), k.buildTree(members[len(members)/2:])
	c.reset(members)
	c.children = [2]*checkNode{left, right}
	for _, child := range c.children {
		c.widen(&child.checkBounds, child.lo, child.hi)
	}
	for i := range c.heights {
		c.heights[i] = k.mergeHeights(left.heights[i], right.heights[i])
	}
	return c
}

// fit makes c a leaf with the given members.
func (k *checker) fit(c *checkNode, members []stretch) {
	c.reset(members)
	for m, member := range members {
		r, states := &k.Requests[member.id], k.statesOf(member)
		for j := states.first; j <= states.last; j++ {
			state := r.State(j)
			single := checkBounds{
				from: state.Time, until: r.End(j), lastArrival: r.Time, lastTurn: k.turn(member.id),
				waitWeight: state.WaitWeight, leastWaited: r.Waited, mostWaited: r.Waited,
			}
			single.classes[uint8(state.Class)/64] = 1 << (uint8(state.Class) % 64)
			c.widen(&single, state.Place, state.Place)
		}
		for i, slope := range k.slopes {
			height := heightBound{member.id, k.potentials[member.id] - k.clock(slope, member.id), -4 * maxDual}
			if m > 0 {
				height = k.mergeHeights(c.heights[i], height)
			}
			c.heights[i] = height
		}
	}
}

// reset gives c its members, and bounds that cover nothing yet.
func (c *checkNode) reset(members []stretch) {
	c.members = members
	c.checkBounds = checkBounds{
		from: math.MaxInt64, until: math.MinInt64, lastArrival: math.MinInt64, waitWeight: math.Inf(1), leastWaited: math.Inf(1),
	}
	for d := range c.lo {
		c.lo[d], c.hi[d] = math.Inf(1), math.Inf(-1)
	}
}

// widen makes c cover the given bounds and box.
func (c *checkNode) widen(b *checkBounds, lo, hi space.Place) {
	for d := range c.lo {
		c.lo[d], c.hi[d] = min(c.lo[d], lo[d]), max(c.hi[d], hi[d])
	}
	c.from, c.until = min(c.from, b.from), max(c.until, b.until)
	c.lastArrival, c.lastTurn = max(c.lastArrival, b.lastArrival), max(c.lastTurn, b.lastTurn)
	c.waitWeight = min(c.waitWeight, b.waitWeight)
	c.leastWaited, c.mostWaited = min(c.leastWaited, b.leastWaited), max(c.mostWaited, b.mostWaited)
	for i := range c.classes {
		c.classes[i] |= b.classes[i]
	}
}
