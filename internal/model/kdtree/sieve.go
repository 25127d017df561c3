package kdtree

import (
	"math"
	"slices"

	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// A leaf keeps a second copy of its items, rounded to float32 and laid out so that vector
// instructions test eight at once. That test is the sieve. It errs only by letting an item
// through, and what passes gets its exact distance. So no answer depends on the rounding, or on the processor.

// lanes is how many items a block has.
const lanes = 8

// row is one number of each item of a block.
type row [lanes]float32

// The rows of a block, in order. The last are the coordinates that boxes cover.
const (
	timeRow = iota // less the leaf's epoch
	reachRow
	coordinateRows
)

const (
	// slack widens each term of a limit by far more than the rounding of all the arithmetic.
	slack = 0x1p-16
	// Rounded numbers are cut off at huge, so that their squares and products are finite.
	// That never moves two places apart.
	huge = 1e18
)

func rounded(x float64) float32 {
	if x > huge {
		return huge
	} else if x < -huge {
		return -huge
	}
	return float32(x)
}

// roundedUp returns a number that is above x by its slack, or +Inf.
func roundedUp(x float64) float32 {
	if x < -huge {
		return -huge
	} else if x > huge {
		return float32(math.Inf(1))
	}
	return float32(x + slack*math.Abs(x))
}

// block returns the rows that item i of a leaf is in.
func (t *Tree) block(n *node, i int) []row { return n.rows[i/lanes*t.blockRows:][:t.blockRows] }

// round writes the copy of item i of a leaf.
func (t *Tree) round(n *node, i int) {
	if i/lanes*t.blockRows == len(n.rows) {
		n.rows = append(n.rows, make([]row, t.blockRows)...)
	}
	block, lane, item := t.block(n, i), uint(i)%lanes, &n.items[i]
	block[timeRow][lane], block[reachRow][lane] = float32(item.Time-n.epoch), roundedUp(item.Reach)
	coordinates := block[coordinateRows:]
	for axis, x := range n.places[i*t.dims:][:len(coordinates)] {
		coordinates[axis][lane] = rounded(x)
	}
}

// sieve is a query as the copies are tested against it. The assembly reads these fields.
type sieve struct {
	at []float32 // a place, and perhaps intervals
	// An item passes if its time is at least since, its intervals suit, and its distance is at most
	//
	//	min(farthest, within + perReach × reach - perTick × time).
	farthest, within, perReach, perTick, since float32
	// stop is since if a leaf is in order of time, and otherwise -Inf. The blocks before one that starts below it are skipped.
	stop float32

	first, second int // see [space.Norm]
	widest        bool
	axes          int // of the intervals in at
	blockRows     int

	placeError float64 // exceeds what rounding the two places can add to a distance

	enough int                 // sifting pauses once so many have passed, which leaves room for a whole block
	passed [space.Batch]uint16 // indexes in a leaf
}

// aim starts a search of a tree around a place.
func (s *sieve) aim(t *Tree, at space.Place) {
	s.first, s.second, s.widest, s.blockRows = t.norm.First, t.norm.Second, t.norm.Widest, t.blockRows
	placeDims, size := t.norm.First+t.norm.Second, 0.0
	s.at, s.axes = slices.Grow(s.at[:0], len(at))[:len(at)], int(uint(len(at)-placeDims)/EndsPerAxis)
	for i, x := range at {
		s.at[i] = rounded(x)
		if i < placeDims {
			size += math.Abs(x)
		}
	}
	s.placeError = size*0x1p-22 + t.norm.Margin + 1/huge
}

// limit takes the query's limits as they are now, for one leaf.
func (s *sieve) limit(q *Query, n *node, unordered bool) {
	within := q.Within + slack*math.Abs(q.Within) + s.placeError
	if q.PerTick != 0 {
		ticks := func(t schemas.Time) float64 { return float64(t - n.epoch) }
		within += q.PerTick * (ticks(q.Now) + slack*(math.Abs(ticks(q.Now))+math.Abs(ticks(n.Oldest))+math.Abs(ticks(n.Newest))))
	}
	if !isModerate(q.PerReach) || !isModerate(q.PerTick) {
		within = math.Inf(1)
	}
	s.within, s.perReach, s.perTick = roundedUp(within), float32(q.PerReach), float32(q.PerTick)
	s.farthest, s.enough = roundedUp(q.Farthest+s.placeError), min(max(q.VisitAfter, 1), len(s.passed)-lanes)
	s.since = float32(q.Since - n.epoch) // rounding keeps the order of two numbers, or makes them equal
	s.stop = s.since
	if unordered {
		s.stop = float32(math.Inf(-1))
	}
}

// isModerate reports whether a factor keeps its precision as a float32.
func isModerate(x float64) bool { return x == 0 || x > 1/huge && x < huge }

// plainSift is sift on any processor. It tests the items before end, a block at a time from the last back, and lists those
// that pass in that order. It returns how many did, and the end of those that are left after a pause, or 0.
func plainSift(s *sieve, rows []row, end int) (count, left int) {
	for end > 0 && count < s.enough {
		start := (end - 1) / lanes * lanes
		block := rows[start/lanes*s.blockRows:][:s.blockRows]
		place := block[coordinateRows:]
		distances := s.distances(place)
		for lane := end - start - 1; lane >= 0; lane-- {
			time := block[timeRow][lane]
			tooFar := distances[lane] > s.farthest || distances[lane] > s.within+s.perReach*block[reachRow][lane]-s.perTick*time // not if that is NaN
			if !tooFar && time >= s.since && s.suits(place, lane) {
				s.passed[count] = uint16(start + lane)
				count++
			}
		}
		if end = start; block[timeRow][0] < s.stop {
			return count, 0
		}
	}
	return count, end
}

func (s *sieve) distances(place []row) (distances row) {
	if s.widest {
		for axis, x := range s.at[:s.first] {
			for lane, y := range &place[axis] {
				distances[lane] = max(distances[lane], x-y, y-x)
			}
		}
		return distances
	}
	addLengths(&distances, s.at[:s.first], place)
	if s.second > 0 {
		addLengths(&distances, s.at[s.first:][:s.second], place[s.first:])
	}
	return distances
}

func addLengths(distances *row, at []float32, place []row) {
	var squares row
	for axis, x := range at {
		for lane, y := range &place[axis] {
			squares[lane] += (x - y) * (x - y)
		}
	}
	for lane, sum := range &squares {
		distances[lane] += float32(math.Sqrt(float64(sum)))
	}
}

// suits is overlap for one rounded item.
func (s *sieve) suits(place []row, lane int) bool {
	for i := s.first + s.second; i < len(s.at); i += EndsPerAxis {
		own, other := s.at[i:], place[i:]
		if other[WantsHigh][lane] < own[HasLow] || other[WantsLow][lane] > own[HasHigh] ||
			other[HasHigh][lane] < own[WantsLow] || other[HasLow][lane] > own[WantsHigh] {
			return false
		}
	}
	return true
}
