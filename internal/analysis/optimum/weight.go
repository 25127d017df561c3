package optimum

import (
	"math"

	"example.com/dyad/schemas"
)

// This file defines what a pair costs, for both the solver and the checker.

// weight returns the least cost of matching two requests, or +Inf if they may not meet.
func (p *Problem) weight(a, b int32) float64 { return p.weightBelow(a, b, math.Inf(1)) }

// weightBelow is weight, but may return +Inf for a pair that weighs limit or more. That
// spares most pairs of a search their distance, or the rules on single pairs.
func (p *Problem) weightBelow(a, b int32, limit float64) float64 {
	a, b = min(a, b), max(a, b)
	first, second := &p.Requests[a], &p.Requests[b]
	if len(first.Updates)+len(second.Updates) > 0 {
		return p.bestMeeting(a, b).cost
	}
	// The rest is bestMeeting for one state each. Most of a search's time is spent here.
	if a == b || second.Time > min(first.Until, second.Until) || p.Meets != nil && !p.Meets[first.Class][second.Class] {
		return math.Inf(1)
	}
	wait := p.WaitCost(first, first.WaitWeight, second.Time)
	if wait >= limit {
		return math.Inf(1)
	}
	distance := p.Space.Distance(first.Place, second.Place)
	weight := p.ConnectionCost(distance) + wait
	if weight >= limit || !p.Within(distance) || p.excludes(State{int(a), 0}, State{int(b), 0}) {
		return math.Inf(1)
	}
	return weight
}

// WaitCost returns what r pays, at some wait weight, for waiting from its arrival to t.
func (p *Problem) WaitCost(r *Request, weight float64, t schemas.Time) float64 {
	cost := t.SecondsSince(r.Time)
	if !p.Delay.Linear() {
		cost = p.curvedWait(r.Waited, cost)
	}
	return float64(weight * cost) // The conversion keeps a following sum from fusing with it.
}

// curvedWait returns the cost of waiting so many seconds more.
func (p *Problem) curvedWait(waited, seconds float64) float64 {
	if waited == 0 {
		return p.Delay.Of(seconds)
	}
	return max(0, p.Delay.Of(waited+seconds)-p.Delay.Of(waited))
}

// meeting is one way to match two requests: in a state of each, at the first moment at
// which both states hold. A later moment is never cheaper.
type meeting struct {
	cost       float64 // in all
	connection float64 // the part of cost that is for distance
	states     [2]int  // of the request with the lower id, and of the other
}

// bestMeeting returns the cheapest meeting of two requests. It costs +Inf if there is
// none.
func (p *Problem) bestMeeting(a, b int32) meeting {
	return p.bestMeetingIn(stateRange{a, 0, len(p.Requests[a].Updates)}, stateRange{b, 0, len(p.Requests[b].Updates)}, math.Inf(1))
}

// bestMeetingIn returns the cheapest meeting in the given states, if it costs less than
// limit. Otherwise the result costs +Inf.
//
// It walks both lists of states in order of time. Since an update may lower a wait
// weight, a long wait rules out only the rest of a state, not the states after it.
func (p *Problem) bestMeetingIn(a, b stateRange, limit float64) meeting {
	best := meeting{cost: math.Inf(1)}
	if a.id == b.id {
		return best
	}
	if a.id > b.id {
		a, b = b, a
	}
	ra, rb := &p.Requests[a.id], &p.Requests[b.id]
	over := min(ra.End(a.last), rb.End(b.last))
	for i := ra.skipTo(a, rb.State(b.first).Time); i <= a.last; i++ {
		sa := ra.State(i)
		if sa.Time > over {
			break
		}
		b.first = rb.skipTo(b, sa.Time)
		end := min(ra.End(i), over)
		for j := b.first; j <= b.last; j++ {
			sb := rb.State(j)
			t := max(sa.Time, sb.Time)
			if t > end {
				break
			}
			waitA, waitB := p.WaitCost(ra, sa.WaitWeight, t), p.WaitCost(rb, sb.WaitWeight, t)
			if waitB >= limit && b.first == b.last {
				return best // b stays in this state, and its wait only grows.
			}
			if waitA >= limit {
				break
			}
			if waitA+waitB >= limit || p.Meets != nil && !p.Meets[sa.Class][sb.Class] {
				continue
			}
			distance := p.Space.Distance(sa.Place, sb.Place)
			connection := p.ConnectionCost(distance)
			cost := connection + (waitA + waitB)
			if cost < limit && p.Within(distance) && !p.excludes(State{int(a.id), i}, State{int(b.id), j}) {
				best, limit = meeting{cost, connection, [2]int{i, j}}, cost
			}
		}
	}
	return best
}

func (p *Problem) excludes(a, b State) bool { return p.Excluded != nil && p.Excluded(a, b) }
