// Package space measures distances between locations, and bounds them over
// boxes so that an index can skip what is far away.
//
// Products are wrapped in float64() so that no architecture fuses them with a
// following sum. A run then replays bit for bit on another machine.
package space

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"example.com/dyad/schemas"
)

// Kind is a way of measuring distance: the setting space.kind.
type Kind string

// The kinds of space.
const (
	Geo    Kind = "geo"
	Trip   Kind = "trip"
	Vector Kind = "vector"
	Matrix Kind = "matrix"

	GeoVector Kind = "geo+vector"
)

// MaxDims is the length of the longest vector.
const MaxDims = 1024

// maxCoordinate keeps the sum of squared differences finite.
const maxCoordinate = 1e100

// Place is a location in the coordinates that its [Space] computes with. In a geo space
// they are x, y and z in metres from the centre of the Earth, and a trip has two such
// positions. A vector is multiplied by its weights. In geo+vector a position comes first, and the
// vector is scaled to metres. For a matrix, see landmarks. A slice may go on after its place.
type Place []float64

// Space is a distance function. It is immutable, and safe for concurrent use.
type Space struct {
	kind           Kind
	dims           int              // of a Place
	weights        []float64        // of a vector's coordinates; nil means all 1
	vectorAt       int              // where in a Place the vector starts
	vectorScale    float64          // multiplies the whole vector, if it is not 0
	normalize      bool             // vectors are first scaled to length 1
	named          map[string]Place // nil unless locations are names
	pairs          []float64        // a matrix's distances, made symmetric, by pairIndex; +Inf where one is missing
	roundingMargin float64          // exceeds the rounding error of a matrix's coordinates; otherwise 0
}

// NewGeo returns the space of great-circle metres.
func NewGeo() *Space { return &Space{kind: Geo, dims: 3} }

// NewTrip returns the space of metres between origins plus metres between destinations.
func NewTrip() *Space { return &Space{kind: Trip, dims: 6} }

// NewVector returns a Euclidean space. Each coordinate is multiplied by its
// weight, if there are any.
func NewVector(dims int, weights []float64) *Space {
	return &Space{kind: Vector, dims: dims, weights: weights}
}

// NewGeoVector returns the space of great-circle metres plus the distance between
// vectors, of which one unit counts as so many metres.
func NewGeoVector(vectorDims int, weights []float64, metresPerUnit float64) *Space {
	return &Space{kind: GeoVector, dims: positionDims + vectorDims, weights: weights, vectorAt: positionDims, vectorScale: metresPerUnit}
}

const positionDims = 3

// VectorDims returns the length of the vectors in a space whose places have so many coordinates.
func VectorDims(kind Kind, dims int) int {
	if kind == GeoVector {
		return dims - positionDims
	}
	return dims
}

// Normalized returns a copy of s that scales each vector to length 1, before any weights.
func (s *Space) Normalized() *Space {
	normalized := *s
	normalized.normalize = true
	return &normalized
}

// WithPoints returns a copy of s whose locations are the names of the given points. If
// some points fail [Space.Check], the error is about the first by name, so that it is
// the same on every run.
func (s *Space) WithPoints(points map[string]schemas.Location) (*Space, error) {
	named := *s
	named.named = make(map[string]Place, len(points))
	for _, name := range slices.Sorted(maps.Keys(points)) {
		location := points[name]
		if cause := s.Check(&location); cause != nil {
			return nil, fmt.Errorf("point %q: %s", name, cause.Detail)
		}
		named.named[name] = s.Place(nil, &location)
	}
	return &named, nil
}

// Kind returns the kind of the space.
func (s *Space) Kind() Kind { return s.kind }

// Dims returns the length of a Place.
func (s *Space) Dims() int { return s.dims }

// OnEarth reports whether [Space.Ground] is in metres.
func (s *Space) OnEarth() bool { return s.kind == Geo || s.kind == Trip || s.kind == GeoVector }

// wideDims is the length from which a box around vectors is too loose to be worth keeping.
const wideDims = 32

// Wide reports whether places have a long vector, such as an embedding. Boxes leave it
// out, and a [VectorStore] searches it.
func (s *Space) Wide() bool {
	return (s.kind == Vector || s.kind == GeoVector) && s.dims-s.vectorAt >= wideDims
}

// BoxDims returns how many coordinates of a place, from the first, [Space.Bound] reads.
func (s *Space) BoxDims() int {
	if s.Wide() {
		return s.vectorAt
	}
	return s.dims
}

// GroundDims returns how many coordinates of a place, from the first, [Space.Ground] reads.
func (s *Space) GroundDims() int { return cmp.Or(s.vectorAt, s.dims) }

// Named reports whether locations are names.
func (s *Space) Named() bool { return s.named != nil }

// Place appends the coordinates of a location that passed [Space.Check] to dst.
func (s *Space) Place(dst Place, l *schemas.Location) Place {
	switch {
	case s.named != nil:
		return append(dst, s.named[l.Point]...)
	case s.kind == Geo:
		return appendOnEarth(dst, l.Lat, l.Lon)
	case s.kind == Trip:
		return appendOnEarth(appendOnEarth(dst, l.Lat, l.Lon), l.DestLat, l.DestLon)
	case s.kind == GeoVector:
		dst = appendOnEarth(dst, l.Lat, l.Lon)
	}
	return s.appendVector(dst, l.Vector)
}

// Distance returns the distance between two places in units of the space. It
// is symmetric, and +Inf where a matrix has no distance.
func (s *Space) Distance(a, b Place) float64 {
	switch s.kind {
	case Geo:
		return arc(squared3(a, b))
	case Trip:
		return arc(squared3(a, b)) + arc(squared3(a[3:], b[3:]))
	case Matrix:
		return s.pairs[pairIndex(row(a), row(b))]
	case GeoVector:
		return arc(squared3(a, b)) + math.Sqrt(squared(a[positionDims:s.dims], b[positionDims:]))
	}
	if s.dims < wideDims {
		return math.Sqrt(addSquares(0, a[:s.dims], b))
	}
	return math.Sqrt(squared(a[:s.dims], b))
}

// Ground returns the part of the distance that limits apply to, and that outcomes report:
// the metres in geo+vector, and otherwise all of it.
func (s *Space) Ground(a, b Place) float64 {
	if s.kind == GeoVector {
		return arc(squared3(a, b))
	}
	return s.Distance(a, b)
}

// Bound returns a lower bound on the distance from a to any place in the box with
// corners lo and hi. Unless the space is wide, it is the exact distance if the box is a single place.
func (s *Space) Bound(a, lo, hi Place) float64 {
	switch s.kind {
	case Geo:
		return arc(gapSquared3(a, lo, hi))
	case Trip:
		return arc(gapSquared3(a, lo, hi)) + arc(gapSquared3(a[3:], lo[3:], hi[3:]))
	case Matrix:
		return s.matrixBound(a, lo, hi)
	case GeoVector:
		end := s.BoxDims()
		return arc(gapSquared3(a, lo, hi)) + math.Sqrt(gapSquared(a[positionDims:end], lo[positionDims:], hi[positionDims:]))
	}
	if s.dims >= wideDims {
		return 0
	}
	return math.Sqrt(gapSquared(a[:s.dims], lo, hi))
}

func gapSquared(a, lo, hi Place) (sum float64) {
	for i, x := range a {
		d := gap(x, lo[i], hi[i])
		sum += float64(d * d)
	}
	return sum
}

func squared3(a, b Place) float64 {
	z, y, x := a[2]-b[2], a[1]-b[1], a[0]-b[0]
	return float64(x*x) + float64(y*y) + float64(z*z)
}

func gapSquared3(a, lo, hi Place) float64 {
	z, y, x := gap(a[2], lo[2], hi[2]), gap(a[1], lo[1], hi[1]), gap(a[0], lo[0], hi[0])
	return float64(x*x) + float64(y*y) + float64(z*z)
}

// gap returns how far x lies outside [lo, hi]. It has no branch to mispredict:
// d + |d| is 2d for a positive d, and otherwise 0.
func gap(x, lo, hi float64) float64 {
	below, above := lo-x, x-hi
	return ((below + math.Abs(below)) + (above + math.Abs(above))) / 2
}
