package rates

import (
	"example.com/dyad/internal/kdtree"
	"example.com/dyad/internal/market"
	"example.com/dyad/schemas"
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
	n.market, n.self, n.now, n.keys = h.market, a.Seq, a.Now, n.keys[:0]
	n.since, n.limit = schemas.MinTime, f.Expected(span)
	radius := n.limit
	for _, tree := range a.Sources {
		tree.Search(kdtree.Query{At: a.At, Since: &n.since}, n)
	}
	if len(n.keys) == Evidence {
		radius = n.limit
	}
	for i := min(len(n.keys), Evidence-1) - 1; i >= 0; i-- {
		cutShort := f.Expected(span / float64(i+2))
		if cutShort >= radius {
			break
		}
		radius = min(radius, max(n.keys[i], cutShort))
	}
	return radius
}

// nearest finds the arrivals that the smallest balls count.
type nearest struct {
	market *market.Market
	self   int64
	now    schemas.Time

	keys  []float64    // the smallest radii found, in order; at most Evidence
	limit float64      // only smaller ones matter
	since schemas.Time // and so only arrivals from here on
}

func (n *nearest) key(distance float64, arrived schemas.Time) float64 {
	return max(distance*n.market.SecondsPerUnit, n.market.Delay.Expected(float64(n.now-arrived)*(1e-6/Evidence)))
}

func (n *nearest) Wants(distance float64, all *kdtree.Summary) bool {
	return n.market.Within(distance) && n.key(distance, all.Newest) < n.limit
}

func (n *nearest) Visit(items []kdtree.Item, distances []float64) {
	for i := len(items) - 1; i >= 0; i-- {
		key := n.key(distances[i], items[i].Time)
		if key >= n.limit || items[i].Seq == n.self || !n.market.Within(distances[i]) {
			continue
		}
		if len(n.keys) < Evidence {
			n.keys = append(n.keys, 0)
		}
		at := len(n.keys) - 1
		for ; at > 0 && n.keys[at-1] > key; at-- {
			n.keys[at] = n.keys[at-1]
		}
		n.keys[at] = key
		if len(n.keys) == Evidence {
			n.limit = n.keys[Evidence-1]
		}
	}
	if n.market.Delay.Linear() {
		n.since = n.now - ticks(n.limit*Evidence)
	}
}
