package detect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// statedLocation works out how the columns that input.location names form a location.
func (c *columns) statedLocation(refs []Ref, want schemas.LocationKind) (LocationRef, error) {
	refs = c.expand(refs)
	first := refs[0].Name
	lonFirst := strings.HasSuffix(first, ".coordinates") || slices.ContainsFunc([]string{"lonlat", "lnglat", "longlat"},
		func(s string) bool { return strings.Contains(Key(first), s) })
	paired := arePairs(refs)

	kind := cmp.Or(want, kindOf(refs, paired, lonFirst))
	location := LocationRef{Kind: kind, Refs: refs, LonFirst: lonFirst}
	switch n := len(refs); {
	case kind == schemas.Vector:
		location.List = n == 1 && rankVectorKey(Key(first)) > 0
	case kind == schemas.Geo && (n == 1 || n == 2 && lonFirst):
		location.Refs = refs[:1]
		location.List = true
	case kind == schemas.Geo && (n == 2 || n == 4):
		location.Refs = refs[:2]
	case kind == schemas.Trip && n == 2 && !paired:
		location.List = true
	case kind == schemas.Trip && n == 4, kind == schemas.Point && n == 1:
	default:
		needs := map[schemas.LocationKind]string{
			schemas.Geo: "a latitude and a longitude", schemas.Point: "one name, or two for a trip if space.points has latitudes and longitudes",
			schemas.Trip: "the latitude and longitude of the origin and then of the destination",
		}
		return location, fmt.Errorf("input.location names %s, but a %s location is %s", location.Names(), kind, needs[kind])
	}
	return location, nil
}

// kindOf tells the kind of a stated location from the names of its columns.
func kindOf(refs []Ref, paired, lonFirst bool) schemas.LocationKind {
	key := Key(refs[0].Name)
	packed := !paired && (lonFirst || strings.Contains(key, "latl"))
	switch n := len(refs); {
	case paired && n == 4, packed && n == 2:
		return schemas.Trip
	case paired, packed:
		return schemas.Geo
	case n == 1 && pointRank(key) > 0 && !strings.HasSuffix(key, "location"):
		return schemas.Point
	}
	return schemas.Vector
}

// expand replaces an object by the latitude and longitude, or GeoJSON coordinates, among its members.
func (c *columns) expand(refs []Ref) (expanded []Ref) {
	for _, ref := range refs {
		n := len(expanded)
		for i, name := range c.names {
			member, ok := strings.CutPrefix(name, ref.Name+".")
			if _, qualifier, isAxis := splitAxis(Key(member)); ok && c.parent[ref.Column] && (isAxis && qualifier == "" || member == "coordinates") {
				expanded = append(expanded, c.ref(i))
			}
		}
		if len(expanded) == n {
			expanded = append(expanded, ref)
		} else if members := expanded[n:]; arePairs(members) && !isLatitude(members[0]) { // nobody has stated their order
			slices.Reverse(members)
		}
	}
	return expanded
}

// arePairs reports whether refs are named as one or two pairs of a latitude and a longitude, in either order.
func arePairs(refs []Ref) bool {
	if len(refs) != 2 && len(refs) != 4 {
		return false
	}
	for pair := range slices.Chunk(refs, 2) {
		aIsLat, _, a := splitAxis(Key(pair[0].Name))
		bIsLat, _, b := splitAxis(Key(pair[1].Name))
		if !a || !b || aIsLat == bIsLat {
			return false
		}
	}
	return true
}

func isLatitude(ref Ref) bool {
	isLat, _, _ := splitAxis(Key(ref.Name))
	return isLat
}

// doubts returns the warnings about a stated location whose names suggest another reading. It is read as stated all the same.
func doubts(l *LocationRef, want schemas.LocationKind) (warnings []string) {
	if l.Kind != schemas.Vector && arePairs(l.Refs) {
		byName := LocationRef{Refs: slices.Clone(l.Refs)}
		for pair := range slices.Chunk(byName.Refs, 2) {
			if !isLatitude(pair[0]) {
				slices.Reverse(pair)
			}
		}
		if byName.Names() != l.Names() {
			warnings = append(warnings, fmt.Sprintf("input.location is read as stated, with each latitude before its longitude, though the names %s say otherwise; "+
				"if the names are right, set input.location=%s", values.Quote(l.Names()), byName.Names()))
		}
	}
	// A column called location may as well hold a list of numbers.
	if name := l.Refs[0].Name; l.Kind == schemas.Vector && want == "" && NamesAnID(name) && Key(name) != "location" && !strings.Contains(name, ".") {
		warnings = append(warnings, values.Quote(name)+" "+NumberedPointsWarning)
	}
	return warnings
}

// NumberedPointsWarning follows the name of a location that looks like an identifier.
const NumberedPointsWarning = "is read as a number, so a distance is the difference of two; if it names places, say where they are " +
	"with space.points or space.matrix, and if not, set space.kind=vector"
