package kdtree

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// drawnSpace returns a space of each kind in turn, and a way to draw places in it that are about scale apart.
func drawnSpace(rng *rand.Rand, kind int, scale float64) (*space.Space, func() space.Place) {
	names, distances := make([]string, 40), make([][]float64, 40)
	for i := range names {
		names[i] = strconv.Itoa(i)
		for j := range names {
			distances[i] = append(distances[i], scale*(math.Abs(float64(i-j))+rng.Float64()))
		}
	}
	spaces := []*space.Space{
		space.NewGeo(), space.NewTrip(), space.NewVector(1, nil), space.NewVector(31, nil),
		space.NewGeoVector(2, nil, 1), space.NewMatrix(names, distances),
	}
	s, offset, degrees := spaces[kind%len(spaces)], scale*[]float64{0, 1e3, 1e9}[rng.IntN(3)], min(scale/1e5, 30)
	return s, func() space.Place {
		near := func() float64 { return 50 + degrees*rng.Float64() }
		l := schemas.Location{Lat: near(), Lon: near(), DestLat: near(), DestLon: near(), Point: names[rng.IntN(len(names))]}
		for range space.VectorDims(s.Kind(), s.Dims()) {
			l.Vector = append(l.Vector, offset+scale*rng.Float64())
		}
		return s.Place(nil, &l)
	}
}

// Each query has an item exactly at its limit, where any rounding the wrong way would lose it.
func TestTheSieveLosesNothingAtAnyScale(t *testing.T) {
	scales := []float64{1e-60, 1e-22, 1e-3, 1, 1e4, 1e17, 1e21, 1e80}
	for seed := range 6 * len(scales) {
		rng, scale := rand.New(rand.NewPCG(uint64(seed), 19)), scales[seed/6]
		s, draw := drawnSpace(rng, seed, scale)
		tree, now := New(s, 128), schemas.Time(1e15)
		var list []placed
		for seq := range int64(100) {
			now += schemas.Time(rng.Int64N(1 << rng.IntN(40)))
			list = append(list, placed{draw(), Item{Seq: seq, Time: now, Reach: scale * rng.NormFloat64() * float64(1+999*rng.IntN(2))}})
			tree.Insert(list[seq].at, list[seq].Item)
		}
		for range 60 {
			edge := list[rng.IntN(len(list))]
			q := Query{At: draw(), Now: now, Since: edge.Time, VisitAfter: 1 + rng.IntN(space.Batch)}
			q.PerReach, q.PerTick = float64(rng.IntN(2)), float64(rng.IntN(2))*scale*1e-9
			q.Farthest = s.Distance(q.At, edge.at)
			q.Within = q.Farthest - q.PerReach*edge.Reach - q.PerTick*float64(now-edge.Time)
			q.sieve.aim(tree, q.At)
			q.sieve.limit(&q, tree.root, false)
			for name, sift := range map[string]func(*sieve, []row, int) (int, int){"plain": plainSift, "this processor's": sift} {
				var passed []uint16
				for count, end := 0, len(list); end > 0; passed = append(passed, q.sieve.passed[:count]...) {
					count, end = sift(&q.sieve, tree.root.rows, end)
				}
				if !slices.Contains(passed, uint16(edge.Seq)) || !slices.IsSortedFunc(passed, func(a, b uint16) int { return int(b) - int(a) }) {
					t.Fatalf("seed %d: the %s sieve passes %v, want %d among them, the newest first", seed, name, passed, edge.Seq)
				}
			}
		}
	}
}

func TestTheSieveStopsWhatIsFarOldOrUnsuited(t *testing.T) {
	tree := NewWithIntervals(space.NewVector(2, nil), 128, 1)
	for i := range 50 {
		level := float64(i % 2)
		tree.Insert(space.Place{float64(i), 0, level, level, 0, 1}, Item{Seq: int64(i), Time: schemas.Time(i)})
	}
	var q Query
	q.Reset(space.Place{20, 3, 0, 0, 1, 1}, 5, true) // it reaches from 16 to 24, and wants the odd ones
	q.Since = 18
	q.sieve.aim(tree, q.At)
	q.sieve.limit(&q, tree.root, false)
	for name, sift := range map[string]func(*sieve, []row, int) (int, int){"plain": plainSift, "this processor's": sift} {
		count, left := sift(&q.sieve, tree.root.rows, tree.Len())
		if got := q.sieve.passed[:count]; !slices.Equal(got, []uint16{23, 21, 19}) || left != 0 {
			t.Errorf("the %s sieve passes %v, and leaves %d", name, got, left)
		}
	}
}
