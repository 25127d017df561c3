package grouping

import (
	"cmp"
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/dyad/internal/analysis/optimum"
	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/schemas"
)

var cases = flag.Uint64("cases", 3000, "how many small problems to compare with brute force")

func above(a, b float64) bool { return a > b+1e-9*max(1, math.Abs(b)) }

func TestTheBoundsEncloseTheOptimum(t *testing.T) {
	testenv.Slow(t)
	found, tight, grouped := 0, 0, 0
	for seed := range *cases {
		p := randomProblem(seed, 1+int(seed%9))
		got, err := Solve(t.Context(), p)
		want := optimumOf(p)
		if err != nil || !got.Finished || above(got.LowerBound, want) || above(want, got.Cost) {
			t.Fatalf("seed %d: the optimum is %v; got %+v, %v", seed, want, got, err)
		}
		// The groups are a solution at that cost: no other use of them is cheaper, or makes it up.
		members, groupsCost := 0, 0.0
		rest := *p
		rest.Pairs, rest.Exits = new(*p.Pairs), slices.Clone(p.Exits)
		rest.Pairs.Requests = slices.Clone(p.Pairs.Requests)
		for _, group := range got.Groups {
			members, groupsCost = members+len(group), groupsCost+specifiedCost(p, group)
			for _, s := range group {
				if rest.Pairs.Requests[s.Request].Place == nil {
					t.Fatalf("seed %d: request %d is in two groups", seed, s.Request)
				}
				rest.Pairs.Requests[s.Request] = optimum.Request{}
			}
		}
		if cost := groupsCost + bruteForce(&rest, func(func([]optimum.State, float64)) {}); above(cost, got.Cost) || above(got.Cost, cost) {
			t.Fatalf("seed %d: the groups cost %v, not %v", seed, cost, got.Cost)
		}
		if members > len(got.Groups) {
			grouped++
			if !above(got.Cost, want) {
				found++
			}
			if got.LowerBound >= 0.9*want {
				tight++
			}
		}
	}
	t.Logf("of %d optima with groups, %d were found, and %d bounded to within a tenth", grouped, found, tight)
	if grouped < int(*cases)/3 || found < grouped*4/5 || tight < grouped/2 {
		t.Error("that is too few")
	}
}

// city returns a steady stream on a square, with a few far outliers, grouped in order of arrival.
func city(count int, group market.Group) *Problem {
	rng := rand.New(rand.NewPCG(1, 2))
	p := &Problem{
		Pairs: &optimum.Problem{Geometry: market.Geometry{Space: space.NewVector(2, nil), SecondsPerUnit: 1, MaxDistance: inf}},
		Group: group, Exits: slices.Repeat([]Exit{{Leftover: inf}}, count), Known: make([][]optimum.State, count/group.Size),
	}
	now := schemas.Time(0)
	for i := range count {
		now += schemas.Time(rng.ExpFloat64() * float64(schemas.Second))
		place := space.Place{100 * rng.Float64(), 100 * rng.Float64()}
		if i%150 == 75 {
			place[0] += 3000 * rng.NormFloat64()
		}
		p.Pairs.Requests = append(p.Pairs.Requests, optimum.Request{Time: now, Until: schemas.MaxTime, Place: place, Alone: inf, Seats: 1, WaitWeight: 1})
		p.Known[i/group.Size] = append(p.Known[i/group.Size], optimum.State{Request: i})
	}
	return p
}

func TestTheBoundsAreCloseAtEverySize(t *testing.T) {
	testenv.Slow(t)
	for size, most := range map[int]float64{3: 1.1, 5: 1.1, 10: 1.3, 100: 1.3} {
		got, err := Solve(t.Context(), city(300, market.Group{Size: size, MinSize: size, Teams: 1}))
		if err != nil || got.Cost > most*got.LowerBound || got.Cost < got.LowerBound {
			t.Errorf("size %d: the optimum is between %v and %v, %v", size, got.LowerBound, got.Cost, err)
		}
	}
}

// One date that is years off, or one place that is no place, makes some numbers a billion times the others.
func TestRoundingNeverMakesTheCheckerRefuse(t *testing.T) {
	for seed := range *cases / 200 {
		rng := rand.New(rand.NewPCG(seed, 4))
		size := pick(rng, 3, 4, 10)
		p := city(60, market.Group{Size: size, MinSize: size, Teams: 1})
		p.Pairs.Delay = must(delay.Power(pick[float64](rng, 1, 2, 3)))
		for i := range rng.IntN(3) {
			p.Pairs.Requests[i].Time -= seconds(pick[int](rng, 1e6, 1e9) * (3 - i))
		}
		slices.SortStableFunc(p.Pairs.Requests, func(a, b optimum.Request) int { return cmp.Compare(a.Time, b.Time) })
		for range rng.IntN(4) {
			p.Pairs.Requests[rng.IntN(60)].Place[0] = pick(rng, 1e9, 1e15, 1e30) * rng.Float64()
		}
		if got, err := Solve(t.Context(), p); err != nil || got.LowerBound > got.Cost {
			t.Errorf("seed %d: the optimum is between %v and %v, %v", seed, got.LowerBound, got.Cost, err)
		}
	}
}

func TestTheResultIsTheSameOnAnyNumberOfCores(t *testing.T) {
	p := city(600, market.Group{Size: 3, MinSize: 3, Teams: 1})
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := must(Solve(t.Context(), p))
	runtime.GOMAXPROCS(4)
	if four := must(Solve(t.Context(), p)); !reflect.DeepEqual(one, four) {
		t.Errorf("%v to %v on one core, and %v to %v on four", one.LowerBound, one.Cost, four.LowerBound, four.Cost)
	}
}

// countdown is a budget that runs out when it has been asked about so many times.
type countdown struct {
	context.Context
	left *atomic.Int64
}

func (c countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestABudgetMayRunOutAtAnyMoment(t *testing.T) {
	bounded := 0
	for seed := range uint64(300) {
		p, budget := randomProblem(seed, 8), countdown{t.Context(), new(atomic.Int64)}
		budget.left.Store(int64(2 * seed))
		got, err := Solve(budget, p)
		m := must(newModel(p))
		if want := optimumOf(p); err != nil || above(got.LowerBound, want) || above(want, got.Cost) || got.Cost > m.cost(must(m.known())) {
			t.Fatalf("seed %d: the optimum is %v; got %+v, %v", seed, want, got, err)
		}
		if got.Finished && !reflect.DeepEqual(got, must(Solve(t.Context(), p))) {
			t.Fatalf("seed %d: it is said to have finished, but more time changes the result", seed)
		}
		if !got.Finished && got.LowerBound > 0 {
			bounded++
		}
	}
	if bounded < 50 {
		t.Errorf("only %d searches that were cut short gave a bound", bounded)
	}
}

func TestAFaultyProblemIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Problem){
		"used twice":        func(p *Problem) { p.Known[1][0] = p.Known[0][0] },
		"the rules forbid":  func(p *Problem) { p.Known[0] = p.Known[0][:2] },
		"cannot stay alone": func(p *Problem) { p.Known = p.Known[1:] },
		"takes 0 seats":     func(p *Problem) { p.Pairs.Requests[2].Seats = 0 },
		"5 exits":           func(p *Problem) { p.Exits = p.Exits[1:] },
		"sort them":         func(p *Problem) { p.Pairs.Requests[3].Time = 0 },
	} {
		p := city(6, market.Group{Size: 3, MinSize: 3, Teams: 1})
		spoil(p)
		if _, err := Solve(t.Context(), p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}
