package optimum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// check returns the lower bound that c proves for p, or what is wrong with it.
func (c *certificate) check(ctx context.Context, p *Problem) (float64, error) {
	n := len(p.Requests)
	vertices := n
	if p.needsDummy() {
		vertices++
	}
	if !listsEachStretchOnce(p, c.treeOrder) || len(c.potentials) != vertices {
		return 0, errors.New("it does not cover each request once")
	}
	if err := checkMutual(c.mate, n); err != nil {
		return 0, err
	}
	if fraction, _ := math.Frexp(c.unit); fraction != 0.5 {
		return 0, fmt.Errorf("its unit %v is not a power of two", c.unit)
	}
	shared, err := c.newSharedDuals()
	if err != nil {
		return 0, err
	}
	k := &checker{Problem: p, certificate: c, sharedDuals: shared, slopes: []float64{0}}
	for _, rate := range c.rates {
		if p.Delay.Linear() && rate > 0 && rate <= math.MaxFloat64 && len(k.slopes) < maxCheckSlopes {
			k.slopes = append(k.slopes, rate, -rate)
		}
	}
	if err := k.checkVertices(); err != nil {
		return 0, err
	}
	root := k.buildTree(c.treeOrder)
	errs := InChunks(len(c.treeOrder), func(from, to int) (err error) {
		own, scratch := k.newNode(), make(space.Place, p.Space.BoxDims())
		for i := from; i < to && err == nil; i++ {
			k.fit(own, c.treeOrder[i:i+1])
			err = cmp.Or(ctx.Err(), k.checkPairs(own, root, scratch))
		}
		return err
	})
	if err := cmp.Or(errs...); err != nil {
		return 0, err
	}
	return c.value(), nil
}

func listsEachStretchOnce(p *Problem, list []stretch) bool {
	before := make([]int32, len(p.Requests)+1) // how many stretches the requests with lower ids have
	for id := range p.Requests {
		before[id+1] = before[id] + p.Requests[id].parts()
	}
	numbers := make([]int32, len(list))
	for i, s := range list {
		if s.id < 0 || int(s.id) >= len(p.Requests) || s.part < 0 || s.part >= p.Requests[s.id].parts() {
			return false
		}
		numbers[i] = before[s.id] + s.part
	}
	_, ok := invert(numbers, int(before[len(p.Requests)]))
	return ok
}

// checkMutual verifies that mate is nil or a matching of n requests. Problem.cost takes
// that for granted, and could otherwise leave a request unpaid for.
func checkMutual(mate []int32, n int) error {
	if mate != nil && len(mate) != n {
		return fmt.Errorf("its matching has %d entries for %d requests", len(mate), n)
	}
	for a, b := range mate {
		if b != -1 && (b < 0 || int(b) >= n || int(b) == a || int(mate[b]) != a) {
			return fmt.Errorf("its matching gives request %d the partner %d, which is not mutual", a, b)
		}
	}
	return nil
}

// checker verifies a certificate's inequalities for every vertex and every pair. It
// builds a tree of its own, to verify many pairs at once.
type checker struct {
	*Problem
	*certificate
	*sharedDuals

	// slopes are 0, and each usable rate with both signs. Under a linear delay, the waits
	// of a and b cost at least slope × (arrival of b - arrival of a), provided that the
	// wait weight of a is at least slope, and that of b at least -slope. Along a queue
	// potentials rise or fall like that, and these bounds verify it in a few steps.
	slopes []float64
}

// atLeast reports whether a cost is at least so many units, less the allowance.
func (k *checker) atLeast(cost float64, units int64) bool {
	return cost >= float64(units-allowance)*k.unit
}

// minWeight returns the least weight, in units, that the duals allow a pair to have.
func (k *checker) minWeight(a, b int32) int64 {
	return k.potentials[a] + k.potentials[b] - 2*k.shared(a, b)
}

// checkVertices verifies the prices, and the pairs with the dummy vertex.
func (k *checker) checkVertices() error {
	n := int32(len(k.Requests))
	for v, y := range k.potentials {
		price := 0.0
		if v < int(n) {
			price = k.Requests[v].Alone
		}
		if y < -maxDual || y > maxDual || !k.atLeast(price, y+allowance/2) {
			return fmt.Errorf("the potential of vertex %d is out of range or above its price", v)
		}
	}
	if len(k.potentials) > int(n) {
		for a := range n {
			if !k.atLeast(0, k.minWeight(a, n)) {
				return fmt.Errorf("it does not allow for request %d being the free one", a)
			}
		}
	}
	return nil
}

// checkPairs verifies every meeting of a single stretch, own, with a member of c whose
// turn is later. The weight of a pair is the cost of one of its meetings, so that
// verifies every pair. scratch is room for one place.
func (k *checker) checkPairs(own, c *checkNode, scratch space.Place) error {
	if k.canSkip(own, c, scratch) {
		return nil
	}
	if c.children[0] != nil {
		if err := k.checkPairs(own, c.children[0], scratch); err != nil {
			return err
		}
		return k.checkPairs(own, c.children[1], scratch)
	}
	a := own.members[0]
	for _, b := range c.members {
		if k.turn(b.id) > own.lastTurn && !k.costsAtLeast(a, b, k.minWeight(a.id, b.id)) {
			return fmt.Errorf("requests %d and %d cost less together than it claims", a.id, b.id)
		}
	}
	return nil
}

// costsAtLeast verifies the cheapest meeting of two stretches.
func (k *checker) costsAtLeast(a, b stretch, units int64) bool {
	enough := float64(units) * k.unit
	if len(k.Requests[a.id].Updates)+len(k.Requests[b.id].Updates) == 0 {
		return k.atLeast(k.weightBelow(a.id, b.id, enough), units)
	}
	return k.atLeast(k.bestMeetingIn(k.statesOf(a), k.statesOf(b), enough).cost, units)
}

// canSkip reports whether the bounds of c prove that checkPairs would find nothing
// wrong in it. When in doubt it must return false.
func (k *checker) canSkip(own, c *checkNode, scratch space.Place) bool {
	soonest := max(own.from, c.from) // No meeting is before this.
	if c.lastTurn <= own.lastTurn || soonest > min(own.until, c.until) || !k.mayMeet(own, c) {
		return true
	}
	a := own.members[0].id
	needed := k.potentials[a] + k.maxUnshared(a, c.heights[0])
	wait := k.waitFloor(own, soonest) + k.waitFloor(c, soonest)
	if k.atLeast(wait, needed) {
		return true
	}
	distance := k.distanceFloor(own, c, scratch)
	if distance > k.MaxDistance || math.IsInf(distance, 1) || k.atLeast(wait+distance*k.SecondsPerUnit, needed) {
		return true
	}
	for i := 1; i < len(k.slopes); i++ {
		slope := k.slopes[i]
		if slope <= own.waitWeight && -slope <= c.waitWeight &&
			k.atLeast(distance*k.SecondsPerUnit, k.potentials[a]+k.clock(slope, a)+k.maxUnshared(a, c.heights[i])) {
			return true
		}
	}
	return false
}

// waitFloor returns a cost that every state in c pays at least, if it meets at t or later.
func (k *checker) waitFloor(c *checkNode, t schemas.Time) float64 {
	if t <= c.lastArrival {
		return 0
	}
	seconds := t.SecondsSince(c.lastArrival)
	if k.Delay.Linear() {
		return c.waitWeight * seconds
	}
	return c.waitWeight * max(0, k.Delay.Of(c.leastWaited+seconds)-k.Delay.Of(c.mostWaited))
}

// distanceFloor returns a distance that every place in own is at least from every place
// in c.
func (k *checker) distanceFloor(own, c *checkNode, corner space.Place) float64 {
	if slices.Equal(own.lo, own.hi) {
		return k.Space.Bound(own.lo, c.lo, c.hi)
	}
	widestGap := 0.0
	for d := range corner {
		corner[d] = min(max(c.hi[d], own.lo[d]), own.hi[d]) // as near to c as own reaches
		widestGap = max(widestGap, c.lo[d]-own.hi[d], own.lo[d]-c.hi[d])
	}
	if k.Space.Kind() == space.Matrix { // A matrix has no points but its own, so corner is none.
		return max(0, k.Space.Apart(widestGap))
	}
	return k.Space.Bound(corner, c.lo, c.hi)
}

// mayMeet reports whether any class in own may meet any class in c.
func (k *checker) mayMeet(own, c *checkNode) bool {
	if k.Meets == nil {
		return true
	}
	for word, left := range own.classes {
		for ; left != 0; left &= left - 1 {
			if meetsAny(k.Meets[64*word+bits.TrailingZeros64(left)], c) {
				return true
			}
		}
	}
	return false
}

// meetsAny reports whether a row of Meets allows any of the classes in c.
func meetsAny(row []bool, c *checkNode) bool {
	for word, left := range c.classes {
		for ; left != 0; left &= left - 1 {
			if row[64*word+bits.TrailingZeros64(left)] {
				return true
			}
		}
	}
	return false
}
