package kdtree

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// withinLimit collects the Seqs of the items that a search shows within a distance.
type withinLimit struct {
	limit float64
	seqs  []int64
}

func (w *withinLimit) Wants(distance float64, _ *Summary) bool { return distance <= w.limit }

func (w *withinLimit) Visit(items []Item, hits []space.Hit) {
	for _, hit := range hits {
		if hit.Distance <= w.limit {
			w.seqs = append(w.seqs, items[hit.Index].Seq)
		}
	}
}

func TestIntervalsAndLongVectorsAreSearchedExactly(t *testing.T) {
	spaces := []*space.Space{space.NewGeo(), space.NewVector(40, nil), space.NewGeoVector(40, nil, 300), space.NewGeoVector(2, nil, 300)}
	for seed := range uint64(24) {
		rng, s, axes := rand.New(rand.NewPCG(seed, 14)), spaces[seed%4], int(seed%3)
		draw := func() space.Place {
			l := schemas.Location{Lat: 50 + rng.Float64()/20, Lon: rng.Float64() / 20}
			for range space.VectorDims(s.Kind(), s.Dims()) {
				l.Vector = append(l.Vector, float64(rng.IntN(3)))
			}
			at := s.Place(nil, &l)
			for range axes {
				has, wants := float64(rng.IntN(20)), float64(rng.IntN(20))
				at = append(at, has, has+float64(rng.IntN(2)), wants, []float64{wants, wants + 6, 1e200}[rng.IntN(3)])
			}
			return at
		}
		suits := func(a, b space.Place) bool {
			for i := s.Dims(); i < len(a); i += EndsPerAxis {
				if a[i+HasLow] > b[i+WantsHigh] || a[i+HasHigh] < b[i+WantsLow] {
					return false
				}
			}
			return true
		}
		tree, held, found := NewWithIntervals(s, 4, axes), map[int64]space.Place{}, 0
		var q Query
		for seq := range int64(700) {
			at := draw()
			search := withinLimit{limit: s.Distance(at, draw())}
			var want []int64
			for other, place := range held {
				if suits(at, place) && suits(place, at) && s.Distance(at, place) <= search.limit {
					want = append(want, other)
				}
			}
			q.Reset(at, search.limit, seq%2 == 0)
			tree.Search(&q, &search)
			if !slices.Equal(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(search.seqs))) {
				t.Fatalf("seed %d, search %d: got %v, want %v", seed, seq, search.seqs, want)
			}
			tree.Insert(at, Item{Seq: seq, Reach: math.Abs(rng.NormFloat64())})
			held[seq], found = at, found+len(want)
			if old := rng.Int64N(seq + 1); held[old] != nil && rng.IntN(2) == 0 {
				tree.Remove(held[old], old)
				delete(held, old)
			} else if seq%300 == 299 {
				tree.RemoveBefore(seq / 2)
				maps.DeleteFunc(held, func(other int64, _ space.Place) bool { return other < seq/2 })
			}
		}
		for place, item := range tree.All() {
			if !slices.Equal(place, held[item.Seq][:s.Dims()]) {
				t.Fatalf("seed %d: item %d comes back at another place", seed, item.Seq)
			}
		}
		if found == 0 || tree.Len() != len(held) {
			t.Errorf("seed %d: found %d in all, and holds %d of %d", seed, found, tree.Len(), len(held))
		}
	}
}
