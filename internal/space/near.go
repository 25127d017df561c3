package space

import "math"

// Batch is the most places that [Space.Near] takes at once.
const Batch = 16

// Hit is a place that [Space.Near] found.
type Hit struct {
	Index    int
	Distance float64
}

// Near returns those of the places, which lie end to end in packed, that are
// within limit of a, and perhaps a few more. The result is a part of room.
//
// Whether a place is near is too random for a processor to predict, so each is
// written down, and the count moves on by arithmetic instead of a branch. Only
// those that stay get their square root.
func (s *Space) Near(a Place, packed []float64, limit float64, room *[Batch]Hit) []Hit {
	limit = float64(limit*(1+1e-9)) + 1e-100 // more than rounding can take away
	n := 0
	switch s.kind {
	case Geo:
		x, y, z, squared := a[0], a[1], a[2], limit*limit
		for i := 0; len(packed) >= 3; i, packed = i+1, packed[3:] {
			dx, dy, dz := x-packed[0], y-packed[1], z-packed[2]
			chord := float64(dx*dx) + float64(dy*dy) + float64(dz*dz) // no longer than its arc
			room[n&(Batch-1)] = Hit{i, chord}
			n += below(chord, squared)
		}
		for i := range room[:n] {
			hit := &room[i]
			if x2 := hit.Distance * perDiameterSquared; x2 <= seriesLimit { // arc, spared the call
				hit.Distance = math.Sqrt(hit.Distance) * asinOverX(x2)
			} else {
				hit.Distance = longArc(x2)
			}
		}
	case Trip:
		for i, rest := 0, packed; len(rest) >= 6; i, rest = i+1, rest[6:] {
			room[n&(Batch-1)].Index = i
			n += below(math.Sqrt(squared3(a, rest))+math.Sqrt(squared3(a[3:], rest[3:])), limit)
		}
		for i := range room[:n] {
			room[i].Distance = s.Distance(a, packed[6*room[i].Index:])
		}
	case Matrix:
		from := s.pairs[row(a)]
		for i := 0; len(packed) > 0; i, packed = i+1, packed[s.dims:] {
			distance := from[row(packed)]
			room[n&(Batch-1)] = Hit{i, distance}
			n += below(distance, min(limit, math.MaxFloat64))
		}
	default:
		for i := 0; len(packed) > 0; i, packed = i+1, packed[s.dims:] {
			distance := euclidean(a, packed)
			room[n&(Batch-1)] = Hit{i, distance}
			n += below(distance, limit)
		}
	}
	return room[:n]
}

// below returns 1 if x < y, and otherwise 0. They must not both be infinite.
func below(x, y float64) int { return int(math.Float64bits(x-y) >> 63) }

// Apart returns at most the distance between two places that differ by gap in one coordinate.
func (s *Space) Apart(gap float64) float64 { return float64(gap*(1-1e-9)) - s.slack }
