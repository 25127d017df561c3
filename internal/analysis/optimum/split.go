package optimum

import (
	"math"
	"math/bits"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// position is the time and place by which a stretch is sorted.
type position struct {
	time  schemas.Time
	place space.Place
}

func (x *index) position(s stretch) position {
	if slot := x.slot(s); slot != 0 {
		return position{x.summaries[slot].earliest, x.box(slot).lo}
	}
	return position{x.Requests[s.id].Time, x.Requests[s.id].Place}
}

// keyByCategory sets each entry's key to its category, and reports whether there is
// more than one.
func (x *index) keyByCategory(entries []entry) (mixed bool) {
	for i := range entries {
		e := &entries[i]
		category := 0
		if x.isolated != nil && x.isolated[e.id] {
			category = maxClusters
		}
		if x.Meets != nil {
			category += x.cluster[x.Requests[e.id].State(int(e.part)*stretchLength).Class]
		}
		e.key = float64(category)
		mixed = mixed || e.key != entries[0].key
	}
	return mixed
}

const timeAxis = -1

func (x *index) keyByAxis(entries []entry, axis int) {
	for i := range entries {
		switch e := &entries[i]; {
		case axis != timeAxis:
			e.key = x.position(e.stretch).place[axis]
		case x.slots != nil:
			e.key = float64(x.position(e.stretch).time)
		default:
			e.key = 0 // Ties go by id, which follows time.
		}
	}
}

// widestAxis returns the axis along which the entries differ most in cost. It
// looks at a sample of pairs, which is quick and mostly misses far outliers.
func (x *index) widestAxis(entries []entry) int {
	const maxPairs = 16
	half := len(entries) / 2
	var pairs [maxPairs][2]position
	sample := pairs[:min(maxPairs, half)]
	for i := range sample {
		at := (2*i + 1) * half / (2 * len(sample))
		sample[i] = [2]position{x.position(entries[at].stretch), x.position(entries[half+at].stretch)}
	}
	axis, spread := x.widestAmong(sample)
	// Among duplicates the sample may miss the few that differ.
	for i := 0; spread == 0 && i < len(entries); i++ {
		sample[0][1] = x.position(entries[i].stretch)
		axis, spread = x.widestAmong(sample[:1])
	}
	return axis
}

// widestAmong returns the axis along which the pairs differ most in cost, and that
// cost.
func (x *index) widestAmong(pairs [][2]position) (axis int, widest float64) {
	axis = timeAxis
	for _, pair := range pairs {
		widest += x.timeWeight * x.Delay.Of(math.Abs(pair[0].time.SecondsSince(pair[1].time)))
	}
	for d := range x.dims {
		spread := 0.0
		for _, pair := range pairs {
			spread += math.Abs(pair[0].place[d] - pair[1].place[d])
		}
		spread *= x.SecondsPerUnit
		if spread > widest {
			axis, widest = d, spread
		}
	}
	return axis, widest
}

// entry is a stretch with a sort key. Ties go by id and part, so the order is total.
type entry struct {
	key float64
	stretch
}

func (a *entry) less(b *entry) bool {
	return a.key < b.key || a.key == b.key && (a.id < b.id || a.id == b.id && a.part < b.part)
}

// hash mixes the bits of x. It takes the place of random numbers, so that every run
// makes the same choices.
func hash(x uint64) uint64 {
	hi, lo := bits.Mul64(x^0xa0761d6478bd642f, x^0xe7037ed1a0b428db)
	return hi ^ lo
}
