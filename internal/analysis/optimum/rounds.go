package optimum

import (
	"context"
	"slices"

	"example.com/dyad/internal/model/blossom"
)

// solveAtScale finds the optimum at the current scale. It returns false if ctx ends
// first.
//
// It works in two phases. The last few undecided requests build blossoms that span the
// whole log, and each round that adds edges takes those apart again. So these requests,
// and the dummy vertex, wait until most of the needed edges are in the graph.
func (s *solver) solveAtScale(ctx context.Context) bool {
	if !s.solveMost(ctx) {
		return false
	}
	if !s.hasSides() {
		s.addLikelyPairs(ctx)
	}
	if s.needsDummy() {
		n := len(s.Requests)
		edges := make([]blossom.Edge, n)
		for i := range edges {
			edges[i] = blossom.Edge{A: int32(n), B: int32(i)}
		}
		s.sparse.Add(edges)
	}
	return s.runRounds(ctx, 0)
}

// solveMost is the first phase. It loads the sparse graph, and solves all but the last
// few requests. It returns false if ctx ends first.
func (s *solver) solveMost(ctx context.Context) bool {
	n := len(s.Requests)
	prices := make([]int64, n, n+1)
	for i := range prices {
		prices[i] = s.units(s.Requests[i].Alone) / 2
	}
	if s.needsDummy() {
		prices = append(prices, 0) // The dummy vertex, which gets its edges in the second phase.
	}
	tolerated := n / 100
	var guess []int64
	if s.hasSides() {
		// In a queue the last few requests shape the duals of the rest, so fewer can wait.
		tolerated = n / 5000
		guess = s.warmStart(ctx)
	}
	s.sparse.Load(prices, s.edges(s.pairs), guess)
	return s.runRounds(ctx, 2+tolerated)
}

// runRounds runs pricing rounds: it solves the sparse graph, finds violated pairs, and
// adds them. It returns true once at most tolerated pairs are violated and at most as
// many requests are undecided, and false if ctx ends first. Each round also updates
// both bounds in s.best.
func (s *solver) runRounds(ctx context.Context, tolerated int) bool {
	pricer := s.newPricing()
	for round := uint64(0); s.sparse.Solve(ctx, tolerated) == nil; round++ {
		s.updateBest(s.mates())
		duals := s.sparse.Duals()
		pricer.setDuals(duals.Potentials, duals)
		violated, slack := pricer.collect(ctx, selection{
			limit: -pricingTolerance * s.unit, laterOnly: true, best: 3, random: 3, seed: round,
		})
		if ctx.Err() != nil {
			break
		}
		// Even violated duals give a lower bound. They would be feasible if each
		// request lowered its potential by its worst violation, and slack is the
		// negative sum of those. In the first phase the dummy vertex has no edges yet,
		// so it must also come down, by the highest potential.
		if tolerated > 0 && s.needsDummy() {
			slack -= float64(slices.Max(duals.Potentials)) * s.unit
		}
		const sumError = 1e-6 // more than the relative rounding error of slack
		s.best.LowerBound = max(s.best.LowerBound, s.certificate().value()+slack*(1+sumError))
		s.addPairs(violated)
		if len(violated) <= tolerated {
			return true
		}
	}
	return false
}

// addLikelyPairs adds the pairs that would be violated if potentials rose by three
// quarters. They are most of those that the second phase will need, where a round costs
// much more.
func (s *solver) addLikelyPairs(ctx context.Context) {
	duals := s.sparse.Duals()
	pricer := s.newPricing()
	raised := make([]int64, len(s.Requests))
	for id := range raised {
		raised[id] = duals.Potentials[id] + max(0, duals.Potentials[id])/4*3
	}
	pricer.setDuals(raised, duals)
	likely, _ := pricer.collect(ctx, selection{laterOnly: true, exclude: s.sparse.HasEdge, best: 6})
	s.addPairs(likely)
}

func (s *solver) addPairs(pairs []pair) {
	if len(pairs) > 0 {
		s.pairs = append(s.pairs, pairs...)
		s.sparse.Add(s.edges(pairs))
	}
}

// edges gives pairs their integer weights at the current scale.
func (s *solver) edges(pairs []pair) []blossom.Edge {
	edges := make([]blossom.Edge, len(pairs))
	InChunks(len(pairs), func(from, to int) struct{} {
		for i, p := range pairs[from:to] {
			edges[from+i] = s.edge(s.Problem, p.a, p.b)
		}
		return struct{}{}
	})
	return edges
}
