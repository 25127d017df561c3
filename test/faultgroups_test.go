//go:build unix

package test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/dyad/schemas"
)

// groupPools take the place of some of the fault test's pools of pairs. The first is too large to fill often.
var groupPools = []groupPool{
	{"g0", "surplus", 24, 4, 2}, {"g1", "radius", 6, 2, 2}, {"g2", "batch", 9, 3, 3}, {"g3", "widen", 4, 3, 1},
}

type groupPool struct {
	name, policy         string
	size, minSize, teams int
}

func groupSettings() (set []string) {
	for _, p := range groupPools {
		for key, value := range map[string]any{
			"policy.name": p.policy, "group.size": p.size, "group.min_size": p.minSize, "group.teams": p.teams,
			"rules.overlap": "modes", "space.seconds_per_unit": 0.02,
		} {
			set = append(set, fmt.Sprintf("pools.%s.%s=%v", p.name, key, value))
		}
	}
	return set
}

// ticket is what every message with some ID says, so that its outcome can be checked without the run folder.
type ticket struct {
	seats, user int
	modes       []int
}

func ticketOf(id int) ticket {
	rng := rand.New(rand.NewPCG(uint64(id), 2))
	return ticket{seats: []int{1, 1, 1, 2, 3}[rng.IntN(5)], user: rng.IntN(40), modes: rng.Perm(3)[:2]}
}

func (k ticket) fields() string {
	return fmt.Sprintf(`,"party_seats":%d,"user":"u%d","attributes":{"modes":["m%d","m%d"]}`, k.seats, k.user, k.modes[0], k.modes[1])
}

type groupMessage struct {
	Type, Pool string
	Reason     schemas.Reason
	Size       int
	Members    []struct {
		ID          string
		Team, Seats int
		Wait        float64
	}
}

// fault returns what is wrong with a group, or "".
func (p groupPool) fault(g groupMessage) string {
	teams, users, modes, longest := make([]int, p.teams), make(map[int]bool), make([]int, 3), 0.0
	for _, m := range g.Members {
		var id int
		if _, err := fmt.Sscanf(m.ID, "r%d", &id); err != nil || m.Team < 1 || m.Team > p.teams {
			return "a member is unknown, or on no team"
		}
		k := ticketOf(id)
		if m.Seats != k.seats {
			return "a party is not whole"
		}
		teams[m.Team-1], users[k.user], longest = teams[m.Team-1]+k.seats, true, max(longest, m.Wait)
		modes[k.modes[0]]++
		modes[k.modes[1]]++
	}
	switch {
	case slices.Min(teams) != slices.Max(teams) || teams[0]*p.teams != g.Size:
		return "its teams are not equal, or not of its size"
	case g.Size > p.size || g.Size < p.minSize:
		return "its size is not allowed"
	case g.Size < p.size && (g.Reason != schemas.Deadline || longest < maxWait.Seconds()):
		return "it is short before a deadline"
	case longest > maxWait.Seconds():
		return "a member is past its deadline"
	case len(users) < len(g.Members):
		return "a user is in it twice"
	case slices.Max(modes) < len(g.Members):
		return "its members have no mode in common"
	}
	return ""
}

// checkGroups checks the groups among outcome messages, and says how many there are.
func checkGroups(t *testing.T, outcomes []string) string {
	full, short := make([]int, len(groupPools)), make([]int, len(groupPools))
	for _, value := range outcomes {
		var g groupMessage
		must(t, json.Unmarshal([]byte(value), &g))
		i := slices.IndexFunc(groupPools, func(p groupPool) bool { return p.name == g.Pool })
		switch {
		case g.Type == "unmatched" || g.Type == "match" && i < 0:
		case g.Type != "group" || i < 0:
			t.Fatalf("seed %d: the pool makes no such outcome: %s", *faultSeed, value)
		case groupPools[i].fault(g) != "":
			t.Fatalf("seed %d: %s: %s", *faultSeed, groupPools[i].fault(g), value)
		case g.Size == groupPools[i].size:
			full[i]++
		default:
			short[i]++
		}
	}
	counts := fmt.Sprintf("the pools of groups made %v full ones and %v short ones", full, short)
	if slices.Min(full) == 0 || slices.Max(short) == 0 {
		t.Fatalf("seed %d: %s", *faultSeed, counts)
	}
	return counts
}
