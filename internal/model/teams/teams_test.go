package teams

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// eachSplit calls visit with every way to put parties in equal teams.
func eachSplit(sizes []int, teams int, visit func(team []int)) {
	seats := 0
	for _, size := range sizes {
		seats += size
	}
	team, taken := make([]int, len(sizes)), make([]int, teams)
	var place func(party int)
	place = func(party int) {
		if party == len(sizes) {
			visit(team)
			return
		}
		for t := range teams {
			if taken[t] += sizes[party]; taken[t] <= seats/teams {
				team[party] = t
				place(party + 1)
			}
			if taken[t] -= sizes[party]; taken[t] == 0 { // empty teams are all alike
				break
			}
		}
	}
	place(0)
}

func randomSizes(random *rand.Rand, seats, largest int) (sizes []int) {
	for left := seats; left > 0; left -= sizes[len(sizes)-1] {
		sizes = append(sizes, 1+random.IntN(min(left, 1+random.IntN(largest))))
	}
	return sizes
}

func randomParties(random *rand.Rand, sizes []int, dims int) (parties []Party) {
	for _, size := range sizes {
		place := make(space.Place, dims)
		for d := range place {
			place[d] = 1500 + 200*random.NormFloat64()
		}
		parties = append(parties, Party{place, size})
	}
	return parties
}

// plainGap is the gap by its definition. It fails unless the teams are equal, and numbered in order.
func plainGap(t *testing.T, in *space.Space, parties []Party, team []int, teams int) (gap float64) {
	t.Helper()
	sums, seats, opened := make([]space.Place, teams), make([]int, teams), 0
	for i, p := range parties {
		if team[i] == opened {
			sums[opened] = make(space.Place, in.Dims())
			opened++
		}
		seats[team[i]] += p.Seats
		for d, x := range p.Place {
			sums[team[i]][d] += x * float64(p.Seats)
		}
	}
	if slices.Min(seats) != slices.Max(seats) {
		t.Fatalf("the teams have %v seats", seats)
	}
	for a := range sums {
		for b := range a {
			gap = max(gap, in.Distance(sums[a], sums[b])/float64(seats[0]))
		}
	}
	return gap
}

func TestSmallGroupsGetTheBestSplit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var splitter Splitter
	var packer Packer
	fitting := 0
	for range 400 {
		teams := 2 + random.IntN(5)
		teamSeats := 1 + random.IntN(ExactSeats/teams)
		sizes, in := randomSizes(random, teams*teamSeats, teamSeats), space.NewVector(1+random.IntN(3), nil)
		parties, best := randomParties(random, sizes, in.Dims()), math.Inf(1)
		eachSplit(sizes, teams, func(team []int) { best = min(best, plainGap(t, in, parties, team, teams)) })
		fits := packer.Fit(sizes, teams)
		if fits != (best < math.Inf(1)) {
			t.Fatalf("parties of %v in %d teams: Fit says %v", sizes, teams, fits)
		}
		if !fits {
			continue
		}
		fitting++
		team, gap := splitter.Split(in, parties, teams)
		if plain := plainGap(t, in, parties, team, teams); math.Abs(gap-plain) > 1e-9 || math.Abs(gap-best) > 1e-9 {
			t.Fatalf("parties of %v in %d teams: the gap is given as %v, is %v, and could be %v", sizes, teams, gap, plain, best)
		}
	}
	if fitting < 300 || fitting == 400 {
		t.Errorf("%d of the 400 groups fit; the test needs both kinds", fitting)
	}
}

func TestLargeGroupsGetCloseTeams(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var splitter Splitter
	for _, c := range []struct {
		seats, teams, largest int
		mostGap               float64 // on average, where ratings have a standard deviation of 200
	}{{16, 2, 4, 12}, {22, 2, 1, 1}, {100, 2, 5, 0.1}, {60, 20, 1, 12}, {100, 25, 2, 50}} {
		const groups = 20
		sum, in := 0.0, space.NewVector(1, nil)
		for done := 0; done < groups; {
			sizes := randomSizes(random, c.seats, c.largest)
			if !new(Packer).Fit(sizes, c.teams) {
				continue
			}
			parties := randomParties(random, sizes, 1)
			team, gap := splitter.Split(in, parties, c.teams)
			if plain := plainGap(t, in, parties, team, c.teams); math.Abs(gap-plain) > 1e-9 {
				t.Fatalf("%+v: the gap is given as %v, and is %v", c, gap, plain)
			}
			sum, done = sum+gap, done+1
		}
		if t.Logf("%+v: %.2f", c, sum/groups); sum/groups > c.mostGap {
			t.Errorf("%+v: the mean gap is %v", c, sum/groups)
		}
	}
}

func TestCanFillChoosesAmongOptionalParties(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	var packer Packer
	counts := func(sizes []int) []int {
		bySize := make([]int, 7)
		for _, size := range sizes {
			bySize[size]++
		}
		return bySize
	}
	yes := 0
	for range 1000 {
		teams, teamSeats := 1+random.IntN(3), 3+random.IntN(4)
		must, may := randomSizes(random, random.IntN(teams*teamSeats), teamSeats), make([]int, random.IntN(7))
		for i := range may {
			may[i] = 2 + random.IntN(teamSeats-1)
		}
		want := false
		for subset := range 1 << len(may) {
			sizes, seats := slices.Clone(must), 0
			for i, size := range may {
				if subset>>i&1 == 1 {
					sizes = append(sizes, size)
				}
			}
			for _, size := range sizes {
				seats += size
			}
			if seats == teams*teamSeats && !want {
				eachSplit(sizes, teams, func([]int) { want = true })
			}
		}
		if got := packer.CanFill(teams*teamSeats, teams, counts(must), counts(may)); got != want {
			t.Fatalf("%d teams of %d, from all of %v and any of %v: got %v", teams, teamSeats, must, may, got)
		} else if got {
			yes++
		}
	}
	if yes < 200 || yes > 800 {
		t.Errorf("%d of 1000 could be filled; the test needs both kinds", yes)
	}
}

func TestAMatrixOfALineSplitsLikeTheLine(t *testing.T) {
	ratings, names := []float64{1000, 1100, 1350, 1900}, []string{"a", "b", "c", "d"}
	var distances [][]float64
	for _, x := range ratings {
		var row []float64
		for _, y := range ratings {
			row = append(row, math.Abs(x-y))
		}
		distances = append(distances, row)
	}
	in := space.NewMatrix(names, distances)
	var parties []Party
	for _, name := range names {
		parties = append(parties, Party{in.Place(nil, &schemas.Location{Kind: schemas.Point, Point: name}), 1})
	}
	if team, gap := new(Splitter).Split(in, parties, 2); !slices.Equal(team, []int{0, 1, 1, 0}) || gap != 225 {
		t.Errorf("got %v with a gap of %v", team, gap)
	}
}

func TestStrongPartiesAreNotStackedOnOneTeam(t *testing.T) {
	for seats := 3; seats <= 5; seats++ {
		parties := []Party{{space.Place{2000}, seats}, {space.Place{2000}, seats}}
		parties = append(parties, slices.Repeat([]Party{{space.Place{1500}, 1}}, 20-2*seats)...)
		if team, gap := new(Splitter).Split(space.NewVector(1, nil), parties, 2); gap > 1e-9 {
			t.Errorf("with parties of %d, the teams are %v, and %v apart", seats, team, gap)
		}
	}
}
