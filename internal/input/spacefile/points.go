package spacefile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"example.com/dyad/ingest"
	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// PointLayout is what the settings say of a file of points. What is empty is detected.
type PointLayout struct {
	Columns []string             // the name, and then the coordinates
	Kind    schemas.LocationKind // of the space
}

// ReadPoints reads named points. They are geo if the file has a latitude and a
// longitude, and otherwise vectors of all its columns of numbers. A point with
// no coordinates at all is left out, with a warning.
func ReadPoints(path string, layout PointLayout, s ingest.Settings, log zerolog.Logger) (map[string]schemas.Location, error) {
	p := points{layout: layout}
	if err := read(path, s, log, &p); err != nil {
		return nil, err
	}
	locations, blank, err := p.locations()
	if err != nil {
		return nil, fmt.Errorf("%s%w", path, err)
	}
	var used []string
	for _, c := range p.axes {
		used = append(used, p.columns[c.index])
	}
	log.Info().Str("source", path).Int("points", len(locations)).Str("name", p.columns[p.nameColumn]).
		Str(string(p.kind), strings.Join(used, ",")).Msg("read the points")
	if p.doubt != "" {
		log.Warn().Str("source", path).Msg(p.doubt)
	}
	if len(blank) > 0 {
		log.Warn().Str("source", path).Int("count", len(blank)).
			Msgf("left out the points %s, which have no coordinates; requests there are rejected", detect.List(blank))
	}
	return locations, nil
}

type points struct {
	*fileState
	layout     PointLayout
	doubt      string // about how the columns were read, for a warning
	kind       schemas.LocationKind
	nameColumn int
	names      []string
	axes       []*axis
}

// axis is a column that may hold a coordinate.
type axis struct {
	index   int
	values  []float64     // by row
	errs    map[int]error // for each row without a number: why, or nil if the cell is blank
	numbers int           // rows that have a number
}

func (p *points) row(cells []values.Raw) error {
	name, err := p.name(cells[p.nameColumn])
	if err != nil {
		return err
	}
	parse := p.numbers.Float
	if p.kind == schemas.Geo {
		parse = p.numbers.Degrees
	}
	for _, a := range p.axes {
		x, err := p.number(parse, cells, a.index)
		a.values = append(a.values, x)
		if err == nil {
			a.numbers++
			continue
		}
		if a.errs == nil {
			a.errs = map[int]error{}
		}
		if cells[a.index].Missing() {
			err = nil
		}
		a.errs[len(p.names)] = err
	}
	p.names = append(p.names, name)
	return nil
}

// locations drops the columns of text and builds each point from the rest. It lists
// the points without any coordinates in blank. The text of an error is meant to
// follow the file's name directly.
func (p *points) locations() (locations map[string]schemas.Location, blank []string, _ error) {
	if p.kind == schemas.Vector && p.layout.Columns == nil {
		// A column with more words than numbers is text. In any other column, a word is an error.
		p.axes = slices.DeleteFunc(p.axes, func(a *axis) bool {
			words := slices.DeleteFunc(slices.Collect(maps.Values(a.errs)), func(err error) bool { return err == nil })
			return a.numbers == 0 || a.numbers < len(words)
		})
	}
	if p.kind == schemas.Vector && p.layout.Columns == nil {
		p.orderAxes()
	} else if p.kind == schemas.Vector && p.layout.Kind == "" && len(p.axes) == 2 {
		p.checkStatedAxes()
	}
	locations = map[string]schemas.Location{}
	for row, name := range p.names {
		l, err := p.location(row)
		switch {
		case err != nil:
			return nil, nil, fmt.Errorf(" line %d: %w", p.lines[name], err)
		case l.Kind == "":
			blank = append(blank, name)
		default:
			locations[name] = l
		}
	}
	if len(locations) == 0 {
		return nil, nil, fmt.Errorf(": no coordinates were found in %s; give lat and lon, or columns of numbers, or name them in space.point_columns", detect.List(p.columns))
	}
	return locations, blank, nil
}

// location returns the point of a row. Its Kind is empty if all its coordinates are blank.
func (p *points) location(row int) (l schemas.Location, _ error) {
	var blankColumn string
	for _, a := range p.axes {
		switch err, failed := a.errs[row]; {
		case err != nil:
			return l, err
		case failed:
			blankColumn = p.columns[a.index]
		default:
			l.Vector = append(l.Vector, a.values[row])
		}
	}
	switch {
	case l.Vector == nil:
		return l, nil
	case len(l.Vector) < len(p.axes):
		return l, fmt.Errorf("column %s has no number; fill it in, or remove the row", values.Quote(blankColumn))
	case p.kind == schemas.Geo:
		l = schemas.Location{Lat: l.Vector[0], Lon: l.Vector[1]}
	}
	l.Kind = p.kind
	if cause := space.CheckAlone(&l); cause != nil {
		return l, errors.New(cause.Detail)
	}
	return l, nil
}
