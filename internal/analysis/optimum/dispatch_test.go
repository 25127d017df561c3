package optimum

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

const rider, driver = 0, 1

// ridersAndDrivers returns a city with a share of drivers, who wait at a weight of their
// own. A request leaves after 5 to 60 minutes, and then pays for its wait and a penalty.
// A driver with no deadline pays for its wait until the end of the log.
func ridersAndDrivers(n int, share, driverWeight float64, driverDeadline bool) *Problem {
	p, rng := city(n, 1), rand.New(rand.NewPCG(1, 10))
	p.Meets, p.OneFree = [][]bool{{false, true}, {true, false}}, false
	for i := range p.Requests {
		r := &p.Requests[i]
		if rng.Float64() < share {
			r.Class, r.WaitWeight = driver, driverWeight
		}
		patience := 300 + 3300*rng.Float64()
		r.Until, r.Alone = r.Time+seconds(patience), r.WaitWeight*patience+600
		if r.Class == driver && !driverDeadline {
			r.Until, r.Alone = schemas.MaxTime, r.WaitWeight*p.Requests[n-1].Time.SecondsSince(r.Time)
		}
	}
	return p
}

// dispatchLog returns an hour in a city 15 km wide, with n riders and n drivers. A rider
// waits for 5 to 15 minutes. A driver reports 50 to 400 positions, one every 4 s, on a
// drive at 8 m/s.
func dispatchLog(n int, driverWeight float64) *Problem {
	const width, ping, speed, metresPerDegree = 15_000, 4, 8, 111_195
	p, rng := plain(space.NewGeo(), 1.0/speed), rand.New(rand.NewPCG(1, 11))
	p.Meets, p.OneFree = [][]bool{{false, true}, {true, false}}, false
	place := func(x, y float64) space.Place {
		return p.Space.Place(make(space.Place, 0, 3), &schemas.Location{Kind: schemas.Geo, Lat: y / metresPerDegree, Lon: x / metresPerDegree})
	}
	for i := range 2 * n {
		x, y, patience := width*rng.Float64(), width*rng.Float64(), 300+600*rng.Float64()
		r := Request{Time: seconds(3600 * rng.Float64()), Place: place(x, y), Class: rider, WaitWeight: 1}
		if i%2 == driver {
			r.Class, r.WaitWeight, r.Updates = driver, driverWeight, make([]Update, 50+rng.IntN(351))
			patience = float64(ping * (len(r.Updates) + 1))
		}
		toX, toY := x, y
		for k := range r.Updates {
			for math.Hypot(toX-x, toY-y) < ping*speed {
				toX, toY = width*rng.Float64(), width*rng.Float64()
			}
			step := ping * speed / math.Hypot(toX-x, toY-y)
			x, y = x+step*(toX-x), y+step*(toY-y)
			r.Updates[k] = Update{r.Time + seconds(float64(ping*(k+1))), place(x, y), driver, 0, driverWeight}
		}
		r.Until, r.Alone = r.Time+seconds(patience), r.WaitWeight*patience
		if r.Class == rider {
			r.Alone += 600
		}
		p.Requests = append(p.Requests, r)
	}
	slices.SortStableFunc(p.Requests, func(a, b Request) int { return cmp.Compare(a.Time, b.Time) })
	return p
}

// The log is large enough for a warm start. The certificate is tested against the weight
// of every pair, without a tree.
func TestADispatchLogIsCertified(t *testing.T) {
	p := dispatchLog(sampleStride*minSampleSize/2, 0.2)
	weights := make([][]float64, len(p.Requests))
	for b := range int32(len(weights)) {
		for a := range b {
			weight := inf
			if p.Requests[a].Class != p.Requests[b].Class {
				weight = specifiedWeight(p, int(a), int(b))
			}
			weights[b] = append(weights[b], weight)
		}
	}
	c := prove(t, p)
	if c == nil || !holds(c, p, weights) {
		t.Fatal("there is no certificate, or it does not hold")
	}
	if cost := specifiedCost(t, p, c.mate); math.Abs(c.value()-cost) > 1e-8*cost {
		t.Errorf("the matching costs %v, but the bound is %v", cost, c.value())
	}
}

// BenchmarkDispatch times two-sided logs with wait weights, deadlines and moving drivers.
func BenchmarkDispatch(b *testing.B) {
	run := func(name string, problem func() *Problem) {
		b.Run(name, func(b *testing.B) {
			p := problem()
			for b.Loop() {
				timeCertified(b, p)
			}
		})
	}
	for _, weight := range []float64{0.2, 0} {
		for _, share := range []float64{0.45, 0.5, 0.55} {
			name := fmt.Sprintf("weight=%v/drivers=%v", weight, share)
			run("deadlines/"+name, func() *Problem { return ridersAndDrivers(25_000, share, weight, true) })
			run("drivers-stay/"+name, func() *Problem { return ridersAndDrivers(25_000, share, weight, false) })
		}
		for _, n := range []int{3000, 30_000} {
			run(fmt.Sprintf("moving/weight=%v/riders=%d", weight, n), func() *Problem { return dispatchLog(n, weight) })
		}
	}
}
