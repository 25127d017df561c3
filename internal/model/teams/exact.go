package teams

import "slices"

// openTeam tries every way to make the teams from this one on, given the gap among the earlier
// ones. A team starts with the first party that has none, so no split is tried twice.
func (s *Splitter) openTeam(team int, gap float64) {
	if team == s.teams {
		s.gap, s.best = gap, append(s.best[:0], s.team...)
		return
	}
	s.join(slices.Index(s.team, -1), team, s.teamSeats, gap)
}

// join puts a party in a team that has so much room, and tries every way to go on.
func (s *Splitter) join(party, team, room int, gap float64) {
	if room -= s.sizes[party]; room < 0 {
		return
	}
	s.team[party] = team
	s.move(party, team, 1)
	if room == 0 {
		for earlier := range team {
			gap = max(gap, s.apart(earlier, team))
		}
		if gap < s.gap || len(s.best) == 0 {
			s.openTeam(team+1, gap)
		}
	}
	for next := party + 1; room > 0 && next < len(s.team) && s.gap > 0; next++ {
		if s.team[next] < 0 {
			s.join(next, team, room, gap)
			if team == s.teams-1 { // the last team takes all who are left
				break
			}
		}
	}
	s.move(party, team, -1)
	s.team[party] = -1
}
