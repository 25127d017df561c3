package rates

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"example.com/dyad/internal/model/delay"
	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// Known is the paper's model: a fixed rate at each named point.
type Known struct {
	market  *market.Market
	rates   map[string]float64
	total   float64 // of the rates, stretched as they are in the tree
	stretch float64

	// The points with a positive rate, by name. An item's Seq is its index, and its Reach its rate.
	names []string
	tree  *kdtree.Tree

	values []float64 // by index; nil until SolveValues
	// Sites are computed on first use: by point for weight 1, and by point and weight for any other.
	sites    map[string]*Site
	weighted map[weightedPoint]*Site
	ball     ball
}

type weightedPoint struct {
	point  string
	weight float64
}

// maxWeighted bounds the sites that are kept, since every request may have its own weight.
const maxWeighted = 1 << 16

// Site is what known rates say of one point.
type Site struct {
	// Radius is the smallest u that is at least the expected cost of waiting for an arrival within u.
	Radius float64
	// Rate and BallRate are the arrivals a second at the point, and within Radius of it.
	Rate, BallRate float64
	// Forecast is set once [Known.SolveValues] has run.
	Forecast Forecast
}

// NewKnown checks a table of arrivals a second. A point that it omits has none. For stretch, see [Request].
func NewKnown(m *market.Market, rates map[string]float64, stretch float64) (*Known, error) {
	if m.Space == nil || !m.Space.Named() {
		return nil, errors.New("known rates are of named points; set space.points or space.matrix")
	}
	k := &Known{market: m, rates: rates, stretch: stretch, tree: kdtree.New(m.Space, space.Batch), sites: make(map[string]*Site)}
	for _, name := range slices.Sorted(maps.Keys(rates)) {
		if cause := m.Space.Check(&schemas.Location{Kind: schemas.Point, Point: name}); cause != nil {
			return nil, errors.New(cause.Detail)
		}
		if err := market.CheckNumber(fmt.Sprintf("point %q", name), rates[name]); err != nil {
			return nil, err
		}
		if rates[name] > 0 {
			k.tree.Insert(k.place(name), kdtree.Item{Seq: int64(len(k.names)), Reach: rates[name] / stretch})
			k.names, k.total = append(k.names, name), k.total+rates[name]/stretch
		}
	}
	if len(k.names) == 0 {
		return nil, errors.New("no point has a positive rate")
	}
	return k, nil
}

func (k *Known) place(point string) space.Place {
	return k.market.Space.Place(nil, &schemas.Location{Kind: schemas.Point, Point: point})
}

// At returns what the rates say of a point, to a request whose waiting costs f.
func (k *Known) At(point string, f *delay.Weighted) *Site {
	if f.Weight() == 1 {
		if k.sites[point] == nil {
			k.sites[point] = k.site(point, f)
		}
		return k.sites[point]
	}
	key := weightedPoint{point, f.Weight()}
	if k.weighted == nil || len(k.weighted) >= maxWeighted {
		k.weighted = make(map[weightedPoint]*Site)
	}
	if k.weighted[key] == nil {
		k.weighted[key] = k.site(point, f)
	}
	return k.weighted[key]
}

func (k *Known) site(point string, f *delay.Weighted) *Site {
	site := &Site{Rate: k.rates[point]}
	var near []neighbour
	site.Radius, near = k.around(point, f)
	for _, n := range near {
		if n.cost <= site.Radius {
			site.BallRate += n.rate
		}
	}
	if k.values != nil {
		site.Forecast = k.forecast(mergeFar(near), f)
		site.Forecast.near = neighbourhood{radius: site.Radius, rate: site.BallRate}
	}
	site.BallRate *= k.stretch
	return site
}

// neighbour is a point with arrivals, as seen from another.
type neighbour struct {
	index      int
	cost, rate float64
}

// unreachable stands for the infinite radius of a point that no arrival can reach.
const unreachable = 1e18

// A point's neighbours are at least so many, and all within so many radii.
const (
	fewNeighbours  = 16
	neighbourRadii = 2
)

// around returns a point's radius and its neighbours, nearest first. The next call reuses the slice.
func (k *Known) around(point string, f *delay.Weighted) (float64, []neighbour) {
	at, b := k.place(point), &k.ball
	for limit := max(f.Expected(1/k.total), 1e-9); ; limit *= 2 {
		*b = ball{market: k.market, limit: limit, inside: b.inside[:0]}
		b.query.Reset(at, k.market.MaxDistance, false)
		k.tree.Search(&b.query, b)
		slices.SortFunc(b.inside, func(a, b neighbour) int { return cmp.Or(cmp.Compare(a.cost, b.cost), a.index-b.index) })
		radius, rate := unreachable, 0.0
		for _, n := range b.inside {
			if n.cost >= radius {
				break
			}
			rate += n.rate
			radius = max(n.cost, min(radius, f.Expected(1/rate)))
		}
		if !b.more || neighbourRadii*radius <= limit && len(b.inside) >= fewNeighbours {
			return radius, b.inside
		}
	}
}

// ball collects the points up to a cost.
type ball struct {
	market *market.Market
	limit  float64
	query  kdtree.Query
	inside []neighbour
	more   bool // a larger ball may hold more
}

func (b *ball) Wants(distance float64, _ *kdtree.Summary) bool {
	allowed, near := b.market.Within(distance), b.market.ConnectionCost(distance) <= b.limit
	b.more = b.more || allowed && !near
	return allowed && near
}

func (b *ball) Visit(items []kdtree.Item, hits []space.Hit) {
	for _, hit := range hits {
		if item := &items[hit.Index]; b.Wants(hit.Distance, nil) {
			b.inside = append(b.inside, neighbour{int(item.Seq), b.market.ConnectionCost(hit.Distance), item.Reach})
		}
	}
}

// valueRounds is enough for the cost on small metrics to converge.
const valueRounds = 24

// SolveValues finds values for all points that agree with one another, so that
// each site has its Forecast. Call it before [Known.At].
func (k *Known) SolveValues() {
	f, near := new(k.market.Delay.Times(1)), make([][]neighbour, len(k.names))
	k.values = make([]float64, len(k.names))
	for i, name := range k.names {
		radius, all := k.around(name, f)
		k.values[i], near[i] = radius/2, mergeFar(all)
	}
	for range valueRounds {
		for i := range near {
			// A whole step overshoots: the more its neighbours are worth, the less a point is.
			k.values[i] = (k.values[i] + k.forecast(near[i], f).Value(f, 0)) / 2
		}
	}
}

func (k *Known) forecast(near []neighbour, f *delay.Weighted) Forecast {
	offers := make([]offer, 0, 128)
	for _, n := range near {
		offers = append(offers, offer{cost: n.cost - min(k.values[n.index], k.market.Usual.Penalty), rate: n.rate})
	}
	sortOffers(offers)
	return bestForecast(f, offers, unreachable, 1)
}

// mergeFar keeps the nearest neighbours, and merges the others in runs that grow
// longer with distance. The busiest point of a run stands for it.
func mergeFar(near []neighbour) []neighbour {
	var merged []neighbour
	for start := 0; start < len(near); start += 1 + start/fewNeighbours {
		run := near[start:min(start+1+start/fewNeighbours, len(near))]
		standIn := neighbour{index: slices.MaxFunc(run, func(a, b neighbour) int { return cmp.Compare(a.rate, b.rate) }).index}
		for _, n := range run {
			standIn.cost, standIn.rate = standIn.cost+float64(n.rate*n.cost), standIn.rate+n.rate
		}
		standIn.cost /= standIn.rate
		merged = append(merged, standIn)
	}
	return merged
}
