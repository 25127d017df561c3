package rates

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"example.com/dyad/internal/market"
	"example.com/dyad/internal/space"
	"example.com/dyad/schemas"
)

// Known is the paper's model: a fixed rate at each named point.
type Known struct {
	market    *market.Market
	rates     map[string]float64
	points    []knownPoint       // those with a positive rate, by name
	radii     map[string]float64 // computed on first use
	prospects [rounds]map[string]Prospect
}

type knownPoint struct {
	name  string
	place space.Place
	rate  float64
}

// NewKnown checks a table of arrivals a second. A point that it omits has none.
func NewKnown(m *market.Market, rates map[string]float64) (*Known, error) {
	if m.Space == nil || !m.Space.Named() {
		return nil, errors.New("known rates are of named points; set space.points or space.matrix")
	}
	k := &Known{market: m, rates: rates, radii: make(map[string]float64)}
	for i := range k.prospects {
		k.prospects[i] = make(map[string]Prospect)
	}
	for _, name := range slices.Sorted(maps.Keys(rates)) {
		if fault := m.Space.Check(&schemas.Location{Kind: schemas.Point, Point: name}); fault != nil {
			return nil, errors.New(fault.Detail)
		}
		if err := market.CheckNumber(fmt.Sprintf("point %q", name), rates[name]); err != nil {
			return nil, err
		}
		if rates[name] > 0 {
			k.points = append(k.points, knownPoint{name, k.place(name), rates[name]})
		}
	}
	if len(k.points) == 0 {
		return nil, errors.New("no point has a positive rate")
	}
	return k, nil
}

func (k *Known) place(point string) space.Place {
	return k.market.Space.Place(nil, &schemas.Location{Kind: schemas.Point, Point: point})
}

// neighbour is a point with arrivals, as seen from another.
type neighbour struct {
	index int // into Known.points
	cost  float64
	rate  float64
}

// around returns the points that one may meet, nearest first.
func (k *Known) around(point string) []neighbour {
	at := k.place(point)
	all := make([]neighbour, 0, len(k.points))
	for i, other := range k.points {
		if d := k.market.Space.Distance(at, other.place); k.market.Within(d) {
			all = append(all, neighbour{i, d * k.market.SecondsPerUnit, other.rate})
		}
	}
	slices.SortFunc(all, func(a, b neighbour) int { return cmp.Or(cmp.Compare(a.cost, b.cost), a.index-b.index) })
	return all
}

// endless stands for the infinite radius of a point that no arrival can reach.
const endless = 1e18

// Radius returns the smallest u that is at least the expected cost of waiting
// for an arrival within u of the point.
func (k *Known) Radius(point string) float64 {
	radius, done := k.radii[point]
	if done {
		return radius
	}
	radius = endless
	rate := 0.0
	for _, n := range k.around(point) {
		if n.cost >= radius {
			break
		}
		rate += n.rate
		radius = math.Max(n.cost, math.Min(radius, k.market.Delay.Expected(1/rate)))
	}
	k.radii[point] = radius
	return radius
}

const rounds = 3

// Prospect returns that of a request at the point.
func (k *Known) Prospect(point string) Prospect { return k.prospect(point, rounds-1) }

func (k *Known) prospect(point string, round int) Prospect {
	p, done := k.prospects[round][point]
	if done {
		return p
	}
	f := &k.market.Delay
	var offers []offer
	for _, n := range k.around(point) {
		o := offer{cost: n.cost, rate: n.rate, seq: int64(n.index)}
		if round > 0 {
			o.cost -= float64(trust * k.prospect(k.points[n.index].name, round-1).Value(f, 0))
		}
		offers = append(offers, o)
	}
	slices.SortFunc(offers, cheaperFirst)
	if p = bestProspect(f, offers, endless); round == 0 {
		p.Cost -= float64(trust / 2 * (f.Expected(p.Wait) + p.Cost))
	}
	k.prospects[round][point] = p
	return p
}

// Rates returns the arrivals a second at a point, and within a radius of it.
func (k *Known) Rates(point string, radius float64) (own, ball float64) {
	for _, n := range k.around(point) {
		if n.cost <= radius {
			ball += n.rate
		}
	}
	return k.rates[point], ball
}
