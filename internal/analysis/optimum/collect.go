package optimum

import "context"

// pricingTolerance is the violation, in units, that pricing ignores. Without it each
// round would chase rounding errors. It lies between the rounding error of an edge (see
// scale.edge) and what the checker forgives (see allowance).
const pricingTolerance = 1024

// selection says which partners to collect for every request.
type selection struct {
	limit     float64               // only pairs whose slack is below this
	laterOnly bool                  // only partners of a higher rank, so that each pair is seen once
	exclude   func(a, b int32) bool // pairs to leave out; may be nil
	best      int                   // how many partners to take, least slack first

	// In a queue or among ties, all requests have the same few best partners, and only
	// a few can get them. So where a request has more candidates, this many are also
	// drawn at random, which saves many rounds.
	random   int
	onlyTied bool // draw only among partners as good as the best ones
	seed     uint64
}

// collect returns the selected pairs, and the sum over all requests of the least slack
// among their selected pairs. Both are incomplete if ctx has ended.
func (d *pricing) collect(ctx context.Context, sel selection) (pairs []pair, slack float64) {
	type chunk struct {
		pairs []pair
		slack float64
	}
	chunks := InChunks(len(d.members), func(from, to int) (c chunk) {
		best := search{index: d.index, duals: d, laterOnly: sel.laterOnly, exclude: sel.exclude}
		draw := best
		for pos := from; pos < to && ctx.Err() == nil; pos++ {
			id := d.members[pos].id
			if d.members[pos].part > 0 {
				continue
			}
			found := best.run(pos, sel.best, sel.limit)
			if len(found) > 0 {
				c.slack += found[0].slack
			}
			for _, p := range found {
				c.pairs = append(c.pairs, pair{id, p.id})
			}
			if len(found) < sel.best || sel.random == 0 {
				continue
			}
			limit := sel.limit
			if sel.onlyTied {
				limit = found[sel.best-1].slack + pricingTolerance*d.unit
			}
			draw.randomSeed = hash(sel.seed<<32+uint64(id)) | 1
			for _, p := range draw.run(pos, sel.random, limit) {
				if indexOf(found, p.id) < 0 {
					c.pairs = append(c.pairs, pair{id, p.id})
				}
			}
		}
		return c
	})
	for _, c := range chunks {
		pairs = append(pairs, c.pairs...)
		slack += c.slack
	}
	return pairs, slack
}
