package rates

import (
	"math"

	"example.com/dyad/internal/kdtree"
	"example.com/dyad/internal/space"
)

// Radius returns the smallest u that is at least the expected cost of waiting
// for an arrival within u.
//
// With the window that [History] describes, a ball is large enough exactly when
// it has Evidence arrivals in its window. So give each arrival the smallest
// radius that would count it, by its distance and by its age: the answer is the
// Evidence-th smallest of those, which is one nearest-neighbour query.
//
// A window longer than the history is cut short, and then counts one arrival
// more than it saw. This is the cold start: a radius is never worth more than
// the time watched, so it begins at zero and grows in any silence.
func (h *History) Radius(a Asker) float64 {
	f, span := &h.market.Delay, h.span(&a)
	n := &h.scratch.nearest
	n.start(h.market, &a, Evidence, f.Expected(span))
	for i := range n.keys {
		n.keys[i] = math.Float64bits(n.limit)
	}
	for _, tree := range a.Sources {
		tree.Search(&n.query, n)
	}
	radius := n.limit
	for i := Evidence - 2; i >= 0; i-- {
		if cutShort := f.Expected(span / float64(i+2)); cutShort < radius {
			radius = min(radius, max(math.Float64frombits(n.keys[i]), cutShort))
		} else {
			break
		}
	}
	return radius
}

// nearest finds the arrivals that the smallest balls count.
type nearest struct {
	lookBack
	// keys are the smallest radii found, in order. As bits they sort the same,
	// and integers are exchanged without a branch.
	keys [Evidence]uint64
}

func (n *nearest) Wants(distance float64, all *kdtree.Summary) bool {
	return n.market.Within(distance) && n.key(distance, all.Newest) < n.limit
}

func (n *nearest) Visit(items []kdtree.Item, hits []space.Hit) {
	for _, hit := range hits {
		item := &items[hit.Index]
		if item.Seq == n.self || !n.market.Within(hit.Distance) {
			continue
		}
		key := math.Float64bits(n.key(hit.Distance, item.Time))
		for i, kept := range &n.keys {
			n.keys[i], key = min(kept, key), max(kept, key)
		}
	}
	n.narrow(math.Float64frombits(n.keys[Evidence-1]))
}
