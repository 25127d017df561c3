package rates

import (
	"math"

	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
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
func (h *History) Radius(r Request) float64 {
	pace := h.paceFor(&r)
	f, span := r.Delay, h.span(&r, &pace)
	n := &h.buffers.nearest
	longest := f.Expected(span)
	// Most of a search goes into finding its limit, so a neighbour's radius is tried first.
	guess := min(longest, r.Own.ReachNear(r.At)*guessMargin)
	n.find(h.market, &r, &pace, guess)
	if n.limit == guess && guess < longest {
		n.find(h.market, &r, &pace, longest)
	}
	radius := n.limit
	for i := Evidence - 2; i >= 0; i-- {
		cutShort := f.Expected(span / float64(i+2))
		if cutShort >= radius {
			break
		}
		radius = min(radius, max(math.Float64frombits(n.keys[i]), cutShort))
	}
	return radius
}

// guessMargin widens that guess: a radius is seldom more than this times its neighbour's.
const guessMargin = 1.3

// nearest finds the arrivals that the smallest balls count.
type nearest struct {
	lookBack
	// keys are the smallest radii found, in order. As bits they sort the same,
	// and integers are exchanged without a branch.
	keys [8]uint64 // as many as Evidence
}

// find leaves the limit as it is if fewer than Evidence keys are below it.
func (n *nearest) find(m *market.Market, r *Request, pace *reading, limit float64) {
	n.start(m, r, pace, Evidence, limit)
	for i := range n.keys {
		n.keys[i] = math.Float64bits(limit)
	}
	for _, tree := range r.Sources {
		tree.Search(&n.query, n)
	}
}

func (n *nearest) Wants(distance float64, all *kdtree.Summary) bool {
	return n.market.Within(distance) && n.key(distance, all.Newest) < n.limit
}

func (n *nearest) Visit(items []kdtree.Item, hits []space.Hit) {
	m := n.market
	for _, hit := range hits {
		item := &items[hit.Index]
		if item.Seq == n.self || !m.Within(hit.Distance) {
			continue
		}
		key := max(math.Float64bits(m.ConnectionCost(hit.Distance)), math.Float64bits(n.delay.Expected(n.wait(item.Time))))
		if n.filter != nil && (key >= n.keys[Evidence-1] || !n.filter.Admits(item, hit.Distance)) {
			continue
		}
		k := &n.keys // each moves up if key is below it; spelled out, for Go unrolls no loop
		k[7] = min(k[7], max(k[6], key))
		k[6] = min(k[6], max(k[5], key))
		k[5] = min(k[5], max(k[4], key))
		k[4] = min(k[4], max(k[3], key))
		k[3] = min(k[3], max(k[2], key))
		k[2] = min(k[2], max(k[1], key))
		k[1] = min(k[1], max(k[0], key))
		k[0] = min(k[0], key)
	}
	n.narrow(math.Float64frombits(n.keys[Evidence-1]))
}
