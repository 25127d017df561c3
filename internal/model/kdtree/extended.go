package kdtree

import (
	"math"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// A tree's coordinates are extended in two ways. They are laid out as:
//
//	the place, or in a wide space its position or a zero | the intervals | a wide space's slot
//
// Intervals let a search skip those who fail its requirements, or whose requirements it
// fails. On each of some axes an item has one interval and wants another. It is of interest
// only if, on every axis, what it has overlaps what the query wants, and the reverse. Boxes cover
// the ends of the intervals as they do a place, so whole subtrees are skipped.
//
// The long vector of a wide space is not in the tree, but in a slot of a [space.VectorStore].
// With nothing else to split by, the tree orders its items by Seq.

// The ends of the two intervals of one axis, in the order in which they follow a place.
const (
	HasLow = iota
	HasHigh
	WantsLow
	WantsHigh
	EndsPerAxis
)

type extension struct {
	intervalsAt, axes int
	vectors           *space.VectorStore // nil unless the space is wide

	searches int
	recent   [samples]pastQuery // a sample of them

	coordinates, place []float64 // reused
}

// pastQuery is how far a search had to look.
type pastQuery struct {
	within, perReach, perTick float64
	now                       schemas.Time
	widths                    []float64 // of what it wanted, by axis
}

// samples is how many items and queries a split is chosen by.
const samples = 16

// NewWithIntervals is [New] for a tree in which each place is followed by the intervals of so many axes.
func NewWithIntervals(s *space.Space, leafSize, axes int) *Tree {
	t := &Tree{space: s, dims: s.Dims(), boxDims: s.Dims(), leafSize: leafSize}
	if axes > 0 || s.Wide() {
		x := &extension{intervalsAt: max(1, s.BoxDims()), axes: axes}
		t.extended, t.boxDims = x, x.intervalsAt+EndsPerAxis*axes
		t.dims = t.boxDims
		if s.Wide() {
			x.vectors, t.dims = s.NewVectorStore(), t.boxDims+1
		}
	}
	t.blockRows, t.norm = coordinateRows+t.boxDims, s.Norm()
	t.norm.First = max(1, t.norm.First)
	t.root = t.newNode(&t.freeLeaves)
	return t
}

func (t *Tree) hasIntervals() bool { return t.extended != nil && t.extended.axes > 0 }

func (t *Tree) isWide() bool { return t.dims > t.boxDims }

// boxed returns those coordinates of a caller's place that boxes cover. The next call reuses the slice.
func (t *Tree) boxed(at space.Place) space.Place {
	if !t.isWide() {
		return at
	}
	x := t.extended
	x.coordinates = append(x.coordinates[:0], at[:t.space.BoxDims()]...)
	if len(x.coordinates) == 0 {
		x.coordinates = append(x.coordinates, 0)
	}
	x.coordinates = append(x.coordinates, at[t.space.Dims():]...)
	return x.coordinates
}

// store returns the coordinates to keep for a caller's place, after giving a long vector its slot.
func (t *Tree) store(at space.Place) space.Place {
	if !t.isWide() {
		return at
	}
	x := t.extended
	x.coordinates = append(t.boxed(at), float64(x.vectors.Add(at[t.space.BoxDims():t.space.Dims()])))
	return x.coordinates
}

// release frees the slots of some items, given their coordinates end to end.
func (t *Tree) release(coordinates []float64) {
	for i := t.boxDims; t.isWide() && i < len(coordinates); i += t.dims {
		t.extended.vectors.Remove(int32(coordinates[i]))
	}
}

// placeOf is the inverse of store, but for the intervals.
func (t *Tree) placeOf(coordinates []float64) space.Place {
	if !t.isWide() {
		return coordinates[:t.space.Dims()]
	}
	x := t.extended
	x.place = append(append(x.place[:0], coordinates[:t.space.BoxDims()]...), x.vectors.At(int32(coordinates[t.boxDims]))...)
	return x.place
}

// overlap reports whether an item between two corners could suit a query's intervals. A query may have none.
func overlap(query, lo, hi []float64) bool {
	for ; len(query) >= EndsPerAxis; query, lo, hi = query[EndsPerAxis:], lo[EndsPerAxis:], hi[EndsPerAxis:] {
		if hi[WantsHigh] < query[HasLow] || lo[WantsLow] > query[HasHigh] || hi[HasHigh] < query[WantsLow] || lo[HasLow] > query[WantsHigh] {
			return false
		}
	}
	return true
}

func (t *Tree) searchExtended(q *Query, s Searcher) {
	x, intervals := t.extended, q.At[t.space.Dims():]
	if t.isWide() && !q.hasProbe {
		q.probe.Set(q.At[t.space.BoxDims():t.space.Dims()])
		q.hasProbe = true
	}
	t.descend(t.root, t.bound(t.root, q), q, s)

	x.searches++
	if len(intervals) > 0 && (x.searches <= samples || x.searches%7 == 0) {
		past := &x.recent[x.searches%samples]
		*past = pastQuery{q.Within, q.PerReach, q.PerTick, q.Now, past.widths[:0]}
		for i := 0; i < len(intervals); i += EndsPerAxis {
			past.widths = append(past.widths, intervals[i+WantsHigh]-intervals[i+WantsLow])
		}
	}
}

// bound returns a lower bound on the distance of the items below n, or NaN if none can suit the query.
func (t *Tree) bound(n *node, q *Query) float64 {
	from := t.extended.intervalsAt
	if n.Newest < q.Since || !overlap(q.At[t.space.Dims():], n.lo[from:], n.hi[from:]) {
		return math.NaN()
	}
	return t.space.Bound(q.At, n.lo, n.hi)
}

func (t *Tree) descend(n *node, bound float64, q *Query, s Searcher) {
	if !(t.space.Apart(bound) <= q.limit(n)) || !s.Wants(bound, &n.Summary) {
		return
	}
	if n.leaf() {
		t.scan(n, q, s)
		return
	}
	first, second := n.children[left], n.children[right]
	near, far := t.bound(first, q), t.bound(second, q)
	if far < near || far == near && q.NewestFirst == (second.Last > first.Last) {
		first, second, near, far = second, first, far, near
	}
	t.descend(first, near, q, s)
	t.descend(second, far, q, s)
}

// suited drops those items whose intervals passed the sieve only by rounding.
func (t *Tree) suited(n *node, q *Query, passed []uint16) []uint16 {
	intervals, kept := q.At[t.space.Dims():], passed[:0]
	for _, i := range passed {
		if own := n.places[int(i)*t.dims+t.extended.intervalsAt:]; overlap(intervals, own, own) {
			kept = append(kept, i)
		}
	}
	return kept
}

// addVectors completes the distances of some hits in a wide space, and keeps those that may be within limit.
func (t *Tree) addVectors(n *node, q *Query, hits []space.Hit, limit float64) []space.Hit {
	for i := range hits {
		q.slots[i] = int32(n.places[hits[i].Index*t.dims+t.boxDims])
	}
	return t.extended.vectors.Near(&q.probe, hits, q.slots[:len(hits)], limit)
}

// placeOrInterval chooses between the widest axis of the place and the ends of the intervals. A
// split is worth most where the items are spread widely beside the stretch that a search needs.
func (t *Tree) placeOrInterval(placeAxis int, entries []entry) int {
	x, buf := t.extended, &t.buffer
	index := func(i int) int { return entries[i*len(entries)/samples].index }
	worth := func(axis int, stretch func(i int) float64) (sum float64) {
		lo, hi := math.Inf(1), math.Inf(-1)
		for i := range samples {
			at := buf.places[index(i)*t.dims+axis]
			lo, hi = min(lo, at), max(hi, at)
		}
		for i := 0; i < samples && hi > lo; i++ {
			sum += (hi - lo) / (hi - lo + max(0, stretch(i)))
		}
		return sum
	}

	best := placeAxis
	most := worth(best, func(i int) float64 {
		past, item := &x.recent[i], &buf.items[index(i)]
		return 2 * (past.within + past.perReach*item.Reach + past.perTick*float64(past.now-item.Time))
	})
	for axis := range x.axes {
		ends := x.intervalsAt + EndsPerAxis*axis
		wantedByQuery := func(i int) float64 {
			if x.recent[i].widths == nil {
				return math.Inf(1)
			}
			return x.recent[i].widths[axis]
		}
		wantedByItem := func(i int) float64 {
			at := t.place(buf.places, index(i))
			return at[ends+WantsHigh] - at[ends+WantsLow]
		}
		for end, stretch := range [...]func(int) float64{HasLow: wantedByQuery, WantsLow: wantedByItem, WantsHigh: wantedByItem} {
			if stretch != nil && worth(ends+end, stretch) > most {
				best, most = ends+end, worth(ends+end, stretch)
			}
		}
	}
	return best
}
