package ingest

import (
	"slices"
	"unicode/utf8"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/internal/model/reject"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/schemas"
)

// plainTable is the commonest kind of large log: a table of requests alone, with a column for the time
// and one for each degree. Its rows take a shortcut through the interpreter, which leaves every unusual
// value to the steps that all other records take. So the result is the same.
type plainTable struct {
	id, pool, time int // columns; -1 if there is none
	kind           schemas.LocationKind
	degrees        []int
}

// plainTableOf returns nil unless the rows of a layout may take the shortcut.
func (in *interpreter) plainTableOf(l *detect.Layout) *plainTable {
	if in.fixedPool != nil || in.fixedSide != nil || in.cancelledIDs != nil || l.CloudEvent || l.Operation.Found() || l.Fields[detect.Type].Found() ||
		l.Date.Found() || !l.Fields[detect.Time].Found() || len(l.Attributes)+len(l.Requires) > 0 || len(l.Locations) == 0 ||
		slices.ContainsFunc(l.Refs(), func(ref detect.Ref) bool { return ref.Inner != nil }) {
		return nil
	}
	where := &l.Locations[0]
	if where.Kind != schemas.Geo && where.Kind != schemas.Trip || where.List || where.Named {
		return nil
	}
	column := func(f detect.Field) int {
		if !l.Fields[f].Found() {
			return -1
		}
		return l.Fields[f].Column
	}
	if column(detect.ID) < 0 && in.needsID(typeRequest) {
		return nil
	}
	p := &plainTable{id: column(detect.ID), pool: column(detect.Pool), time: column(detect.Time), kind: where.Kind}
	for _, ref := range where.Refs {
		p.degrees = append(p.degrees, ref.Column)
	}
	return p
}

// interpretPlain is interpret for a row of a plain table.
func (in *interpreter) interpretPlain(p *plainTable) (schemas.Time, *reject.Cause) {
	cells := in.cells
	if p.id >= 0 && !isPlainName(&cells[p.id]) || p.pool >= 0 && !isPlainName(&cells[p.pool]) {
		return in.interpret(noTime)
	}
	if p.id >= 0 {
		in.observed.withID++
		in.out.text(tagID, cells[p.id].Text)
	}
	if p.pool >= 0 {
		in.out.text(tagPool, cells[p.pool].Text)
	}
	in.identityEnd = len(in.out)

	var cause *reject.Cause
	t, ok := in.times.ISO(cells[p.time].Text)
	if !ok {
		t, cause = in.time(typeRequest, noTime)
	}
	if cause == nil && !in.packDegrees(p) {
		cause = in.packFirstLocation(typeRequest)
	}
	if cause == nil && len(in.layout.Extras) > 0 {
		cause = in.packExtras(typeRequest)
	}
	return t, cause
}

// isPlainName reports whether a value is text in ASCII that cannot be a number which a spreadsheet has rounded.
func isPlainName(v *values.Raw) bool {
	var all byte
	for _, c := range v.Text {
		all |= c
	}
	return all < utf8.RuneSelf && v.Kind != values.Literal && (len(v.Text) == 1 || len(v.Text) > 1 && v.Text[1] != '.')
}

// packDegrees packs the location, and reports true, if nothing is missing from it or wrong with it.
func (in *interpreter) packDegrees(p *plainTable) bool {
	var xs [4]float64
	for i, column := range p.degrees {
		var err error
		if xs[i], err = in.numbers.Degrees(in.cells[column]); err != nil {
			return false
		}
	}
	l := &in.location
	l.Kind, l.Lat, l.Lon, l.DestLat, l.DestLon = p.kind, xs[0], xs[1], xs[2], xs[3]
	if space.CheckAlone(l) != nil {
		return false
	}
	in.out.coordinates(l)
	return true
}
