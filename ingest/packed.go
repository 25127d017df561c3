package ingest

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"time"

	"example.com/dyad/internal/model/reject"
	"example.com/dyad/schemas"
)

// packed is an event or a reject, without its time and position: a series of
// tags, each with its value. A geo request takes 17 bytes where an Event takes
// some 300, which is what lets millions be sorted in memory. It is never stored
// beyond the life of the process.
type packed []byte

type tag byte

const (
	// Followed by a length and that many bytes.
	tagID tag = iota
	tagPool
	tagUser
	tagSide
	tagSeeks // once for each item
	tagAvoid
	tagData
	tagAttributes
	tagRequires
	tagPoint
	tagVector
	tagReason // starts a reject: only an ID and a pool may precede it, and tagDetail and tagRecord follow
	tagDetail
	tagRecord

	// Followed by a fixed number of bytes.
	tagType      // a recordType
	tagEmptyList // the tag of the list
	tagMaxWait
	tagSeats
	tagPriority
	tagAttempt
	tagWaitingSince
	tagOrigin
	tagDestination
)

func (p *packed) text(t tag, text []byte) {
	*p = append(binary.AppendUvarint(append(*p, byte(t)), uint64(len(text))), text...)
}

func (p *packed) number(t tag, bits uint64) {
	*p = binary.LittleEndian.AppendUint64(append(*p, byte(t)), bits)
}

func (p *packed) position(t tag, lat, lon float64) {
	const size = 1 + 2*8
	longer := slices.Grow(*p, size)[:len(*p)+size]
	added := (*[size]byte)(longer[len(*p):])
	added[0] = byte(t)
	binary.LittleEndian.PutUint64(added[1:], math.Float64bits(lat))
	binary.LittleEndian.PutUint64(added[9:], math.Float64bits(lon))
	*p = longer
}

func (p *packed) coordinates(l *schemas.Location) {
	if l.OnEarth() {
		p.position(tagOrigin, l.Lat, l.Lon)
	}
	switch l.Kind {
	case schemas.Trip:
		p.position(tagDestination, l.DestLat, l.DestLon)
	case schemas.Vector, schemas.GeoVector:
		*p = binary.AppendUvarint(append(*p, byte(tagVector)), uint64(8*len(l.Vector)))
		for _, x := range l.Vector {
			*p = binary.LittleEndian.AppendUint64(*p, math.Float64bits(x))
		}
	}
}

func (p *packed) reject(cause *reject.Cause, record []byte) {
	p.text(tagReason, []byte(cause.Reason))
	p.text(tagDetail, []byte(strings.ToValidUTF8(cause.Detail, "\ufffd")))
	p.text(tagRecord, record[:min(len(record), schemas.MaxRejectBytes)])
}

// cutText splits off a length and that many bytes. The tag must already be consumed.
func (p packed) cutText() (text []byte, rest packed) {
	n, size := uint64(p[0]), 1
	if n >= 0x80 {
		n, size = binary.Uvarint(p)
	}
	return p[size:][:n], p[size:][n:]
}

func floatAt(b []byte, i int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
}

// unpacker turns packed records into events and rejects. To save allocations, it
// cuts their strings and slices from shared chunks. The chunks are small, because
// one waiting request keeps a whole chunk alive.
type unpacker struct {
	text    strings.Builder
	numbers []float64
	names   []string
	pool    string // the last pool's name, which the next event can usually share
}

const chunkBytes = 512

func (u *unpacker) string(b []byte) string {
	if len(b) > chunkBytes/4 {
		return string(b)
	}
	if u.text.Cap()-u.text.Len() < len(b) {
		u.text.Reset()
		u.text.Grow(chunkBytes)
	}
	u.text.Write(b)
	return u.text.String()[u.text.Len()-len(b):]
}

// allocate cuts n items from the chunk, after replacing the chunk if it has too few.
func allocate[T any](chunk *[]T, n int) (items []T) {
	if len(*chunk) < n {
		*chunk = make([]T, max(n, chunkBytes/16))
	}
	items, *chunk = (*chunk)[:n:n], (*chunk)[n:]
	return items
}

// unpack appends one row to b. It returns the event, or nil for a reject.
func (u *unpacker) unpack(p packed, t schemas.Time, at schemas.Position, b *schemas.Batch) *schemas.Event {
	b.Events = append(b.Events, schemas.Event{})
	e := &b.Events[len(b.Events)-1]
	e.Type = schemas.Request
	e.Time = t
	e.Position = at
	for l := &e.Location; len(p) > 0; {
		switch tag, rest := tag(p[0]), p[1:]; tag {
		case tagOrigin:
			l.Kind = schemas.Geo
			l.Lat = floatAt(rest, 0)
			l.Lon = floatAt(rest, 1)
			p = rest[16:]
		case tagDestination:
			l.Kind = schemas.Trip
			l.DestLat = floatAt(rest, 0)
			l.DestLon = floatAt(rest, 1)
			p = rest[16:]
		case tagType:
			e.Type = eventTypes[rest[0]]
			p = rest[1:]
		case tagEmptyList:
			if rest[0] == byte(tagSeeks) {
				e.Seeks = []string{}
			} else {
				e.Avoid = []string{}
			}
			p = rest[1:]
		case tagMaxWait, tagSeats, tagPriority, tagAttempt, tagWaitingSince:
			setNumber(e, tag, binary.LittleEndian.Uint64(rest))
			p = rest[8:]
		case tagSeeks:
			e.Seeks, p = u.list(p)
		case tagAvoid:
			e.Avoid, p = u.list(p)
		case tagReason:
			reason, rest := rest.cutText()
			detail, rest := rest[1:].cutText()
			record, _ := rest[1:].cutText()
			b.Rejects = append(b.Rejects, schemas.Reject{
				Position: at, ID: e.ID, Pool: e.Pool,
				Reason: schemas.Reason(reason), Detail: string(detail), Record: bytes.Clone(record),
			})
			b.Events = b.Events[:len(b.Events)-1]
			return nil
		default:
			var text []byte
			text, p = rest.cutText()
			u.set(e, tag, text)
		}
	}
	if e.Pool == "" {
		e.Pool = schemas.DefaultPool
	}
	return e
}

func setNumber(e *schemas.Event, t tag, bits uint64) {
	switch t {
	case tagMaxWait:
		e.MaxWait = time.Duration(bits)
	case tagSeats:
		e.Seats = int32(bits)
	case tagPriority:
		e.Priority = math.Float64frombits(bits)
	case tagAttempt:
		e.Attempt = int32(bits)
	case tagWaitingSince:
		e.WaitingSince = new(schemas.Time(bits))
	}
}

func (u *unpacker) set(e *schemas.Event, t tag, text []byte) {
	switch t {
	case tagID:
		e.ID = u.string(text)
	case tagPool:
		if u.pool != string(text) {
			u.pool = u.string(text)
		}
		e.Pool = u.pool
	case tagUser:
		e.User = u.string(text)
	case tagSide:
		e.Side = u.string(text)
	case tagData:
		e.Data = u.string(text)
	case tagAttributes:
		e.Attributes = string(text)
	case tagRequires:
		e.Requires = string(text)
	case tagPoint:
		e.Location.Kind = schemas.Point
		e.Location.Point = u.string(text)
	case tagVector:
		if e.Location.Kind == schemas.Geo {
			e.Location.Kind = schemas.GeoVector
		} else {
			e.Location.Kind = schemas.Vector
		}
		e.Location.Vector = allocate(&u.numbers, len(text)/8)
		for i := range e.Location.Vector {
			e.Location.Vector[i] = floatAt(text, i)
		}
	}
}

// list reads the consecutive items that have the tag at p[0], and returns the rest of p.
func (u *unpacker) list(p packed) ([]string, packed) {
	n := 0
	for rest := p; len(rest) > 0 && rest[0] == p[0]; n++ {
		_, rest = rest[1:].cutText()
	}
	items := allocate(&u.names, n)
	for i := range items {
		var text []byte
		text, p = p[1:].cutText()
		items[i] = u.string(text)
	}
	return items, p
}
