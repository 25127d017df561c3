package kdtree

import (
	"iter"
	"math"
	"slices"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// Searcher steers a search. Distances are in units of the space.
type Searcher interface {
	// Wants reports whether a subtree could hold an item of interest, given its summary
	// and a lower bound on its distance. If not, the search skips it.
	Wants(distance float64, s *Summary) bool
	// Visit receives the items of a leaf, and some hits that index those within the limits. Some
	// hits may be of no interest, so it must test each itself.
	Visit(items []Item, hits []space.Hit)
}

// Query is a search around a place. Its limits are cheaper to apply than
// [Searcher.Wants], and the searcher may tighten them as it goes.
type Query struct {
	At space.Place // perhaps followed by intervals, as an item's place is
	// An item is of no interest if it came before Since, or if its distance exceeds Farthest, or
	//
	//	Within + PerReach × item.Reach + PerTick × (Now - item.Time).
	Farthest, Within, PerReach, PerTick float64
	Since, Now                          schemas.Time
	// NewestFirst says whether to start from the newest or the oldest of many items at
	// one place.
	NewestFirst bool
	// VisitAfter is about how many hits make a visit. Fewer suit a searcher that narrows its query much.
	VisitAfter int

	sieve sieve
	hits  [space.Batch]space.Hit

	// These serve a wide space.
	probe    space.Probe
	hasProbe bool // probe is the vector of At
	slots    [space.Batch]int32
}

// Reset starts a query around a place, with no limit but the distance.
func (q *Query) Reset(at space.Place, within float64, newestFirst bool) {
	q.At, q.hasProbe = at, false
	q.Farthest, q.Within, q.PerReach, q.PerTick = within, within, 0, 0
	q.Since = schemas.MinTime
	q.NewestFirst, q.VisitAfter = newestFirst, space.Batch
}

// limit returns the greatest distance at which an item below n can be of interest.
func (q *Query) limit(n *node) float64 {
	return min(q.Farthest, q.Within+float64(q.PerReach*n.MaxReach)+float64(q.PerTick*float64(q.Now-n.Oldest)))
}

// Search shows the searcher every item of interest. Nearer items tend to come first,
// but the order depends on the shape of the tree.
func (t *Tree) Search(q *Query, s Searcher) {
	if t.Len() == 0 {
		return
	}
	q.sieve.aim(t, t.boxed(q.At))
	if t.extended == nil {
		t.search(t.root, q, s)
	} else {
		t.searchExtended(q, s)
	}
}

func (t *Tree) search(n *node, q *Query, s Searcher) {
	for !n.leaf() {
		toSplit := n.split.coordinate - q.At[n.axis]
		side := math.Float64bits(toSplit) >> 63 // the sign bit, as in node.side
		if toSplit == 0 || n.flat {
			side = left
			if q.NewestFirst {
				side = right
			}
		}
		near, far := n.children[side], n.children[1-side]
		if near.Newest >= q.Since {
			t.search(near, q, s)
		}
		if t.space.Apart(math.Abs(toSplit)) > q.limit(far) || far.Newest < q.Since ||
			!s.Wants(t.space.Bound(q.At, far.lo, far.hi), &far.Summary) {
			return
		}
		n = far
	}
	t.scan(n, q, s)
}

// scan goes through a leaf from its last item back, and shows the searcher a batch of hits at a time.
func (t *Tree) scan(n *node, q *Query, s Searcher) {
	for count, end := 0, len(n.items); end > 0; {
		q.sieve.limit(q, n, t.unordered)
		if count, end = sift(&q.sieve, n.rows, end); count == 0 {
			return
		}
		if hits := t.measure(n, q, q.sieve.passed[:count]); len(hits) > 0 {
			s.Visit(n.items, hits)
		}
	}
}

// measure gives their exact distances to the items that passed the sieve.
func (t *Tree) measure(n *node, q *Query, passed []uint16) []space.Hit {
	limit := q.limit(n)
	limit += math.Abs(limit)*1e-9 + 1e-100 // so that rounding loses no hit
	if t.hasIntervals() {
		passed = t.suited(n, q, passed)
	}
	hits := t.space.Near(q.At, n.places, t.dims, passed, limit, &q.hits)
	if t.isWide() {
		return t.addVectors(n, q, hits, limit)
	}
	return hits
}

// Hint returns a number that the caller may keep for the region around a place, such as how far
// its searches there had to look. It is 0 at first. The regions depend on the shape of the tree.
func (t *Tree) Hint(at space.Place) *float64 {
	n, at := t.root, t.boxed(at)
	for !n.leaf() {
		n = n.child(at, math.MaxInt64)
	}
	return &n.hint
}

// CountAt returns the number of items at exactly this place.
func (t *Tree) CountAt(at space.Place) (count int) {
	if t.extended == nil {
		return t.countAt(t.root, at)
	}
	for place := range t.All() {
		if slices.Equal(place, at[:len(place)]) {
			count++
		}
	}
	return count
}

func (t *Tree) countAt(n *node, at space.Place) int {
	single := true // the box is one place
	for i, x := range at {
		if x < n.lo[i] || x > n.hi[i] {
			return 0
		}
		single = single && n.lo[i] == n.hi[i]
	}
	switch {
	case single:
		return n.count
	case !n.leaf():
		return t.countAt(n.children[left], at) + t.countAt(n.children[right], at)
	}
	count := 0
	for i := range n.items {
		if slices.Equal(t.place(n.places, i), at) {
			count++
		}
	}
	return count
}

// All yields every item and its place, without intervals, in no particular order. A place is valid until the next.
func (t *Tree) All() iter.Seq2[space.Place, Item] {
	return func(yield func(space.Place, Item) bool) { t.all(t.root, yield) }
}

func (t *Tree) all(n *node, yield func(space.Place, Item) bool) bool {
	if !n.leaf() {
		return t.all(n.children[left], yield) && t.all(n.children[right], yield)
	}
	for i, item := range n.items {
		if !yield(t.placeOf(t.place(n.places, i)), item) {
			return false
		}
	}
	return true
}
