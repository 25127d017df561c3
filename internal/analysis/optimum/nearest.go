package optimum

import (
	"context"
	"math"
	"slices"

	"example.com/dyad/internal/model/quickselect"
)

// neighbours is how many partners each request has in the first sparse graph.
const neighbours = 10

// pair is the ids of two requests, in either order.
type pair struct{ a, b int32 }

// NearestBound returns the lower bound of Claim 14 of the paper: each request pays at
// least half the weight of its cheapest pair, or its price alone if that is less. With
// OneFree the largest such share is waived. The bound is +Inf only for an infeasible
// problem. p must be one that [Solve] accepts.
func NearestBound(p *Problem) float64 {
	_, bound := newIndex(p, 1, nil).nearest(context.Background(), 1)
	return bound
}

// nearest returns the k cheapest partners of each request, at partners[k*id:] and
// padded with -1, and the bound of [NearestBound]. Once ctx has ended it finds only one
// partner for each, which is all that the bound needs.
func (x *index) nearest(ctx context.Context, k int) (partners []int32, bound float64) {
	partners = slices.Repeat([]int32{-1}, k*len(x.Requests))
	shares := make([]float64, len(x.Requests))
	highestPrice := 0.0
	for i := range x.Requests {
		highestPrice = max(highestPrice, x.Requests[i].Alone)
	}
	InChunks(len(x.members), func(from, to int) struct{} {
		s := search{index: x}
		want := k
		if ctx.Err() != nil {
			want = 1
		}
		for pos := from; pos < to; pos++ {
			id := x.members[pos].id
			if x.members[pos].part > 0 {
				continue
			}
			shares[id] = x.Requests[id].Alone
			// A pair that costs more than leaving both alone is never needed.
			for i, found := range s.run(pos, want, min(x.Requests[id].Alone+highestPrice, math.MaxFloat64)) {
				partners[k*int(id)+i] = found.id
				shares[id] = min(shares[id], found.slack/2)
			}
		}
		return struct{}{}
	})
	if x.needsDummy() {
		shares[slices.Index(shares, slices.Max(shares))] = 0
	}
	var sum compensatedSum
	for _, share := range shares {
		sum.add(share)
	}
	return partners, sum.value()
}

// findIsolated marks the requests whose cheapest option, a pair or staying alone, costs
// many times the median. Their potentials will be high, so the index keeps them apart.
// It returns nil if there are none.
func (p *Problem) findIsolated(partners []int32) []bool {
	n := len(p.Requests)
	cheapest, entries := make([]float64, n), make([]entry, n)
	for id := range int32(n) {
		cheapest[id] = p.Requests[id].Alone
		if partner := partners[int(id)*neighbours]; partner >= 0 {
			cheapest[id] = min(cheapest[id], p.weight(id, partner))
		}
		entries[id] = entry{cheapest[id], stretch{id: id}}
	}
	quickselect.Partition(entries, n/2, (*entry).less)
	limit := 8 * entries[n/2].key
	if slices.Max(cheapest) <= limit {
		return nil
	}
	isolated := make([]bool, n)
	for id, cost := range cheapest {
		isolated[id] = cost > limit
	}
	return isolated
}

// startingPairs returns the first sparse graph: the pairs in partners and those in
// mate, each once.
func startingPairs(partners, mate []int32) []pair {
	k := len(partners) / len(mate)
	of := func(id int32) []int32 { return partners[k*int(id):][:k] }
	pairs := make([]pair, 0, len(partners)*3/4)
	for a := range int32(len(mate)) {
		for _, b := range of(a) {
			if b >= 0 && b != mate[a] && (a < b || !slices.Contains(of(b), a)) {
				pairs = append(pairs, pair{a, b})
			}
		}
		if mate[a] > a {
			pairs = append(pairs, pair{a, mate[a]})
		}
	}
	return pairs
}
