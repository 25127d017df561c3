package matcher

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/internal/model/traits"
	"example.com/dyad/schemas"
)

// axes says which requirements a pool's trees know of, and so can skip subtrees by. Every
// requirement is still tested pair by pair. So no decision depends on the axes, and snapshots lack them.
type axes struct {
	names       []traits.Name // attributes: those of the pool's rules, and the most tested
	coordinates int           // of the place, for limits on distance

	tests     map[uint64]*testCount // by the name's key
	limits    bool                  // some request has had a limit of its own
	selective int                   // the requests counted
}

type testCount struct {
	traits.Name
	count int
}

const (
	maxAttributeAxes = 6
	maxTestedNames   = 64
)

func (a *axes) count() int { return len(a.names) + a.coordinates }

// chooseAxes sets the axes from what has been counted, and reports whether they changed.
func (p *pool) chooseAxes() bool {
	a, s := &p.axes, p.market.Space
	var names []traits.Name
	p.market.Shared.Each(func(name traits.Name, setting string) {
		if setting != traits.LatencySetting { // a list of regions says too little
			names = append(names, name)
		}
	})
	has := func(names []traits.Name, name traits.Name) bool {
		return slices.ContainsFunc(names, func(other traits.Name) bool { return other.Key == name.Key })
	}
	byUse := func(x, y *testCount) int { return cmp.Or(y.count-x.count, cmp.Compare(x.Key, y.Key)) }
	for _, tested := range slices.SortedFunc(maps.Values(a.tests), byUse) {
		if !has(names, tested.Name) {
			names = append(names, tested.Name)
		}
	}
	names = names[:min(len(names), maxAttributeAxes)]
	coordinates := 0
	if (a.limits || p.market.Limit(nil) < math.Inf(1)) && s.Kind() != space.Matrix {
		coordinates = min(3, s.GroundDims(), s.BoxDims())
	}
	if coordinates == a.coordinates && !slices.ContainsFunc(names, func(name traits.Name) bool { return !has(a.names, name) }) {
		return false
	}
	a.names, a.coordinates = names, coordinates
	return true
}

// noteRequirements counts those of a request that is about to be placed. The axes are chosen
// anew at something new, and as the count doubles, so rebuilding the trees costs little in all.
func (p *pool) noteRequirements(t *traits.Traits) {
	if !t.Selective() {
		return
	}
	a := &p.axes
	a.selective++
	due := a.selective&(a.selective-1) == 0
	if t.MaxDistance() < math.Inf(1) && !a.limits {
		a.limits, due = true, true
	}
	for name := range t.Tests() {
		if a.tests[name.Key] == nil && len(a.tests) < maxTestedNames {
			if a.tests == nil {
				a.tests = make(map[uint64]*testCount)
			}
			a.tests[name.Key], due = &testCount{Name: name}, due || len(a.names) < maxAttributeAxes
		}
		if tested := a.tests[name.Key]; tested != nil {
			tested.count++
		}
	}
	if due && p.chooseAxes() {
		p.rebuildTrees()
	}
}

// locate appends to dst a request's place as the trees take it: followed by its intervals.
func (p *pool) locate(dst space.Place, l *schemas.Location, t *traits.Traits) space.Place {
	return p.withIntervals(p.market.Space.Place(dst, l), t)
}

func (p *pool) withIntervals(place space.Place, t *traits.Traits) space.Place {
	for _, name := range p.axes.names {
		place = t.AppendIntervals(place, name, p.market.Shared)
	}
	for i := range p.axes.coordinates {
		place = traits.AppendReach(place, place[i], p.market.Limit(t))
	}
	return place
}

// newTrees returns the empty trees of a class. Their leaves are large where most items fail the
// tree's quick test of them, which costs less than a visit to a node. The sizes were chosen by benchmark.
func (p *pool) newTrees() (waiting, arrivals *kdtree.Tree) {
	waitingLeaf, arrivalsLeaf, axes := 16, 128, p.axes.count()
	if axes > 0 {
		waitingLeaf = 64
	}
	if kdtree.Vectorised {
		arrivalsLeaf = 256
		// A search for a group has no limit on distance, and the test of a matrix is too rough.
		if p.market.Group.Pairs() && p.market.Space.Kind() != space.Matrix {
			waitingLeaf = 128
		}
	}
	return kdtree.NewWithIntervals(p.market.Space, waitingLeaf, axes), kdtree.NewWithIntervals(p.market.Space, arrivalsLeaf, axes)
}

// rebuildTrees gives every tree the present axes. Classes share pointers to trees, so those stay.
func (p *pool) rebuildTrees() {
	waiting, dims := p.waiting(), p.market.Space.Dims()
	for _, c := range p.classes {
		arrivals := c.storeArrivals(dims)
		noneWaiting, noArrivals := p.newTrees()
		*c.waiting, *c.arrivals = *noneWaiting, *noArrivals
		p.restoreArrivals(c, &arrivals)
	}
	for _, r := range waiting {
		r.place = p.withIntervals(r.place[:dims], r.traits)
		r.class.waiting.Insert(r.place, r.item())
	}
}
