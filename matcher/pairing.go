package matcher

import (
	"math"
	"slices"

	"example.com/dyad/internal/model/blossom"
	"example.com/dyad/schemas"
)

// pairing is the graph that pairUp builds and solves. Its memory is reused.
type pairing struct {
	solver    blossom.Solver
	members   []*request         // the vertices
	vertex    map[*request]int32 // the index in members
	edges     []blossom.Edge
	distances []float64 // of the edges
	prices    []float64 // of leaving each member out
	single    []int64   // the prices as the solver takes them
}

// How many partners of each request pairUp considers. At the end of a log
// nobody comes later, so it looks further.
const pairingDegree, finalDegree = 8, 24

// pairUp makes the cheapest matching among the seeds, their best partners,
// theirs, and so on, where leaving a request out costs its price. It reports
// whether it matched any. It does if any connection costs no more than its two prices.
//
// Priority, from 0 to 1, is how much a higher price counts in choosing between partners.
func (p *pool) pairUp(seeds []*request, ranker ranker, price func(*request) float64, priority float64, reason schemas.Reason) bool {
	g := &p.engine.pairing
	degree := pairingDegree
	if reason == schemas.Final {
		degree = finalDegree
	}
	g.explore(p, seeds, ranker, degree)
	if len(g.edges) == 0 {
		return false
	}

	g.setPrices(price, priority)

	// The solver takes no negative price. Raising every price by the same amount,
	// and every pair by twice that, leaves the best matching as it is.
	raise := max(0, -slices.Min(g.prices))
	// It takes integers, so costs are scaled to 48 bits. An infinite price becomes
	// the ceiling, which is more than any matching of the members costs.
	largest := math.SmallestNonzeroFloat32
	for _, d := range g.distances {
		largest = max(largest, p.market.ConnectionCost(d)+2*raise)
	}
	ceiling := largest * float64(len(g.members))
	scale := (1 << 48) / ceiling
	for i, d := range g.distances {
		g.edges[i].Weight = int64((p.market.ConnectionCost(d) + 2*raise) * scale)
	}
	g.single = g.single[:0]
	for _, price := range g.prices {
		// Adding 2 makes up for rounding down, so that a pair exactly at its prices is matched.
		g.single = append(g.single, int64(min(price+raise, ceiling)*scale)+2)
	}

	matched := false
	mates := g.solver.Match(g.single, g.edges)
	for i, edge := range g.edges {
		if a, b := g.members[edge.A], g.members[edge.B]; mates[edge.A] == edge.B && a.pending {
			p.match(a, b, g.distances[i], reason)
			matched = true
		}
	}
	return matched
}

// setPrices moves each member's price towards the highest as priority falls. No price
// gets lower, so a pair that is within its prices stays so.
func (g *pairing) setPrices(price func(*request) float64, priority float64) {
	g.prices = g.prices[:0]
	for _, r := range g.members {
		g.prices = append(g.prices, price(r))
	}
	if priority < 1 {
		highest := slices.Max(g.prices)
		for i, own := range g.prices {
			g.prices[i] += float64((1 - priority) * (highest - own))
		}
	}
}

// explore builds the graph breadth first from the seeds, joining each member to
// its best partners, at most degree of them.
func (g *pairing) explore(p *pool, seeds []*request, ranker ranker, degree int) {
	if g.vertex == nil {
		g.vertex = make(map[*request]int32)
	}
	for _, r := range g.members {
		delete(g.vertex, r)
	}
	g.members, g.edges, g.distances = g.members[:0], g.edges[:0], g.distances[:0]
	for _, r := range seeds {
		g.add(r)
	}
	for a := 0; a < len(g.members); a++ { //nolint:intrange // the members grow meanwhile
		n := degree
		// In a long queue, two candidates a request are enough: the scarce side
		// searches widely, and finds the rest.
		if p.backlogFactor(g.members[a].class) > 1 {
			n = 2
		}
		for _, c := range p.bestFew(g.members[a], ranker, n) {
			if c.found() {
				g.edges = append(g.edges, blossom.Edge{A: int32(a), B: g.add(c.request)})
				g.distances = append(g.distances, c.distance)
			}
		}
	}
}

func (g *pairing) add(r *request) int32 {
	v, known := g.vertex[r]
	if !known {
		v = int32(len(g.members))
		g.vertex[r], g.members = v, append(g.members, r)
	}
	return v
}

// pairUpAll gives every request that waits its outcome, at the end of a log.
func (p *pool) pairUpAll() {
	if !p.market.Group.Pairs() {
		p.groupUpAll()
		return
	}
	penalty := func(r *request) float64 { return r.class.terms.Penalty }
	for p.pairUp(p.waiting(), withinPenalties{}, penalty, 1, schemas.Final) {
		// Each round may bring new partners into view.
	}
	first := true
	for _, r := range p.waiting() {
		if r.class.terms.MayClear() {
			p.leave(r, schemas.Cleared)
			continue
		}
		row := p.leave(r, schemas.Leftover)
		if first { // the odd one out is free, here and in the optimum
			row.DelayCost, row.TotalCost, first = 0, 0, false
		}
	}
}

// withinPenalties takes the nearest partners that cost no more than their two penalties.
type withinPenalties struct{}

func (withinPenalties) rank(r *request, c candidate, _ float64) float64 {
	return rankIf(c.cost <= r.class.terms.Penalty+c.terms.Penalty, 0)
}
