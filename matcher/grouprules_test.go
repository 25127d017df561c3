package matcher_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// This file restates the rules of groups, without the engine's code.

func seatsOf(requests ...*schemas.Event) (seats int) {
	for _, r := range requests {
		seats += int(max(1, r.Seats))
	}
	return seats
}

// inCommon returns the languages that all requests have, and their worst latency in each region that all have.
func inCommon(group []*schemas.Event) (languages []string, regions map[string]float64) {
	regions = map[string]float64{"eu": 0, "us": 0, "asia": 0}
	languages = []string{"en", "pl", "uk"}
	for _, r := range group {
		own := members(r.Attributes)
		languages = slices.DeleteFunc(languages, func(word string) bool { return !shareAWord(word, own["languages"]) })
		pings, _ := own["ping"].(map[string]any)
		for region, worst := range regions {
			regions[region] = max(worst, cmp.Or(pings[region], any(math.Inf(1))).(float64))
		}
	}
	return languages, regions
}

// mayJoin reports whether a request may be added to some who may be in one group.
func mayJoin(pool *matcher.Pool, group []*schemas.Event, r *schemas.Event) bool {
	if slices.ContainsFunc(group, func(member *schemas.Event) bool { return !mayMeet(pool, member, r) }) {
		return false
	}
	languages, regions := inCommon(append(slices.Clip(group), r))
	best := min(regions["eu"], regions["us"], regions["asia"])
	return len(group) == 0 ||
		(pool.Rules.Overlap == "" || len(languages) > 0) && (pool.Rules.LatencyAttribute == "" || best <= cmp.Or(pool.Rules.MaxLatency, math.MaxFloat64))
}

// fitTeams reports whether some parties can take all the room that teams have.
func fitTeams(parties []*schemas.Event, room []int) bool {
	for team := 0; len(parties) > 0 && team < len(room); team++ {
		left := slices.Clone(room)
		if left[team] -= seatsOf(parties[0]); left[team] >= 0 && fitTeams(parties[1:], left) {
			return true
		}
	}
	return len(parties) == 0 && slices.Max(room) == 0
}

// anyGroup returns a full group of some members and any others, or nil if there is none.
func anyGroup(pool *matcher.Pool, group, others []*schemas.Event) []*schemas.Event {
	size, teams := pool.Group.Size, max(1, pool.Group.Teams)
	if seatsOf(group...) >= size {
		if fitTeams(group, slices.Repeat([]int{size / teams}, teams)) {
			return group
		}
		return nil
	}
	for i, r := range others {
		if mayJoin(pool, group, r) {
			if found := anyGroup(pool, append(slices.Clip(group), r), others[i+1:]); found != nil {
				return found
			}
		}
	}
	return nil
}

func (l *outcomeChecker) group(g *schemas.Group, rows []schemas.Member) {
	var group []*schemas.Event
	teams := make([]int, max(1, l.pool.Group.Teams))
	lastCall, ground, cost := g.Reason == schemas.Final, 0.0, 0.0
	for _, row := range rows {
		r := l.outcome(row.Partner, g.MatchedAt, g.Reason)
		if r == nil {
			return
		}
		if !mayJoin(l.pool, group, &r.Event) || int(row.Seats) != seatsOf(&r.Event) {
			l.faultf("%s must not be in its group, or not with %d seats", r.ID, row.Seats)
		}
		for _, earlier := range group {
			d, c := apart(l.pool, earlier, &r.Event)
			ground, cost = ground+2*d/float64(len(rows)*(len(rows)-1)), cost+c/float64(len(rows)-1)
		}
		teams[row.Team-1] += int(row.Seats)
		group, lastCall = append(group, &r.Event), lastCall || deadlineOf(l.pool, &r.Event) == g.MatchedAt
	}
	switch size, seats := l.pool.Group.Size, seatsOf(group...); {
	case seats != int(g.Size) || seats > size || seats < size && (!lastCall || seats < cmp.Or(l.pool.Group.MinSize, size)):
		l.faultf("the group of %s has %d seats, and says %d", group[0].ID, seats, g.Size)
	case slices.Min(teams) != slices.Max(teams):
		l.faultf("the group of %s has teams of %v seats", group[0].ID, teams)
	case math.Abs(g.Distance-ground)+math.Abs(g.ConnectionCost-cost) > 1e-6:
		l.faultf("the group of %s was %v apart at a cost of %v, not %v at %v", group[0].ID, ground, cost, g.Distance, g.ConnectionCost)
	case len(group) > 1 && !allAgreeOn(&l.pool.Rules, g.Common, group):
		l.faultf("the group of %s does not have %s in common", group[0].ID, g.Common)
	}
}

func allAgreeOn(rules *matcher.Rules, common string, group []*schemas.Event) bool {
	got := members(common)
	languages, regions := inCommon(group)
	return (rules.Overlap == "" || slices.Equal(slices.Sorted(slices.Values(words(got["languages"]))), languages)) &&
		(rules.LatencyAttribute == "" || regions[fmt.Sprint(got["ping"])] == min(regions["eu"], regions["us"], regions["asia"]))
}
