package detect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"example.com/dyad/schemas"
)

// LocationRef is a set of columns that give a location.
type LocationRef struct {
	Kind schemas.LocationKind
	Refs []Ref // latitude before longitude, and origin before destination

	List     bool // each value is a list: a whole vector, or a latitude and a longitude
	LonFirst bool // such a list has the longitude first

	// OptionalDestination is set for the columns lat, lon, dest_lat and dest_lon in a
	// source that may hold several pools. There, a record without a destination is a geo
	// request, not a broken trip.
	OptionalDestination bool

	Named bool // the two ends of a trip are names of points

	// Halves are the position and the vector of geo+vector, whose Refs are those of both.
	Halves []LocationRef
}

// Names returns the columns as input.location would name them.
func (r *LocationRef) Names() string {
	var names []string
	for _, ref := range r.Refs {
		names = append(names, ref.Name)
	}
	return strings.Join(names, ",")
}

// Note returns the kind of the location, and how it is read where that could be either way.
func (r *LocationRef) Note() string {
	switch {
	case r.Named:
		return "trip between named points"
	case r.List && r.Kind != schemas.Vector && r.LonFirst:
		return string(r.Kind) + ", longitude first"
	case r.List && r.Kind != schemas.Vector:
		return string(r.Kind) + ", latitude first, but for POINT (lon lat)"
	}
	return string(r.Kind)
}

var defaultForms = []string{"lat,lon", "lat,lon,dest_lat,dest_lon", "vector", "point"}

// locations detects the columns of the location. The first finder that gives the
// wanted kind wins. If the source may mix kinds, columns in the default form of any
// other kind follow it as alternatives.
func (c *columns) locations(want schemas.LocationKind, mixed, perRecord bool) ([]LocationRef, error) {
	finders := []struct {
		find  func() (LocationRef, error)
		kinds []schemas.LocationKind
	}{
		{func() (LocationRef, error) { return c.geoOrTrip(want, mixed, !perRecord) }, []schemas.LocationKind{schemas.Geo, schemas.Trip}},
		{c.vector, []schemas.LocationKind{schemas.Vector}},
		{func() (LocationRef, error) { return c.point(want) }, []schemas.LocationKind{schemas.Point}},
		{c.vectorColumns, []schemas.LocationKind{schemas.Vector}},
	}
	var wanted, others []LocationRef
	for _, finder := range finders {
		location, err := finder.find()
		switch suits := wanted == nil && (want == "" || slices.Contains(finder.kinds, want)); {
		case suits && err != nil:
			return nil, err
		case err != nil || location.Refs == nil:
		case suits && (want != schemas.Trip || location.Kind == schemas.Trip):
			wanted = []LocationRef{location}
		case mixed && slices.Contains(defaultForms, strings.ToLower(location.Names())):
			others = append(others, location)
		}
	}
	return append(wanted, others...), nil
}

// splitAxis recognises the key of a latitude or longitude. The qualifier is the rest
// of the key: "pickup" in "pickuplat".
func splitAxis(key string) (isLat bool, qualifier string, ok bool) {
	for i, word := range []string{"latitude", "lat", "longitude", "long", "lon", "lng"} {
		before, after, found := cutLast(key, word)
		if found && (after == "" || before == "" || slices.Contains(neutralWords, after)) {
			qualifier = before + after
			if before == "" && after != "" && tripEnd(qualifier) == unknownEnd {
				continue // a word such as latency or longest
			}
			return i < 2, qualifier, true
		}
	}
	return false, "", false
}

func cutLast(s, sep string) (before, after string, found bool) {
	if i := strings.LastIndex(s, sep); i >= 0 {
		return s[:i], s[i+len(sep):], true
	}
	return s, "", false
}

// neutralWords say nothing about which end of a trip a column is.
var neutralWords = []string{
	"location", "loc", "position", "pos", "coordinates", "coordinate", "coords", "coord", "geo", "gps", "point",
	"centroid", "station", "degrees", "deg", "wgs84",
}

// What a qualifier says about the end of a trip that a column belongs to.
const (
	unknownEnd = iota
	unqualified
	origin
	destination
)

var tripEnds = map[string]int{
	"":       unqualified,
	"pickup": origin, "pick": origin, "pu": origin, "origin": origin, "orig": origin, "o": origin,
	"start": origin, "from": origin, "source": origin, "src": origin, "request": origin,
	"dest": destination, "destination": destination, "dropoff": destination, "drop": destination, "do": destination,
	"d": destination, "end": destination, "to": destination, "dst": destination,
}

func tripEnd(qualifier string) int {
	for _, word := range neutralWords {
		qualifier = strings.Replace(qualifier, word, "", 1)
	}
	return tripEnds[qualifier]
}

// pair finds the latitude whose qualifier ranks best, and the longitude with the same qualifier.
func (c *columns) pair(rank func(qualifier string) int) ([]Ref, error) {
	lat, err := c.best(Location, func(key string) int {
		if isLat, qualifier, ok := splitAxis(key); ok && isLat {
			return rank(qualifier)
		}
		return 0
	})
	if err != nil || !lat.Found() {
		return nil, err
	}
	_, qualifier, _ := splitAxis(c.keys[lat.Column])
	lon, err := c.best(Location, func(key string) int {
		if isLat, other, ok := splitAxis(key); ok && !isLat && other == qualifier {
			return 1
		}
		return 0
	})
	if err != nil || !lon.Found() {
		return nil, err
	}
	return []Ref{lat, lon}, nil
}

// geoOrTrip finds a latitude and longitude, and a destination's if there is one. If
// anyPair, a pair with an unknown qualifier, such as rider_lat and rider_lon, is
// accepted if it is the only one. That is unsafe in JSON, where the next record may
// have driver_lat as well.
func (c *columns) geoOrTrip(want schemas.LocationKind, mixed, anyPair bool) (LocationRef, error) {
	from, err := c.pair(func(qualifier string) int {
		switch e := tripEnd(qualifier); {
		case qualifier == "":
			return 1
		case e == origin:
			return 2
		case e == unqualified:
			return 3
		case e == unknownEnd && anyPair:
			return 4
		}
		return 0
	})
	if err != nil {
		return LocationRef{}, err
	}
	if from == nil {
		return c.geoJSON(want)
	}
	to, err := c.pair(func(qualifier string) int {
		return rankIn("dest")(qualifier) + 2*oneIf(qualifier != "dest" && tripEnd(qualifier) == destination)
	})
	trip := LocationRef{Kind: schemas.Trip, Refs: slices.Concat(from, to)}
	trip.OptionalDestination = mixed && strings.EqualFold(trip.Names(), defaultForms[1])
	switch {
	case want == schemas.Geo && !trip.OptionalDestination || to == nil && err == nil:
		return LocationRef{Kind: schemas.Geo, Refs: from}, nil
	case err != nil:
		return LocationRef{}, err
	}
	return trip, nil
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// geoJSON finds an object with a type and coordinates, which are longitude first.
func (c *columns) geoJSON(want schemas.LocationKind) (LocationRef, error) {
	i, err := c.bestRanked(func(i int) int {
		object, ok := strings.CutSuffix(c.names[i], ".coordinates")
		if e := tripEnd(strings.TrimSuffix(Key(object), "geometry")); !ok || e != unqualified && e != origin {
			return 0
		}
		return oneIf(slices.Contains(c.names, object+".type"))
	})
	if i < 0 {
		if err != nil {
			err = fmt.Errorf("%w the location; choose with input.location", err)
		}
		return LocationRef{}, err
	}
	location := LocationRef{Kind: schemas.Geo, Refs: []Ref{c.ref(i)}, List: true, LonFirst: true}
	for j, name := range c.names {
		if object, ok := strings.CutSuffix(name, ".coordinates"); ok && want != schemas.Geo && len(location.Refs) == 1 && tripEnd(Key(object)) == destination {
			location.Kind = schemas.Trip
			location.Refs = append(location.Refs, c.ref(j))
		}
	}
	return location, nil
}

var rankVectorKey = rankIn("vector", "embedding")

func (c *columns) vector() (LocationRef, error) {
	ref, err := c.best(Location, rankVectorKey)
	if !ref.Found() {
		return LocationRef{}, err
	}
	return LocationRef{Kind: schemas.Vector, Refs: []Ref{ref}, List: true}, nil
}

// vectorColumns finds a vector with a column for each number: x and y, v0, v1 and so on, or a rating.
func (c *columns) vectorColumns() (LocationRef, error) {
	refs, err := c.sequence(rankIn("x", "y", "z"))
	for first := 0; first <= 1 && refs == nil && err == nil; first++ {
		refs, err = c.sequence(func(key string) int {
			stem := strings.TrimRight(key, "0123456789")
			if n, err := strconv.Atoi(key[len(stem):]); err == nil && rankIn("vector", "v", "x")(stem) > 0 {
				return n - first + 1
			}
			return 0
		})
	}
	if refs == nil && err == nil {
		refs, err = c.sequence(func(key string) int { return min(1, rankIn("rating", "elo", "mmr", "skill")(key)) })
	}
	return LocationRef{Kind: schemas.Vector, Refs: refs}, err
}

// sequence returns the columns whose keys have the positions 1, 2 and so on, up to the first gap.
func (c *columns) sequence(position func(key string) int) (refs []Ref, err error) {
	byPosition := map[int][]int{}
	for i, key := range c.keys {
		if p := position(key); p > 0 && !c.taken[i] && !c.parent[i] {
			byPosition[p] = append(byPosition[p], i)
		}
	}
	for found := byPosition[1]; found != nil; found = byPosition[len(refs)+1] {
		if len(found) > 1 {
			return nil, fmt.Errorf("%w the location; choose with input.location", c.tie(found...))
		}
		refs = append(refs, c.ref(found[0]))
	}
	return refs, nil
}

// pointRank ranks the keys of columns that name a zone or station. A pickup's comes
// before an unqualified one, and an ID before a name.
func pointRank(key string) int {
	if key == "point" {
		return 1
	}
	stem, hasID := strings.CutSuffix(key, "id")
	for _, word := range []string{"zone", "location", "station", "point", "cell", "h3", "area", "node"} {
		if qualifier, ok := strings.CutSuffix(stem, word); ok && (tripEnds[qualifier] == origin || tripEnds[qualifier] == unqualified) {
			return 2 + 2*oneIf(qualifier == "") + oneIf(!hasID)
		}
	}
	return 6 * oneIf(tripEnds[key] == origin && len(key) > 2)
}

func (c *columns) point(want schemas.LocationKind) (LocationRef, error) {
	ref, err := c.best(Location, func(key string) int {
		// Unless points are asked for, such a column could as well hold coordinates or an address.
		if want != schemas.Point && key != "point" && !strings.HasSuffix(key, "id") && !strings.HasSuffix(key, "zone") {
			return 0
		}
		return pointRank(key)
	})
	if !ref.Found() {
		return LocationRef{}, err
	}
	return LocationRef{Kind: schemas.Point, Refs: []Ref{ref}}, nil
}

// namedTrip finds the names of a trip's two ends: those of the settings, or else a pickup's zone and one of a destination.
func (c *columns) namedTrip(stated []Ref) ([]LocationRef, error) {
	if len(stated) == 0 {
		from, err := c.point(schemas.Point)
		to, otherErr := c.best(Location, func(key string) int {
			for _, end := range slices.Sorted(maps.Keys(tripEnds)) {
				if rest, ok := strings.CutPrefix(key, end); ok && tripEnds[end] == destination && pointRank("origin"+rest) > 0 {
					return pointRank("origin" + rest)
				}
			}
			return 0
		})
		if stated = append(slices.Clip(from.Refs), to); len(stated) < 2 || !to.Found() {
			return nil, cmp.Or(err, otherErr)
		}
	}
	if !allFound(stated) {
		return nil, nil
	}
	return []LocationRef{{Kind: schemas.Trip, Refs: stated, Named: true}}, nil
}

// halfLocation returns the first of the stated columns that is there, or else a lone latitude or longitude.
func (c *columns) halfLocation(stated []Ref) Ref {
	if i := slices.IndexFunc(stated, func(r Ref) bool { return r.Found() }); i >= 0 {
		return stated[i]
	}
	for i, key := range c.keys {
		if _, qualifier, isAxis := splitAxis(key); isAxis && len(stated) == 0 && tripEnd(qualifier) != unknownEnd {
			return c.ref(i)
		}
	}
	return Ref{}
}
