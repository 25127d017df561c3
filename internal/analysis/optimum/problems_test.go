package optimum

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/schemas"
)

var inf = math.Inf(1)

func plain(s *space.Space, secondsPerUnit float64) *Problem {
	return &Problem{Geometry: market.Geometry{Space: s, SecondsPerUnit: secondsPerUnit, MaxDistance: inf}, OneFree: true}
}

func (p *Problem) arrive(at schemas.Time, l schemas.Location) {
	p.Requests = append(p.Requests, Request{Time: at, Until: schemas.MaxTime, Place: p.Space.Place(nil, &l), Alone: inf, WaitWeight: 1})
}

func seconds(s float64) schemas.Time { return schemas.Time(s * float64(schemas.Second)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// realLog is a public log, with its number of usable requests and a reference cost that
// its optimum does not exceed.
type realLog struct {
	name, file, layout string
	kind               space.Kind
	columns            []int // of the coordinates
	requests           int
	atMost             float64
}

var (
	uber     = realLog{"uber", "nyc-uber-2014.csv", "1/2/2006 15:04:05", space.Geo, []int{1, 2}, 80_221, 11_752_176}
	realLogs = []realLog{
		{"taxi-trip", "nyc-taxi-2013.csv", time.DateTime, space.Trip, []int{3, 4, 5, 6}, 23_962, 3_808_344},
		{"taxi-geo", "nyc-taxi-2013.csv", time.DateTime, space.Geo, []int{3, 4}, 23_984, 1_130_357},
		uber,
		{"lichess", "lichess-2013.csv", time.RFC3339, space.Vector, []int{1}, 4_997, 304_390},
	}
)

func (l realLog) load(tb testing.TB) *Problem {
	file := must(os.Open(testenv.RealLog(tb, l.file)))
	defer file.Close()
	p := map[space.Kind]*Problem{
		space.Geo: plain(space.NewGeo(), 0.2), space.Trip: plain(space.NewTrip(), 0.2), space.Vector: plain(space.NewVector(1, nil), 1),
	}[l.kind]
	for _, row := range must(csv.NewReader(file).ReadAll())[1:] {
		var x [4]float64
		var err error
		for i := 0; i < len(l.columns) && err == nil; i++ {
			x[i], err = strconv.ParseFloat(row[l.columns[i]], 64)
		}
		at := schemas.Location{Kind: schemas.LocationKind(l.kind), Lat: x[0], Lon: x[1], DestLat: x[2], DestLon: x[3], Vector: x[:1]}
		if err == nil && p.Space.Check(&at) == nil {
			p.arrive(schemas.TimeOf(must(time.Parse(l.layout, row[0]))), at)
		}
	}
	slices.SortStableFunc(p.Requests, func(a, b Request) int { return cmp.Compare(a.Time, b.Time) })
	return p
}

// city returns Poisson arrivals, one a second, around a few centres.
func city(n int, seed uint64) *Problem {
	rng := rand.New(rand.NewPCG(seed, 3))
	p, now := plain(space.NewGeo(), 0.2), 0.0
	for range n {
		now += rng.ExpFloat64()
		centre := float64(rng.IntN(4))
		spread := 0.005 * (1 + centre)
		p.arrive(seconds(now), schemas.Location{
			Kind: schemas.Geo, Lat: 40.7 + 0.03*centre + spread*rng.NormFloat64(), Lon: -74 + spread*rng.NormFloat64(),
		})
	}
	return p
}

// randomMatrix breaks the triangle inequality, and has a share of holes.
func randomMatrix(rng *rand.Rand, points int, holes, longest float64) (*space.Space, []space.Place) {
	names, distances := make([]string, points), make([][]float64, points)
	for i := range points {
		names[i] = fmt.Sprint(i)
		for range points {
			d := math.Floor(longest * rng.Float64())
			if rng.Float64() < holes {
				d = math.NaN()
			}
			distances[i] = append(distances[i], d)
		}
	}
	s := space.NewMatrix(names, distances)
	places := make([]space.Place, points)
	for i, name := range names {
		places[i] = s.Place(nil, &schemas.Location{Kind: schemas.Point, Point: name})
	}
	return s, places
}

// variation turns a city into a harder problem.
type variation func(p *Problem, rng *rand.Rand)

func each(change func(r *Request, rng *rand.Rand)) variation {
	return func(p *Problem, rng *rand.Rand) {
		for i := range p.Requests {
			change(&p.Requests[i], rng)
		}
	}
}

func roundedTo(s float64) variation {
	return each(func(r *Request, _ *rand.Rand) { r.Time -= r.Time % seconds(s) })
}

func penalty(price float64) variation {
	return each(func(r *Request, _ *rand.Rand) { r.Alone = price })
}

func deadline(s float64) variation {
	return each(func(r *Request, _ *rand.Rand) { r.Until = r.Time + seconds(s) })
}

func power(exponent float64) variation {
	return func(p *Problem, _ *rand.Rand) { p.Delay = must(delay.Power(exponent)) }
}

func onPoints(points int) variation {
	return func(p *Problem, rng *rand.Rand) {
		for i := points; i < len(p.Requests); i++ {
			p.Requests[i].Place = p.Requests[rng.IntN(points)].Place
		}
	}
}

func onMatrix(points int, holes float64) variation {
	return func(p *Problem, rng *rand.Rand) {
		var places []space.Place
		p.Space, places = randomMatrix(rng, points, holes, 5000)
		each(func(r *Request, rng *rand.Rand) { r.Place = places[rng.IntN(points)] })(p, rng)
	}
}

// twoSides gives each side half the requests. With a lead, one side comes
// earlier, by about that share of the log.
func twoSides(lead float64) variation {
	return func(p *Problem, rng *rand.Rand) {
		p.Meets = [][]bool{{false, true}, {true, false}}
		n := len(p.Requests)
		keys := make([]float64, n)
		for i := range keys {
			keys[i] = rng.Float64() + 3*lead*float64(i)/float64(n)
		}
		median := slices.Sorted(slices.Values(keys))[n/2]
		for i, key := range keys {
			if key >= median {
				p.Requests[i].Class = 1
			}
		}
	}
}

func classes(count int, meet float64) variation {
	return func(p *Problem, rng *rand.Rand) {
		p.Meets = make([][]bool, count)
		for a := range count {
			p.Meets[a] = make([]bool, count)
			for b := range a + 1 {
				p.Meets[a][b] = rng.Float64() < meet
				p.Meets[b][a] = p.Meets[a][b]
			}
		}
		each(func(r *Request, rng *rand.Rand) { r.Class = rng.Int32N(int32(count)) })(p, rng)
	}
}

// earlyOutliers dates the first few requests years early.
func earlyOutliers(count int) variation {
	return func(p *Problem, _ *rand.Rand) {
		for i := range min(count, len(p.Requests)) {
			p.Requests[i].Time -= seconds(float64(count-i) * 1e8)
		}
	}
}

// farOutliers scatters one request in 200 over the globe.
func farOutliers(p *Problem, rng *rand.Rand) {
	for i := 0; i < len(p.Requests); i += 200 {
		p.Requests[i].Place = p.Space.Place(nil, &schemas.Location{Kind: schemas.Geo, Lat: 90 * rng.Float64(), Lon: 180 * rng.Float64()})
	}
}

// oneSideShort gives one side twice as many requests as the other.
func oneSideShort(p *Problem, rng *rand.Rand) {
	p.Meets = [][]bool{{false, true}, {true, false}}
	each(func(r *Request, rng *rand.Rand) { r.Class = min(1, rng.Int32N(3)) })(p, rng)
}

// waitWeights gives each request one of the weights.
func waitWeights(weights ...float64) variation {
	return each(func(r *Request, rng *rand.Rand) { r.WaitWeight = weights[rng.IntN(len(weights))] })
}

// sideWeights gives each class its wait weight.
func sideWeights(weights ...float64) variation {
	return each(func(r *Request, _ *rand.Rand) { r.WaitWeight = weights[int(r.Class)%len(weights)] })
}

// seniority lets every other request have waited, for up to so many seconds.
func seniority(most float64) variation {
	return each(func(r *Request, rng *rand.Rand) { r.Waited = float64(rng.IntN(2)) * most * rng.Float64() })
}

// updates gives two requests in three up to so many updates. They are whole seconds
// apart, and often share a time. Each may change the class and the wait weight, and may
// take the place of any request.
func updates(most int) variation {
	return func(p *Problem, rng *rand.Rand) {
		moves, changes := []float64{0, 0.1, 1}[rng.IntN(3)], []float64{0, 0.1, 0.5}[rng.IntN(3)]
		each(func(r *Request, rng *rand.Rand) {
			u := Update{Time: r.Time, Place: r.Place, Class: r.Class, WaitWeight: r.WaitWeight}
			for range min(1, rng.IntN(3)) * rng.IntN(most+1) {
				u.Time += seconds(float64(rng.IntN(3)))
				if rng.Float64() < moves {
					u.Place = p.Requests[rng.IntN(len(p.Requests))].Place
				}
				if rng.Float64() < changes && p.Meets != nil {
					u.Class = rng.Int32N(int32(len(p.Meets)))
				}
				if rng.Float64() < changes {
					u.WaitWeight = []float64{0, 0.2, 1, 3}[rng.IntN(4)]
				}
				r.Updates = append(r.Updates, u)
			}
		})(p, rng)
	}
}

// shape is a named kind of log: a city with some variations.
type shape struct {
	name       string
	variations []variation
}

func (s shape) problem(n int) *Problem {
	p, rng := city(n, 1), rand.New(rand.NewPCG(1, 4))
	for _, change := range s.variations {
		change(p, rng)
	}
	return p
}

// shapes are the kinds of log on which a sparse solver is apt to be slow or wrong.
var shapes = []shape{
	{"city", nil},
	{"whole-minutes", []variation{roundedTo(60)}},
	{"few-points", []variation{onPoints(5)}},
	{"few-points-whole-hours", []variation{onPoints(5), roundedTo(3600)}},
	{"many-duplicates", []variation{onPoints(100), roundedTo(1800)}},
	{"all-identical", []variation{onPoints(1), roundedTo(1e9)}},
	{"all-at-once", []variation{roundedTo(1e9)}},
	{"matrix", []variation{onMatrix(200, 0.2)}},
	{"penalty", []variation{penalty(60)}},
	{"high-penalty", []variation{penalty(3600)}},
	{"deadline", []variation{penalty(1000), deadline(20)}},
	{"convex", []variation{power(2)}},
	{"concave", []variation{power(0.5)}},
	{"early-outliers", []variation{earlyOutliers(6)}},
	{"convex-early-outlier", []variation{earlyOutliers(1), power(3)}},
	{"sides", []variation{twoSides(0)}},
	{"sides-queue", []variation{twoSides(0.1)}},
	{"sides-queue-convex", []variation{twoSides(0.1), power(2)}},
	{"sides-queue-concave", []variation{twoSides(0.1), power(0.5)}},
	{"sides-queue-few-points", []variation{twoSides(0.1), onPoints(5)}},
	{"sides-queue-ties", []variation{twoSides(0.1), onPoints(5), roundedTo(3600)}},
	{"side-short", []variation{oneSideShort, penalty(600)}},
	{"side-short-deadline", []variation{oneSideShort, penalty(3600), deadline(600)}},
	{"many-classes", []variation{classes(MaxClasses, 0.3), penalty(1000)}},
	{"far-outliers", []variation{farOutliers}},
	{"sides-queue-weights", []variation{twoSides(0.1), sideWeights(0.2, 1), onPoints(50)}},
	{"mixed-weights", []variation{waitWeights(0, 0.2, 1, 3)}},
	{"convex-seniority", []variation{power(2), seniority(60)}},
	{"updates", []variation{penalty(1000), deadline(60), updates(20)}},
}
