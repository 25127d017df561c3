package optimum

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// Where one side queues for the other, partners are far apart in time and near
// neighbours are no guide. Finding the duals by augmenting paths alone would
// search the whole queue for each request. A sample of the requests has much the
// same duals, so it is solved first, with a warm start of its own if it is large.

const (
	sampleStride  = 3   // the sample has one request in this many
	minSampleSize = 200 // with fewer, the solver starts cold
)

// warmStart solves a sample of the problem. It adds the pairs that the sample suggests
// to s.pairs, and returns a guess at the potentials, or nil if the problem is small or
// ctx ended. It may replace s.index. The cost of the optimum does not depend on it.
func (s *solver) warmStart(ctx context.Context) []int64 {
	if len(s.Requests) < sampleStride*minSampleSize {
		return nil
	}
	// Requests that are adjacent in the index are alike, so the middle one of each
	// group stands for it. Sorting by id puts the sample in order of time.
	groups := slices.Collect(slices.Chunk(s.requestOrder(), sampleStride))
	middle := func(ids []int32) int32 { return ids[len(ids)/2] }
	slices.SortFunc(groups, func(a, b []int32) int { return cmp.Compare(middle(a), middle(b)) })
	sample := *s.Problem
	sample.Requests = nil
	sample.Known, sample.OneFree = nil, false
	if s.Excluded != nil {
		whole := func(in State) State { return State{int(middle(groups[in.Request])), in.Updates} }
		sample.Excluded = func(a, b State) bool { return s.Excluded(whole(a), whole(b)) }
	}
	for _, ids := range groups {
		sample.Requests = append(sample.Requests, s.Requests[middle(ids)])
	}
	sampleSolver := newSolver(ctx, &sample)
	sampleSolver.scale = s.scale
	if !sampleSolver.solveMost(ctx) {
		return nil
	}

	// Where two sampled requests are matched, their groups are likely to be too.
	distance, wait := 0.0, 0.0
	for i, j := range sampleSolver.mates() {
		if int(j) > i {
			s.addAllPairs(groups[i], groups[j])
			m := sample.bestMeeting(int32(i), j)
			distance += m.connection
			wait += math.Abs(sample.Requests[j].State(m.states[1]).Time.SecondsSince(sample.Requests[i].State(m.states[0]).Time))
		}
	}
	if s.Delay.Linear() && wait > 2*distance {
		// Partners are far more apart in time than in place, so a search runs the length of
		// the queue. Nodes that are long in time and small in space suit it.
		s.index = newIndex(s.Problem, max(2*distance/wait, 1e-9), s.isolated)
	}

	known := slices.Repeat([]int64{unknownPotential}, len(s.Requests))
	for i, potential := range sampleSolver.sparse.Duals().Potentials {
		known[middle(groups[i])] = potential
	}
	pricer := s.newPricing()
	guess := pricer.extendPotentials(ctx, known)
	pricer.setDuals(guess, nil)
	likely, _ := pricer.collect(ctx, selection{limit: math.MaxFloat64, best: 6, random: 4, onlyTied: true})
	s.pairs = distinct(append(s.pairs, likely...))
	return guess
}

// requestOrder returns the ids in the order of their first stretches in the index.
func (x *index) requestOrder() []int32 {
	ids := make([]int32, 0, len(x.Requests))
	for _, s := range x.members {
		if s.part == 0 {
			ids = append(ids, s.id)
		}
	}
	return ids
}

// unknownPotential marks a request outside the sample. It is so low that it constrains
// no other potential.
const unknownPotential = -4 * maxUnits

// extendPotentials gives each request the highest potential that its price and its
// pairs with the sampled requests allow.
func (d *pricing) extendPotentials(ctx context.Context, known []int64) []int64 {
	d.setDuals(known, nil)
	guess := make([]int64, len(known))
	InChunks(len(d.members), func(from, to int) struct{} {
		tightest := search{index: d.index, duals: d}
		for pos := from; pos < to && ctx.Err() == nil; pos++ {
			id := d.members[pos].id
			if d.members[pos].part > 0 {
				continue
			}
			guess[id] = d.units(d.Requests[id].Alone)
			for _, p := range tightest.run(pos, 1, float64(guess[id]-known[id])*d.unit) {
				guess[id] = max(-maxUnits, min(2*d.edge(d.Problem, id, p.id).Weight-known[p.id], maxUnits))
			}
		}
		return struct{}{}
	})
	return guess
}

// addAllPairs adds every allowed pair between two groups to s.pairs.
func (s *solver) addAllPairs(these, those []int32) {
	for _, a := range these {
		for _, b := range those {
			if !math.IsInf(s.weight(a, b), 1) {
				s.pairs = append(s.pairs, pair{a, b})
			}
		}
	}
}

// distinct sorts pairs in place, and removes duplicates.
func distinct(pairs []pair) []pair {
	for i, p := range pairs {
		pairs[i] = pair{min(p.a, p.b), max(p.a, p.b)}
	}
	slices.SortFunc(pairs, func(p, q pair) int { return cmp.Or(cmp.Compare(p.a, q.a), cmp.Compare(p.b, q.b)) })
	return slices.Compact(pairs)
}
