package teams

import (
	"math"

	"example.com/dyad/internal/model/space"
)

// ExactSeats is the largest group whose best split is certain to be found.
const ExactSeats = 12

// Party is a member of a group. In its team's mean, it counts once for each seat.
type Party struct {
	Place space.Place
	Seats int
}

// Splitter splits groups into teams. Its memory is reused, and the zero value is ready.
//
// The gap of a split is the greatest distance between the means of two teams. A matrix has no
// places to take the mean of, so there the distance between two means is worked out from the
// squared distances between the parties, by the formula that holds in a Euclidean space.
type Splitter struct {
	packer    Packer
	space     *space.Space
	parties   []Party
	teams     int
	teamSeats int
	dims      int

	shares []float64 // what each party adds to its team's mean, end to end
	means  []float64 // of the teams, end to end
	sizes  []int
	team   []int // of each party, from 0
	moving []int // the parties of an exchange
	best   []int
	gap    float64 // of best
}

// Split returns each party's team, counted from 0 in the order of the teams' first parties, and
// the gap. The parties must [Packer.Fit]. The next call reuses the slice.
func (s *Splitter) Split(in *space.Space, parties []Party, teams int) ([]int, float64) {
	s.team = resized(s.team, len(parties))
	if teams == 1 {
		return s.team, 0
	}
	s.start(in, parties, teams)
	if s.teamSeats*teams <= ExactSeats {
		s.gap, s.best = math.Inf(1), s.best[:0]
		for i := range s.team {
			s.team[i] = -1
		}
		s.openTeam(0, 0)
		s.team = append(s.team[:0], s.best...)
	} else {
		s.pack()
		s.improve()
		s.renumber()
	}
	return s.team, s.gapOf(s.team)
}

// Gap returns the gap of a split into equal teams.
func (s *Splitter) Gap(in *space.Space, parties []Party, team []int, teams int) float64 {
	if teams == 1 {
		return 0
	}
	s.start(in, parties, teams)
	return s.gapOf(team)
}

func (s *Splitter) start(in *space.Space, parties []Party, teams int) {
	s.space, s.parties, s.teams, s.dims = in, parties, teams, in.Dims()
	seats := 0
	s.sizes = s.sizes[:0]
	for _, p := range parties {
		seats, s.sizes = seats+p.Seats, append(s.sizes, p.Seats)
	}
	s.teamSeats, s.shares = seats/teams, s.shares[:0]
	if in.Kind() == space.Matrix {
		s.dims = 2 * len(parties)
	}
	for i, p := range parties {
		weight := float64(p.Seats) / float64(s.teamSeats)
		for d := range s.dims {
			s.shares = append(s.shares, weight*s.coordinate(i, d))
		}
	}
	s.means = resized(s.means, teams*s.dims)
}

// coordinate returns one of a party's. In a matrix, the first half of them say which party it
// is, and the second half are its squared distances to all the parties.
func (s *Splitter) coordinate(party, d int) float64 {
	switch other := d - len(s.parties); {
	case s.space.Kind() != space.Matrix:
		return s.parties[party].Place[d]
	case d == party:
		return 1
	case other < 0 || other == party: // a matrix need not have a distance from a point to itself
		return 0
	default:
		distance := s.space.Distance(s.parties[party].Place, s.parties[other].Place)
		return distance * distance
	}
}

func (s *Splitter) mean(team int) []float64 { return s.means[team*s.dims:][:s.dims] }

// move adds a party's share to a team's mean, or with a sign of -1 takes it away.
func (s *Splitter) move(party, team int, sign float64) {
	mean := s.mean(team)
	for d, share := range s.shares[party*s.dims:][:s.dims] {
		mean[d] += float64(sign * share)
	}
}

// apart returns the distance between the means of two teams.
func (s *Splitter) apart(a, b int) float64 {
	x, y := s.mean(a), s.mean(b)
	if s.space.Kind() != space.Matrix {
		return s.space.Distance(x, y)
	}
	sum, n := 0.0, len(s.parties)
	for i := range n {
		sum += float64((x[i] - y[i]) * (x[n+i] - y[n+i]))
	}
	return math.Sqrt(math.Abs(sum) / 2)
}

// gapOf sets the means from a split, and returns its gap.
func (s *Splitter) gapOf(team []int) (gap float64) {
	clear(s.means)
	for party, t := range team {
		s.move(party, t, 1)
	}
	for a := range s.teams {
		for b := range a {
			gap = max(gap, s.apart(a, b))
		}
	}
	return gap
}
