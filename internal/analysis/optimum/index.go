package optimum

import (
	"math/bits"
	"sync"

	"example.com/dyad/internal/model/quickselect"
)

const leafSize = 8

// index is a static k-d tree over the stretches of all requests. It splits by category
// (see build), time and place. Its invariants are:
//
//   - members lists every stretch once, and each node holds a contiguous range of it.
//   - Node 1 is the root. Nodes 2i and 2i+1 hold the first and second half of the range
//     of node i, unless that has at most leafSize members. Ranges are not stored: each
//     traversal halves them in the same way.
//   - A node's summary and box cover all of its states. Pruning relies on this alone,
//     so the choice of splits can slow a search but not make it miss a pair.
//
// The index does not change once built, and is safe for concurrent searches.
type index struct {
	*Problem
	dims    int // of a box
	members []stretch
	nodes   int // one more than the highest node number

	// A slot is a summary and a box. The nodes have the first slots. After them comes
	// one for each stretch of each request that has updates.
	summaries []summary
	corners   []float64 // of each box, the low corner and then the high one
	slots     []int     // by id: the slot of part 0, or 0 if it has none; nil if no request has one

	meets      []classSet // by class: the classes that it meets
	cluster    []int      // by class: see clusterClasses
	isolated   []bool     // by id: see findIsolated; may be nil
	timeWeight float64    // how much a spread in time counts when choosing a split
}

func newIndex(p *Problem, timeWeight float64, isolated []bool) *index {
	x := &index{
		Problem: p, dims: p.Space.BoxDims(),
		meets: p.meetSets(), cluster: p.clusterClasses(), isolated: isolated, timeWeight: timeWeight,
	}
	n := 0
	for i := range p.Requests {
		n += int(p.Requests[i].parts())
	}
	entries := make([]entry, 0, n)
	for id := range p.Requests {
		for part := range p.Requests[id].parts() {
			entries = append(entries, entry{stretch: stretch{int32(id), part}})
		}
	}
	x.nodes = 2 << bits.Len(uint(max(n-1, 0)/leafSize))
	x.makeSlots()
	if n > 0 {
		x.build(1, entries, p.Meets != nil || isolated != nil)
	}
	x.members = make([]stretch, n)
	for i, e := range entries {
		x.members[i] = e.stretch
	}
	return x
}

// makeSlots allocates all slots, and fills those of the stretches.
func (x *index) makeSlots() {
	count := x.nodes
	for id := range x.Requests {
		if r := &x.Requests[id]; len(r.Updates) > 0 {
			if x.slots == nil {
				x.slots = make([]int, len(x.Requests))
			}
			x.slots[id] = count
			count += int(r.parts())
		}
	}
	x.summaries, x.corners = make([]summary, count), make([]float64, 2*x.dims*count)
	InChunks(len(x.slots), func(from, to int) struct{} {
		for id := from; id < to; id++ {
			for part := int32(0); x.slots[id] != 0 && part < x.Requests[id].parts(); part++ {
				x.fitStretch(stretch{int32(id), part})
			}
		}
		return struct{}{}
	})
}

// slot returns the slot of a stretch, or 0 if its request has no updates.
func (x *index) slot(s stretch) int {
	if x.slots == nil {
		return 0
	}
	return x.slots[s.id] + int(s.part)
}

func (x *index) box(slot int) box {
	corners := x.corners[2*x.dims*slot:]
	return box{corners[:x.dims], corners[x.dims : 2*x.dims]}
}

// describe sets sum to the summary of a stretch, and returns its box, which must not be
// changed.
func (x *index) describe(sum *summary, s stretch) box {
	if slot := x.slot(s); slot != 0 {
		*sum = x.summaries[slot]
		return x.box(slot)
	}
	x.summariseState(sum, s.id, 0)
	return box{x.Requests[s.id].Place[:x.dims], x.Requests[s.id].Place[:x.dims]}
}

// cover widens a slot to cover a summary and a box. The first call for a slot sets it.
func (x *index) cover(slot int, first bool, s *summary, b box) {
	if first {
		x.summaries[slot] = *s
		x.box(slot).set(b)
		return
	}
	x.summaries[slot].include(s)
	x.box(slot).include(b)
}

func (x *index) fitStretch(s stretch) {
	states, slot := x.statesOf(s), x.slot(s)
	var single summary
	for k := states.first; k <= states.last; k++ {
		x.summariseState(&single, s.id, k)
		place := x.Requests[s.id].State(k).Place
		x.cover(slot, k == states.first, &single, box{place, place})
	}
}

// build makes node at from entries, which it reorders. mixed says that they may be of
// several categories.
//
// A category is a cluster of classes, with the isolated requests apart from the others.
// Categories are separated before anything else. Their duals can differ widely at the
// same place and time, and one high potential would draw every search into its node.
func (x *index) build(at int, entries []entry, mixed bool) {
	if len(entries) <= leafSize {
		x.fitLeaf(at, entries)
		return
	}
	mixed = mixed && x.keyByCategory(entries)
	if !mixed {
		x.keyByAxis(entries, x.widestAxis(entries))
	}
	half := len(entries) / 2
	quickselect.Partition(entries, half, (*entry).less)
	if len(entries) > 16*chunkSize {
		var left sync.WaitGroup
		left.Go(func() { x.build(2*at, entries[:half], mixed) })
		x.build(2*at+1, entries[half:], mixed)
		left.Wait()
	} else {
		x.build(2*at, entries[:half], mixed)
		x.build(2*at+1, entries[half:], mixed)
	}
	x.cover(at, true, &x.summaries[2*at], x.box(2*at))
	x.cover(at, false, &x.summaries[2*at+1], x.box(2*at+1))
}

// fitLeaf computes a leaf's summary and box.
func (x *index) fitLeaf(at int, entries []entry) {
	var single summary
	for i, e := range entries {
		b := x.describe(&single, e.stretch)
		x.cover(at, i == 0, &single, b)
	}
}
