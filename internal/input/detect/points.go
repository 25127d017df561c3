package detect

import (
	"errors"
	"fmt"
	"slices"

	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// Points finds the columns of a file of points: those that fit the name best, and a latitude and longitude if it has them.
func Points(names []string) (name, position []Ref, err error) {
	c := newColumns(names)
	best, err := c.best(Location, func(key string) int {
		if r := rankIn("id", "name", "code", "label")(key); r > 0 {
			return 10 + r
		}
		return pointRank(key)
	})
	if tie, tied := errors.AsType[*Tie](err); tied {
		for _, column := range tie.Names {
			name = append(name, c.ref(slices.Index(names, column)))
		}
	} else if best.Found() {
		name = []Ref{best}
	}
	location, err := c.geoOrTrip(schemas.Geo, false, true)
	if err != nil {
		return name, nil, errors.New("several columns could hold the position; set space.point_columns to the name, the latitude and the longitude")
	}
	if location.List {
		return name, nil, nil
	}
	return name, location.Refs, nil
}

// Lookup finds the column that a setting names, as written or in any letter case and punctuation.
func Lookup(name string, names []string) (Ref, error) {
	ref, err := newColumns(names).lookup(name)
	if err == nil && (!ref.Found() || ref.Inner != nil) {
		err = fmt.Errorf("there is no %s; %s", values.Quote(name), Suggest(name, names))
	}
	return ref, err
}

// IsAngle reports whether a name is plainly that of a latitude or a longitude.
func IsAngle(name string) bool {
	_, qualifier, ok := splitAxis(Key(name))
	return ok && tripEnd(qualifier) != unknownEnd
}

// IsLabel reports whether a column holds no coordinate even if it holds
// numbers: an identifier, or the unnamed index of a data frame.
func IsLabel(name string) bool {
	key := Key(name)
	return pointRank(key) > 0 || rankIn("", "id", "name", "code", "label", "index", "unnamed0", "indexlevel0", "objectid", "fid")(key) > 0
}
