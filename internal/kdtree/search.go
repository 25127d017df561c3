package kdtree

import (
	"iter"
	"slices"

	"example.com/dyad/internal/space"
	"example.com/dyad/schemas"
)

// Searcher steers a search. Distances are in units of the space.
type Searcher interface {
	// Wants reports whether anything of interest could be among items with
	// this summary that are at least this far away.
	Wants(distance float64, s *Summary) bool
	// Visit receives items in order of Seq, and their distances.
	Visit(items []Item, distances []float64)
}

// Query is a search around a place.
type Query struct {
	At space.Place
	// Since, if not nil, is the time before which items are of no interest. The
	// searcher may raise it as it goes. Of two equally near nodes, the newer is
	// then searched first, and otherwise the older.
	Since *schemas.Time
}

// Search shows the searcher every leaf that it wants, nearer ones first.
func (t *Tree) Search(q Query, s Searcher) {
	if n := t.root; n.count > 0 {
		t.search(n, t.space.Bound(q.At, n.lo, n.hi), q, s)
	}
}

func (t *Tree) search(n *node, bound float64, q Query, s Searcher) {
	for (q.Since == nil || n.Newest >= *q.Since) && s.Wants(bound, &n.Summary) {
		if n.left == nil {
			t.scan(n, q, s)
			return
		}
		near, far := n.left, n.right
		nearBound, farBound := t.space.Bound(q.At, near.lo, near.hi), t.space.Bound(q.At, far.lo, far.hi)
		if farBound < nearBound || farBound == nearBound && q.Since != nil {
			near, far, nearBound, farBound = far, near, farBound, nearBound
		}
		t.search(near, nearBound, q, s)
		n, bound = far, farBound
	}
}

func (t *Tree) scan(n *node, q Query, s Searcher) {
	first := 0
	for q.Since != nil && n.items[first].Time < *q.Since {
		first++
	}
	distances := t.distances[first:n.count]
	t.space.Distances(q.At, n.places[first*t.dims:], distances)
	s.Visit(n.items[first:], distances)
}

// CountAt returns the number of items at exactly this place.
func (t *Tree) CountAt(at space.Place) int { return t.countAt(t.root, at) }

func (t *Tree) countAt(n *node, at space.Place) int {
	single := true
	for i, x := range at {
		if x < n.lo[i] || x > n.hi[i] {
			return 0
		}
		single = single && n.lo[i] == n.hi[i]
	}
	switch {
	case single:
		return n.count
	case n.left != nil:
		return t.countAt(n.left, at) + t.countAt(n.right, at)
	}
	count := 0
	for i := range n.items {
		if slices.Equal(t.place(n.places, i), at) {
			count++
		}
	}
	return count
}

// All yields every item and its place, in no particular order.
func (t *Tree) All() iter.Seq2[space.Place, Item] {
	return func(yield func(space.Place, Item) bool) { t.all(t.root, yield) }
}

func (t *Tree) all(n *node, yield func(space.Place, Item) bool) bool {
	if n.left != nil {
		return t.all(n.left, yield) && t.all(n.right, yield)
	}
	for i, item := range n.items {
		if !yield(t.place(n.places, i), item) {
			return false
		}
	}
	return true
}
