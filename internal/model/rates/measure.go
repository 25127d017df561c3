package rates

import (
	"math"

	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// Rates returns the arrivals a second behind a radius, for the radii table. The
// ball's rate is over the ball's own window. A named point's rate is over the
// whole history; any other place has no rate but that of its ball.
func (h *History) Rates(r *Request, radius float64) (point, ball float64) {
	pace := h.paceFor(r)
	span := h.span(r, &pace)
	if span == 0 {
		return 0, 0
	}
	if window := window(r.Delay, radius, span); window > 0 {
		ball = float64(h.count(r, radius, pace.before(window), math.MaxInt, r.Sources...)) / window
		if window == span { // a window that is cut short counts one arrival more; see [History.Radius]
			ball += 1 / span
		}
	}
	if !h.market.Space.Named() {
		return ball * r.Stretch, ball * r.Stretch
	}
	for _, tree := range r.Sources {
		point += float64(tree.CountAt(r.At)) / span
	}
	return point * r.Stretch, ball * r.Stretch
}

// window returns the seconds over which the rate of a ball is measured.
func window(f *delay.Weighted, radius, span float64) float64 {
	if f.Linear() {
		return min(Evidence*f.Inverse(radius), span)
	}
	short, long := 0.0, span
	for range 50 {
		if middle := (short + long) / 2; f.Expected(middle/Evidence) < radius {
			short = middle
		} else {
			long = middle
		}
	}
	return long
}

// count returns how many items since a time are within a radius of a request, the
// request aside. It stops counting at most.
func (h *History) count(r *Request, radius float64, since schemas.Time, most int, trees ...*kdtree.Tree) int {
	c := &h.buffers.counter
	c.market, c.self, c.filter, c.radius, c.count, c.most = h.market, r.Seq, r.Filter, radius, 0, most
	c.query.Reset(r.At, min(radius/h.market.SecondsPerUnit*(1+1e-12), h.market.MaxDistance), true)
	c.query.Since, c.query.VisitAfter = since, most
	for _, tree := range trees {
		tree.Search(&c.query, c)
	}
	return min(c.count, most)
}

// counter is the search behind [History.count].
type counter struct {
	market      *market.Market
	self        int64
	filter      Filter
	radius      float64
	query       kdtree.Query
	count, most int
}

func (c *counter) Wants(distance float64, _ *kdtree.Summary) bool {
	return c.count < c.most && c.market.Within(distance) && c.market.ConnectionCost(distance) <= c.radius
}

func (c *counter) Visit(items []kdtree.Item, hits []space.Hit) {
	for _, hit := range hits {
		if item := &items[hit.Index]; item.Seq != c.self && item.Time >= c.query.Since && c.Wants(hit.Distance, nil) &&
			(c.filter == nil || c.filter.Admits(item, hit.Distance)) {
			c.count++
		}
	}
}
