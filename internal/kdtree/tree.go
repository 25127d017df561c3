// Package kdtree indexes requests by place, for finding partners and for
// learning rates. Its queries are exact, so no answer depends on the shape of
// the tree, and a tree rebuilt from its items behaves as the original did.
package kdtree

import (
	"math"
	"slices"

	"example.com/dyad/internal/space"
	"example.com/dyad/schemas"
)

// Item is what the tree holds at a place.
type Item struct {
	Seq   int64 // unique, and rising with Time
	Time  schemas.Time
	Reach float64
	Ref   int32 // the caller's
}

// Summary describes all items below a node.
type Summary struct {
	First, Last    int64 // the range of Seq
	Oldest, Newest schemas.Time
	MaxReach       float64
}

// node is a leaf if it has no children.
type node struct {
	Summary
	count  int
	lo, hi space.Place // the smallest box around the items

	// Items that sort before cut on axis are left, the others right.
	left, right *node
	axis        int
	cut         sortKey

	// A leaf's items in order of Seq, and their places end to end.
	items  []Item
	places []float64
}

// sortKey orders items along an axis. Seq breaks ties, so that a crowd at one
// place still splits evenly.
type sortKey struct {
	coordinate float64
	seq        int64
}

func (k sortKey) before(other sortKey) bool {
	return k.coordinate < other.coordinate || k.coordinate == other.coordinate && k.seq < other.seq
}

func (n *node) child(at space.Place, seq int64) *node {
	if (sortKey{at[n.axis], seq}).before(n.cut) {
		return n.left
	}
	return n.right
}

// Tree is a k-d tree that stays balanced under inserts and removals, and
// allocates only when it grows past its earlier size.
type Tree struct {
	space    *space.Space
	dims     int
	leafSize int
	root     *node

	spareLeaves, spareForks []*node
	gathered                gathered
}

// New returns an empty tree with at most so many items in a leaf. Large leaves
// suit searches for recent items, which read only their ends; small ones suit removals.
func New(s *space.Space, leafSize int) *Tree {
	t := &Tree{space: s, dims: s.Dims(), leafSize: leafSize}
	t.root = t.newNode(&t.spareLeaves)
	return t
}

// Len returns the number of items.
func (t *Tree) Len() int { return t.root.count }

// Insert adds an item, whose Seq must be above all others in the tree.
func (t *Tree) Insert(at space.Place, item Item) {
	link := &t.root
	for {
		n := *link
		if t.lopsided(n) || len(n.items) == t.leafSize {
			n = t.rebuild(n)
			*link = n
		}
		n.include(at, &item)
		switch {
		case n.left == nil:
			n.items = append(n.items, item)
			n.places = append(n.places, at...)
			return
		case n.child(at, item.Seq) == n.left:
			link = &n.left
		default:
			link = &n.right
		}
	}
}

// Remove takes out the item that was inserted at that place with that Seq.
func (t *Tree) Remove(at space.Place, seq int64) { t.root = t.remove(t.root, at, seq) }

func (t *Tree) remove(n *node, at space.Place, seq int64) *node {
	switch {
	case n.left == nil:
		i := n.find(seq)
		n.items = slices.Delete(n.items, i, i+1)
		n.places = slices.Delete(n.places, i*t.dims, (i+1)*t.dims)
	case n.child(at, seq) == n.left:
		n.left = t.remove(n.left, at, seq)
	default:
		n.right = t.remove(n.right, at, seq)
	}
	return t.shrunk(n)
}

// RemoveBefore takes out all items whose Seq is below seq.
func (t *Tree) RemoveBefore(seq int64) { t.root = t.removeBefore(t.root, seq) }

func (t *Tree) removeBefore(n *node, seq int64) *node {
	switch {
	case n.count == 0 || n.First >= seq:
		return n
	case n.left == nil:
		i := n.find(seq)
		n.items = slices.Delete(n.items, 0, i)
		n.places = slices.Delete(n.places, 0, i*t.dims)
	default:
		n.left, n.right = t.removeBefore(n.left, seq), t.removeBefore(n.right, seq)
	}
	return t.shrunk(n)
}

// SetReach changes the Reach of an item.
func (t *Tree) SetReach(at space.Place, seq int64, reach float64) { t.root.setReach(at, seq, reach) }

func (n *node) setReach(at space.Place, seq int64, reach float64) {
	if n.left != nil {
		n.child(at, seq).setReach(at, seq, reach)
		n.MaxReach = max(n.left.MaxReach, n.right.MaxReach)
		return
	}
	n.items[n.find(seq)].Reach = reach
	n.MaxReach = maxReach(n.items)
}

// find returns the position in a leaf of the first item at or after seq.
func (n *node) find(seq int64) int {
	i := 0
	for i < len(n.items) && n.items[i].Seq < seq {
		i++
	}
	return i
}

// include widens the node's box and summary to a new, newest item.
func (n *node) include(at space.Place, item *Item) {
	if n.count == 0 {
		n.Summary = Summary{First: item.Seq, Oldest: item.Time, MaxReach: item.Reach}
		copy(n.lo, at)
		copy(n.hi, at)
	}
	n.count++
	n.Last, n.Newest = item.Seq, item.Time
	if item.Reach > n.MaxReach {
		n.MaxReach = item.Reach
	}
	n.widen(at, at)
}

func (n *node) widen(lo, hi space.Place) {
	for i := range n.lo {
		if lo[i] < n.lo[i] {
			n.lo[i] = lo[i]
		}
		if hi[i] > n.hi[i] {
			n.hi[i] = hi[i]
		}
	}
}

// refit recomputes the node's box and summary from what it holds.
func (n *node) refit() {
	if l, r := n.left, n.right; l != nil {
		n.count = l.count + r.count
		n.Summary = Summary{
			min(l.First, r.First), max(l.Last, r.Last),
			min(l.Oldest, r.Oldest), max(l.Newest, r.Newest), max(l.MaxReach, r.MaxReach),
		}
		copy(n.lo, l.lo)
		copy(n.hi, l.hi)
		n.widen(r.lo, r.hi)
		return
	}
	if n.count = len(n.items); n.count == 0 {
		return
	}
	first, last := &n.items[0], &n.items[n.count-1]
	n.Summary = Summary{first.Seq, last.Seq, first.Time, last.Time, maxReach(n.items)}
	for axis := range n.lo {
		n.lo[axis], n.hi[axis] = extent(n.places[axis:], len(n.lo))
	}
}

// extent returns the range of every stride-th value.
func extent(values []float64, stride int) (lo, hi float64) {
	lo, hi = values[0], values[0]
	for i := stride; i < len(values); i += stride {
		lo, hi = min(lo, values[i]), max(hi, values[i])
	}
	return lo, hi
}

func maxReach(items []Item) float64 {
	reach := math.Inf(-1)
	for i := range items {
		reach = max(reach, items[i].Reach)
	}
	return reach
}
