package audit

import (
	"fmt"
	"strings"

	"example.com/dyad/internal/store/stats"
	"example.com/dyad/schemas"
)

func describeParty(e *schemas.Event) string {
	if e.Seats > 1 {
		return fmt.Sprintf(" It is a party of %d.", e.Seats)
	}
	return ""
}

func grouped(g *schemas.Group, members []schemas.Member, own *schemas.Member, policy string, metres bool) string {
	text := fmt.Sprintf("It was put in a group of %s %s, at %v, by the rule %q of the %s policy: %s. %s",
		stats.FormatCount(int(g.Size), "seat", "seats"), afterWaiting(own.Wait), g.MatchedAt, g.Reason, policy, groupRule(g, members), lineUp(g, members, own))
	if g.Teams > 1 {
		text += fmt.Sprintf(" The gap between the teams' mean locations is %s.", stats.FormatDistance(g.TeamGap, metres))
	}
	text += fmt.Sprintf(" The group cost %s: %s for a mean distance of %s between two members, and %s for their waits.",
		cost(g.TotalCost), cost(g.ConnectionCost), stats.FormatDistance(g.Distance, metres), cost(g.DelayCost))
	if g.Common != "" {
		text += fmt.Sprintf(" They have in common %s.", g.Common)
	}
	return text
}

// lineUp names the other members, team by team.
func lineUp(g *schemas.Group, members []schemas.Member, own *schemas.Member) string {
	names := make(map[int32][]string)
	for i := range members {
		m := &members[i]
		name := fmt.Sprintf("%q", m.ID)
		if m.Seats > 1 {
			name += fmt.Sprintf(" (%d seats)", m.Seats)
		}
		if m != own {
			names[m.Team] = append(names[m.Team], name)
		}
	}
	with := "with " + listed(names[own.Team])
	if names[own.Team] == nil {
		with = "by itself"
	}
	if g.Teams == 1 {
		return "It is there " + with + "."
	}
	text := fmt.Sprintf("It is on team %d, %s.", own.Team, with)
	for team := int32(1); team <= g.Teams; team++ {
		if team != own.Team {
			text += fmt.Sprintf(" Team %d is %s.", team, listed(names[team]))
		}
	}
	return text
}

func listed(names []string) string {
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

func groupRule(g *schemas.Group, members []schemas.Member) string {
	sum := 0.0
	for i := range members {
		sum += members[i].Radius
	}
	covered := func(what string) string {
		switch {
		case sum < g.ConnectionCost*(1-1e-9):
			return fmt.Sprintf("several groups were drawn at once, each with %s that covered its connection cost, and then members were exchanged "+
				"to make them cheaper together; in this one they add up to %s, against %s", what, cost(sum), cost(g.ConnectionCost))
		case sum > 1e200: // infinite
			return fmt.Sprintf("its members' %s had no limit", what)
		}
		return fmt.Sprintf("its members' %s added up to %s, which covers its connection cost of %s", what, cost(sum), cost(g.ConnectionCost))
	}
	if len(members) == 1 && g.Reason != schemas.Deadline && g.Reason != schemas.Final {
		return "it fills a group by itself"
	}
	switch g.Reason {
	case schemas.Overlap:
		return fmt.Sprintf("%q arrived, and %s", members[len(members)-1].ID, covered("radii"))
	case schemas.Refresh:
		return "a radius was recomputed from the latest rates, and " + covered("radii")
	case schemas.Moved:
		return "a member was updated, and " + covered("radii")
	case schemas.Surplus:
		return "a request's value is what it is expected to cost by waiting on, and " + covered("values")
	case schemas.Waited:
		return "a request's reach grows with waiting, and " + covered("reaches")
	case schemas.Tick:
		return "a tick came, and " + covered("reaches")
	case schemas.Deadline:
		return "a member was out of time, and this was the largest group found that beat leaving alone"
	case schemas.Penalty:
		return fmt.Sprintf("a member was about to be cleared, and the connection cost of %s beats all of them leaving", cost(g.ConnectionCost))
	case schemas.Final:
		return "the log ended, and those still waiting were put in groups, the largest first"
	}
	return unknownRule
}
