package grouping

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"

	"example.com/dyad/internal/analysis/optimum"
	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

var inf = math.Inf(1)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func seconds(n int) schemas.Time { return schemas.Time(n) * schemas.Second }

// randomGeometry also returns a source of places in it.
func randomGeometry(rng *rand.Rand) (market.Geometry, func() space.Place) {
	g := market.Geometry{Space: space.NewVector(2, nil), SecondsPerUnit: pick(rng, 0, 0.2, 1, 1, 5), MaxDistance: pick(rng, inf, inf, inf, 25)}
	g.Delay = pick(rng, g.Delay, g.Delay, must(delay.Power(0.5)), must(delay.Power(2)), must(delay.Curve([]delay.Knot{{Seconds: 5, Cost: 20}, {Seconds: 30, Cost: 21}})))
	if rng.IntN(3) > 0 {
		width, far := pick(rng, 3, 30), pick(rng, 1.0, 1, 1e5)
		return g, func() space.Place {
			return space.Place{float64(rng.IntN(width)), float64(rng.IntN(width)) * pick(rng, 1, 1, 1, 1, far)}
		}
	}
	names, distances := make([]string, 6), make([][]float64, 6) // no metric, and with holes
	for i := range names {
		names[i] = strconv.Itoa(i)
		for range names {
			distances[i] = append(distances[i], pick(rng, 0, 0, 1, 1, 2, 5, 5, 20, 20, 90, 90, math.NaN()))
		}
	}
	g.Space = space.NewMatrix(names, distances)
	return g, func() space.Place { return g.Space.Place(nil, &schemas.Location{Point: pick(rng, names...)}) }
}

// randomProblem has every feature now and then, and many ties.
func randomProblem(seed uint64, count int) *Problem {
	rng := rand.New(rand.NewPCG(seed, 7))
	geometry, place := randomGeometry(rng)
	group := market.Group{Size: pick(rng, 2, 3, 3, 4, 4, 5, 6, 6, 8, 12)}
	if group.Teams = pick(rng, 1, 2, 3); group.Size%group.Teams != 0 {
		group.Teams = 1
	}
	group.MinSize = pick(rng, group.Size, group.Teams*(1+rng.IntN(group.Size/group.Teams)))
	p := &Problem{Pairs: &optimum.Problem{Geometry: geometry}, Group: group}
	classes := pick(rng, 1, 1, 3)
	if classes > 1 {
		p.Pairs.Meets = [][]bool{{true, true, false}, {true, true, true}, {false, true, false}}
	}
	if rng.IntN(4) == 0 {
		p.Pairs.Excluded = func(a, b optimum.State) bool { return (3*a.Request+b.Request+a.Updates+2*b.Updates)%7 == 0 }
	}
	if rng.IntN(4) == 0 {
		p.AllShare = func(members []optimum.State) bool { // each lacks one of three items
			lacking := 0
			for _, s := range members {
				lacking |= 1 << ((s.Request + s.Updates) % 3)
			}
			return lacking != 7
		}
	}
	party, updates := pick(rng, 1, min(2, group.Size/group.Teams), group.Size/group.Teams), pick(rng, 1, 1, 3)
	weights, prices := pick(rng, []float64{1}, []float64{0, 0.5, 1, 4}), pick(rng, []float64{inf}, []float64{inf, inf, 0, 30, 300})
	state := func(at schemas.Time) optimum.Update {
		return optimum.Update{
			Time: at, Place: place(), Class: int32(rng.IntN(classes)), Seats: int32(pick(rng, 1, 1+rng.IntN(party))), WaitWeight: pick(rng, weights...),
		}
	}
	now, patience := schemas.Time(0), pick(rng, []int{1e6}, []int{-1, 0, 10, 30, 30, 1e6, 1e6})
	for range count {
		now += seconds(pick(rng, 0, 0, 1, 4, 15))
		s := state(now)
		r := optimum.Request{
			Time: now, Until: now + seconds(pick(rng, patience...)), Place: s.Place, Class: s.Class, Seats: s.Seats,
			WaitWeight: s.WaitWeight, Waited: pick[float64](rng, 0, 0, 0, 20), Alone: pick(rng, prices...),
		}
		for range rng.IntN(updates) {
			s = state(s.Time + seconds(pick(rng, 0, 1, 4, 15)))
			r.Updates = append(r.Updates, s)
		}
		p.Pairs.Requests = append(p.Pairs.Requests, r)
	}
	end := now + seconds(pick(rng, 0, 20))
	for i := range p.Pairs.Requests {
		r := &p.Pairs.Requests[i]
		r.Until = min(r.Until, end)
		p.Exits = append(p.Exits, Exit{LastCall: rng.IntN(4) > 0, Leftover: pick(rng, inf, end.SecondsSince(r.Time), end.SecondsSince(r.Time))})
	}
	addKnown(rng, p)
	return p
}

// addKnown groups requests that come in a row where that is allowed, and gives the others a way out.
func addKnown(rng *rand.Rand, p *Problem) {
	for first := 0; first < len(p.Exits); first++ {
		var group []optimum.State
		for last := first; last < min(len(p.Exits), first+p.Group.Size); last++ {
			if group = append(group, optimum.State{Request: last}); specifiedCost(p, group) < inf && rng.IntN(4) > 0 {
				p.Known, first, group = append(p.Known, group), last, nil
				break
			}
		}
		switch r := &p.Pairs.Requests[first]; {
		case group == nil || r.Alone < inf:
		case p.Exits[first].Leftover < inf && p.MaxLeftovers < 3:
			p.MaxLeftovers++
		default:
			r.Alone = 500
		}
	}
}

// specifiedCost restates what a group costs, at the best of all moments. Its members are in order.
func specifiedCost(p *Problem, group []optimum.State) float64 {
	pairs, distances := p.Pairs, 0.0
	var moments, lastCalls []schemas.Time
	var parties []int
	seats := 0
	for n, s := range group {
		r := &pairs.Requests[s.Request]
		own := r.State(s.Updates)
		moments, parties, seats = append(moments, own.Time, r.Until), append(parties, int(own.Seats)), seats+int(own.Seats)
		if p.Exits[s.Request].LastCall {
			lastCalls = append(lastCalls, r.Until)
		}
		for _, t := range group[:n] {
			other := pairs.Requests[t.Request].State(t.Updates)
			d := pairs.Space.Distance(own.Place, other.Place)
			if d > pairs.MaxDistance || d == inf || pairs.Meets != nil && !pairs.Meets[own.Class][other.Class] || pairs.Excluded != nil && pairs.Excluded(t, s) {
				return inf
			}
			distances += d
		}
	}
	if seats > p.Group.Size || seats < p.Group.MinSize || p.AllShare != nil && !p.AllShare(group) ||
		!fillTeams(parties, slices.Repeat([]int{seats / p.Group.Teams}, p.Group.Teams)) {
		return inf
	}
	if seats < p.Group.Size {
		moments = lastCalls
	}
	return specifiedWaits(pairs, group, moments) + pairs.SecondsPerUnit*distances/float64(max(1, len(group)-1))
}

func specifiedWaits(pairs *optimum.Problem, group []optimum.State, moments []schemas.Time) float64 {
	best := inf
	for _, at := range moments {
		sum := 0.0
		for _, s := range group {
			r := &pairs.Requests[s.Request]
			if at < r.State(s.Updates).Time || at > r.Until || s.Updates < len(r.Updates) && at > r.Updates[s.Updates].Time {
				sum = inf
				break
			}
			sum += r.State(s.Updates).WaitWeight * (pairs.Delay.Of(r.Waited+at.SecondsSince(r.Time)) - pairs.Delay.Of(r.Waited))
		}
		best = min(best, sum)
	}
	return best
}

func fillTeams(parties, room []int) bool {
	if len(parties) == 0 {
		return true
	}
	for team := range room {
		if room[team] >= parties[0] {
			rest := slices.Clone(room)
			if rest[team] -= parties[0]; fillTeams(parties[1:], rest) {
				return true
			}
		}
	}
	return false
}

// eachGroup visits every group that the rules allow.
func eachGroup(p *Problem, visit func(group []optimum.State, cost float64)) {
	var extend func(group []optimum.State, next, seats int, from, to schemas.Time)
	extend = func(group []optimum.State, next, seats int, from, to schemas.Time) {
		if seats > p.Group.Size || from > to {
			return
		}
		if cost := specifiedCost(p, group); cost < inf {
			visit(group, cost)
		}
		for ; next < len(p.Exits); next++ {
			r := &p.Pairs.Requests[next]
			for k := range len(r.Updates) + 1 {
				extend(append(group, optimum.State{Request: next, Updates: k}), next+1, seats+int(r.State(k).Seats), max(from, r.State(k).Time), min(to, r.End(k)))
			}
		}
	}
	extend(nil, 0, 0, schemas.MinTime, schemas.MaxTime)
}

// bruteForce returns the optimum, given what each set of requests costs as a group.
func bruteForce(p *Problem, groups func(visit func([]optimum.State, float64))) float64 {
	asGroup := slices.Repeat([]float64{inf}, 1<<len(p.Exits))
	groups(func(group []optimum.State, cost float64) {
		set := 0
		for _, s := range group {
			set |= 1 << s.Request
		}
		asGroup[set] = min(asGroup[set], cost)
	})
	var fewer, best []float64 // for each set, with one place less among the leftovers, and with so many
	for range p.MaxLeftovers + 1 {
		fewer, best = best, make([]float64, len(asGroup))
		for set := 1; set < len(best); set++ {
			first := bits.TrailingZeros(uint(set))
			best[set] = p.Pairs.Requests[first].Alone + best[set&^(1<<first)]
			if fewer != nil {
				best[set] = min(best[set], p.Exits[first].Leftover+fewer[set&^(1<<first)])
			}
			for group := set; group > 0; group = (group - 1) & set {
				best[set] = min(best[set], asGroup[group]+best[set&^group])
			}
		}
	}
	return best[len(best)-1]
}

func optimumOf(p *Problem) float64 {
	return bruteForce(p, func(visit func([]optimum.State, float64)) { eachGroup(p, visit) })
}
