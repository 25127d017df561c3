package spacefile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/profile"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// This file decides which columns of a file of points are the name and the coordinates.

func hasNumber(names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		_, err := strconv.ParseFloat(strings.Replace(name, ",", ".", 1), 64)
		return err == nil
	})
}

// isHeader refuses rows with numbers, so that a point called origin or station is
// not taken for the header.
func (p *points) isHeader(names []string) bool {
	if p.layout.Columns != nil {
		_, err := p.statedColumns(names)
		return err == nil
	}
	name, position, err := detect.Points(names)
	return len(names) > 1 && !hasNumber(names) && (err != nil || position != nil || len(name) > 1 || len(name) == 1 && detect.Key(name[0].Name) != "name")
}

func (p *points) statedColumns(names []string) (refs []detect.Ref, _ error) {
	if len(p.layout.Columns) < 2 {
		return nil, errors.New("space.point_columns needs the name and then the coordinates, as in id,lat,lon")
	}
	for _, name := range p.layout.Columns {
		ref, err := detect.Lookup(name, names)
		if err != nil {
			return nil, fmt.Errorf("space.point_columns: %w", err)
		}
		refs = append(refs, ref)
	}
	return refs, nil
}

func (p *points) onEarth() bool { return p.layout.Kind == schemas.Geo || p.layout.Kind == schemas.Trip }

func (p *points) start(s *fileState) error {
	*p = points{fileState: s, layout: p.layout, kind: schemas.Vector}
	if p.layout.Columns == nil {
		return p.detectColumns()
	}
	refs, err := p.statedColumns(s.columns)
	if err != nil {
		return err
	}
	p.nameColumn = refs[0].Column
	for _, ref := range refs[1:] {
		p.axes = append(p.axes, &axis{index: ref.Column})
	}
	if len(refs) == 3 && (p.onEarth() || p.layout.Kind == "" && detect.IsAngle(refs[1].Name) && detect.IsAngle(refs[2].Name)) {
		p.kind = schemas.Geo
		if pairs := detect.AnglePairs([]string{refs[1].Name, refs[2].Name}); len(pairs) > 0 && pairs[0].Lat == 1 {
			p.doubt = fmt.Sprintf("space.point_columns is read as stated, with %s as the latitude; if that is the longitude, exchange the two", values.Quote(refs[1].Name))
		}
	}
	return nil
}

func (p *points) detectColumns() error {
	name, position, err := detect.Points(p.columns)
	if err != nil {
		return err
	}
	if len(name) > 0 { // otherwise it is the first column
		p.nameColumn = name[0].Column
	}
	if len(name) > 1 && p.nameColumn > 0 {
		return fmt.Errorf("both %s and %s could hold the names; set space.point_columns to the name and then the coordinates", values.Quote(name[0].Name), values.Quote(name[1].Name))
	} else if len(name) > 1 {
		p.doubt = fmt.Sprintf("the names are taken from the first column, %s, though %s fits too; space.point_columns chooses", values.Quote(name[0].Name), values.Quote(name[1].Name))
	}
	for _, ref := range position {
		if ref.Column == p.nameColumn {
			return fmt.Errorf("no column of names was found among %s; call it point", detect.List(p.columns))
		}
		p.kind, p.axes = schemas.Geo, append(p.axes, &axis{index: ref.Column})
	}
	if position != nil {
		return nil
	}
	if hasNumber(p.columns) && (len(name) == 0 || detect.Key(name[0].Name) != "point") {
		return errors.New("the first row holds numbers; add a header, such as point,x,y")
	}
	for i, column := range p.columns {
		if detect.IsAngle(column) {
			return fmt.Errorf("column %s is half of a position; call the two columns lat and lon, or name them in space.point_columns", values.Quote(column))
		}
		if i != p.nameColumn && !detect.IsLabel(column) {
			p.axes = append(p.axes, &axis{index: i})
		}
	}
	return nil
}

// orderAxes settles, once the values are known, the columns of numbers that were not named as a latitude and
// a longitude. Those called x_coord and y_coord or the like are a position if they hold degrees. A plain x and y
// are one only if the space says so.
func (p *points) orderAxes() {
	var names []string
	for _, a := range p.axes {
		names = append(names, p.columns[a.index])
	}
	for _, pair := range detect.AnglePairs(names) {
		lat, lon := p.axes[pair.Lat], p.axes[pair.Lon]
		degrees := p.layout.Kind == "" && space.LookLikeDegrees(lat.values, lon.values)
		if p.onEarth() || degrees && detect.Key(names[pair.Lat]) != "y" {
			p.kind, p.axes = schemas.Geo, []*axis{lat, lon}
			p.doubt = strings.TrimPrefix(p.doubt+fmt.Sprintf("; %s is taken as the latitude and %s as the longitude", values.Quote(names[pair.Lat]), values.Quote(names[pair.Lon])), "; ")
			return
		} else if degrees {
			p.doubt = "x and y look like degrees, but are read as a plain vector; for metres on Earth, add " + profile.Flag("space.kind", "geo") + ", and otherwise set it to vector"
		}
	}
	// As in a log, x comes before y and z wherever it stands.
	key := func(a *axis) string { return detect.Key(p.columns[a.index]) }
	if !slices.ContainsFunc(p.axes, func(a *axis) bool { return !slices.Contains([]string{"x", "y", "z"}, key(a)) }) {
		slices.SortStableFunc(p.axes, func(a, b *axis) int { return strings.Compare(key(a), key(b)) })
	}
}

// checkStatedAxes takes two stated columns that hold degrees for a position, if their names agree that the first is the latitude.
func (p *points) checkStatedAxes() {
	first, second := p.axes[0], p.axes[1]
	pairs := detect.AnglePairs([]string{p.columns[first.index], p.columns[second.index]})
	switch degrees := space.LookLikeDegrees(first.values, second.values); {
	case degrees && len(pairs) > 0 && pairs[0].Lat == 0:
		p.kind = schemas.Geo
	case degrees || space.LookLikeDegrees(second.values, first.values):
		p.doubt = "the coordinates look like degrees, but are read as a plain vector; for metres on Earth, set space.kind=geo and " +
			"put the latitude first in space.point_columns; otherwise set space.kind=vector"
	}
}
