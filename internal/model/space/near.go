package space

import (
	"math"
)

// Norm is a simple formula over the coordinates that boxes cover. It is never above the distance by more than Margin.
type Norm struct {
	// It is the straight-line length of the First so many differences, plus that of the Second so many.
	First, Second int
	Widest        bool // it is the largest of the First differences instead
	Margin        float64
}

// Norm returns the norm of the space. On Earth it measures chords, which are never longer than their arcs.
func (s *Space) Norm() Norm {
	switch s.kind {
	case Matrix:
		return Norm{First: s.dims, Widest: true, Margin: s.roundingMargin}
	case Vector:
		return Norm{First: s.BoxDims()}
	}
	return Norm{First: positionDims, Second: s.BoxDims() - positionDims}
}

// Batch is the most places that [Space.Near] takes at once.
const Batch = 64

// Hit is a place that [Space.Near] found: its index among those given, and its exact
// distance.
type Hit struct {
	Index    int
	Distance float64
}

// Near measures how far from a the chosen places are, and may leave out those that are not below limit. Place i starts at
// packed[i*stride]. In a wide space the distances lack the long vector. The result is a slice of buf.
func (s *Space) Near(a Place, packed []float64, stride int, chosen []uint16, limit float64, buf *[Batch]Hit) []Hit {
	hits := buf[:len(chosen)]
	switch {
	case s.kind == Geo || s.kind == GeoVector && s.Wide():
		onEarth(a, packed, stride, chosen, hits)
		return hits
	case s.Wide():
		for n, i := range chosen {
			hits[n] = Hit{Index: int(i)}
		}
		return hits
	}
	count, limit := uint64(0), min(limit, math.MaxFloat64)
	for _, i := range chosen {
		distance := s.Distance(a, packed[int(i)*stride:])
		hits[count] = Hit{int(i), distance}
		count += math.Float64bits(distance-limit) >> 63 // the sign bit, since a processor could not predict a branch
	}
	return hits[:count]
}

// onEarth is Near for a position, the common case, with the distance inlined.
func onEarth(a Place, packed []float64, stride int, chosen []uint16, hits []Hit) {
	x, y, z := a[0], a[1], a[2]
	for n := range hits {
		i := int(chosen[n])
		b := (*[3]float64)(packed[i*stride:])
		dx, dy, dz := x-b[0], y-b[1], z-b[2]
		chordSquared := float64(dx*dx) + float64(dy*dy) + float64(dz*dz)
		if x2 := chordSquared * perDiameterSquared; x2 <= seriesLimit {
			hits[n] = Hit{i, math.Sqrt(chordSquared) * asinOverX(x2)}
		} else {
			hits[n] = Hit{i, longArc(x2)}
		}
	}
}

// Apart returns a lower bound on the distance between two places that differ by gap in
// one coordinate.
func (s *Space) Apart(gap float64) float64 { return float64(gap*(1-1e-9)) - s.roundingMargin }
