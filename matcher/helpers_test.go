package matcher_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

var allPolicies = func() (names []string) {
	for _, policy := range matcher.Policies() {
		names = append(names, policy.Name)
	}
	return names
}()

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

// second returns the time so many seconds into a test.
func second(s float64) schemas.Time { return simulate.Start + schemas.Time(math.Round(s*1e6)) }

func vector(xs ...float64) schemas.Location {
	return schemas.Location{Kind: schemas.Vector, Vector: xs}
}

func newEngine(tb testing.TB, c matcher.Config) *matcher.Engine {
	tb.Helper()
	e, err := matcher.New(c)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

func apply(e *matcher.Engine, events []schemas.Event, out *schemas.Batch) {
	for i := range events {
		e.Apply(&events[i], out)
	}
}

// replay takes a finite log through a new engine.
func replay(tb testing.TB, c matcher.Pool, events []schemas.Event) *schemas.Batch {
	tb.Helper()
	var out schemas.Batch
	e := newEngine(tb, matcher.Config{Default: c})
	apply(e, events, &out)
	e.Finish(&out)
	return &out
}

func totalCost(b *schemas.Batch) (sum float64) {
	for _, m := range b.Matches {
		sum += m.TotalCost
	}
	for _, g := range b.Groups {
		sum += g.TotalCost
	}
	for _, u := range b.Unmatched {
		sum += u.TotalCost
	}
	return sum
}

// instance is the paper's setting: named points in a plane, with known rates.
type instance struct {
	points map[string]schemas.Location
	rates  map[string]float64
}

// randomInstance puts points on a grid, so that distances tie, with rates that differ a hundredfold.
func randomInstance(rng *rand.Rand, points int) instance {
	in := instance{map[string]schemas.Location{}, map[string]float64{}}
	for i := range points {
		name := "p" + strconv.Itoa(i)
		in.points[name] = vector(float64(rng.IntN(30)), float64(rng.IntN(30)))
		in.rates[name] = 0.003 * math.Pow(100, rng.Float64())
	}
	return in
}

func (in instance) pool(policy string) matcher.Pool {
	return matcher.Pool{
		Space: matcher.Space{Points: in.points}, Rates: matcher.Rates{Known: in.rates}, Policy: matcher.Policy{Name: policy},
	}
}

func (in instance) distance(x, y string) float64 {
	a, b := in.points[x].Vector, in.points[y].Vector
	return math.Sqrt((a[0]-b[0])*(a[0]-b[0]) + (a[1]-b[1])*(a[1]-b[1]))
}

// rateWithin is λ of the closed ball, or of the open one.
func (in instance) rateWithin(x string, u float64, closed bool) (sum float64) {
	for y, rate := range in.rates {
		if d := in.distance(x, y); d < u || closed && d == u {
			sum += rate
		}
	}
	return sum
}

// radii is Definition 9, by bisection.
func (in instance) radii() map[string]float64 {
	radii := map[string]float64{}
	for x := range in.points {
		radii[x] = smallest(func(u float64) bool { return 1/in.rateWithin(x, u, true) <= u })
	}
	return radii
}

// smallest returns the least u ≥ 0 for which a monotone condition holds.
func smallest(holds func(u float64) bool) float64 {
	if holds(0) {
		return 0
	}
	lo, hi := 0.0, 1e9
	for middle := hi / 2; lo < middle && middle < hi; middle = (lo + hi) / 2 {
		if holds(middle) {
			hi = middle
		} else {
			lo = middle
		}
	}
	return hi
}
