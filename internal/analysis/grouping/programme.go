package grouping

import (
	"context"
	"math"
	"slices"

	"example.com/dyad/internal/analysis/optimum"
)

// programme is the linear relaxation, in which a request may be in several groups in parts that add up
// to 1, over the columns that have been found so far. The potentials are its duals.
//
// It is solved in a smoothed form. A column's part is exp(−reduced cost / temperature), and each
// potential in turn moves to where its request's parts add up to 1, as in Sinkhorn's algorithm.
// No part is above 1, so no reduced cost is below 0; and as the temperature falls, those in use tend to 0.
type programme struct {
	*solver
	// y has one more entry than there are requests, which is minus the price of a place among the leftovers.
	// A leftover is a column of its request and that entry.
	y       []float64
	columns []column
	index   map[[maxPricedSize]int32]int
	lasting int // the first columns are a solution and the leftovers, and are never dropped
}

// negligible is the reduced cost, in temperatures, from which a column has no part.
const negligible = 12

var noRequests = [maxPricedSize]int32(slices.Repeat([]int32{-1}, maxPricedSize))

func (c *column) members() []int32 {
	if end := slices.Index(c.requests[:], -1); end >= 0 {
		return c.requests[:end]
	}
	return c.requests[:]
}

// newProgramme starts from what a certificate has proven.
func (s *solver) newProgramme(start *certificate, known [][]int32) *programme {
	p := &programme{solver: s, y: append(slices.Clone(start.least), -start.leftoverPrice), index: make(map[[maxPricedSize]int32]int)}
	var whole wholeGroup
	for _, members := range known {
		c := column{requests: noRequests, cost: s.groupCost(members, &whole)}
		for n, i := range members {
			c.requests[n] = s.states[i].request
		}
		slices.Sort(c.requests[:len(members)])
		p.add(c)
	}
	for r, exit := range s.Exits {
		if s.MaxLeftovers > 0 && exit.Leftover < s.requests[r].Alone {
			c := column{requests: noRequests, cost: exit.Leftover}
			c.requests[0], c.requests[1] = int32(r), int32(len(s.requests))
			p.add(c)
		}
	}
	p.lasting = len(p.columns)
	return p
}

func (p *programme) add(c column) {
	if at, found := p.index[c.requests]; found {
		p.columns[at].cost = min(p.columns[at].cost, c.cost)
		return
	}
	p.index[c.requests], p.columns = len(p.columns), append(p.columns, c)
}

// solve returns the best certificate that it has time for, or nil. Rounds with a quick search bring the
// potentials near their end, and the complete ones find the few columns that those have missed.
func (p *programme) solve(ctx context.Context) (best *certificate) {
	const quickRounds, completeRounds = 10, 2
	const hot, cold = 0.15, 0.015
	for round := range quickRounds + completeRounds {
		temperature := hot * math.Pow(cold/hot, min(1, float64(round)/(quickRounds-1)))
		if proof := p.price(ctx, temperature, round >= quickRounds); p.beats(proof, best) {
			best = proof
		}
		if ctx.Err() != nil || round == quickRounds+completeRounds-1 {
			break
		}
		p.balance(ctx, temperature, 3*temperature, 20)
	}
	return best
}

// price adds the columns that have a part at some temperature. A complete search also gives a certificate.
func (p *programme) price(ctx context.Context, temperature float64, complete bool) *certificate {
	n := len(p.requests)
	proof, top := &certificate{potential: slices.Clone(p.y[:n]), least: make([]float64, n)}, p.highest(p.y)
	found := optimum.InChunks(n, func(from, to int) (columns []column) {
		search := pricer{solver: p.solver, y: p.y, top: top, complete: complete}
		for r := from; r < to && ctx.Err() == nil; r++ {
			limit := 0.0
			if !complete {
				limit = 4 * temperature * p.near.scale[r]
			}
			proof.least[r] = p.y[r] + search.price(r, limit)
			columns = append(columns, search.best...)
		}
		return columns
	})
	for _, columns := range found {
		for _, c := range columns {
			p.add(c)
		}
	}
	if !complete || ctx.Err() != nil {
		return nil
	}
	p.settle(proof)
	return proof
}

// balance moves each potential so many times, by at most reach in all, at a temperature. Both are in units
// of a request's scale. The reach keeps a potential from running away where its columns are still missing.
func (p *programme) balance(ctx context.Context, temperature, reach float64, sweeps int) {
	n := len(p.requests)
	of, sharpness := make([][]int32, n+1), make([]float64, len(p.columns))
	for at := range p.columns {
		c, scale := &p.columns[at], math.Inf(1)
		c.reduced = c.cost
		for _, r := range c.members() {
			of[r], c.reduced = append(of[r], int32(at)), c.reduced-p.y[r]
			if int(r) < n {
				scale = min(scale, p.near.scale[r])
			}
		}
		sharpness[at] = 1 / (temperature * scale)
	}
	start := slices.Clone(p.y)
	for ; sweeps > 0 && ctx.Err() == nil; sweeps-- {
		for r := range p.y {
			lo, hi, demand := math.Inf(-1), 0.0, float64(p.MaxLeftovers)
			if r < n {
				room := reach * max(p.near.scale[r], math.Abs(start[r]))
				hi, demand = min(start[r]+room, p.requests[r].Alone), 1
				lo = min(hi, start[r]-room)
			}
			y := min(max(p.y[r]+p.shift(of[r], sharpness, demand), lo), hi)
			for _, at := range of[r] {
				p.columns[at].reduced -= y - p.y[r]
			}
			p.y[r] = y
		}
	}
	p.drop(func(at int) bool { return p.columns[at].reduced*sharpness[at] > 2*negligible })
}

// shift returns a step of Newton's method for a potential, towards where the parts of its columns meet a demand.
func (p *programme) shift(columns []int32, sharpness []float64, demand float64) float64 {
	tightest := math.Inf(1)
	for _, at := range columns {
		tightest = min(tightest, p.columns[at].reduced)
	}
	start, parts, slope := min(0, tightest), 0.0, 0.0
	for _, at := range columns {
		if x := (p.columns[at].reduced - start) * sharpness[at]; x < negligible {
			part := math.Exp(-x)
			parts, slope = parts+part, slope+part*sharpness[at]
		}
	}
	if parts == 0 {
		return tightest
	}
	return min(tightest, start+math.Log(demand/parts)*parts/slope)
}

func (p *programme) drop(useless func(at int) bool) {
	all := p.columns
	keep := make([]bool, len(all))
	for at := range all {
		keep[at] = at < p.lasting || !useless(at)
	}
	p.columns = all[:0]
	clear(p.index)
	for at, c := range all {
		if keep[at] {
			p.add(c)
		}
	}
}
