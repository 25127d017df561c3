// Package schemas defines what Dyad reads and writes: events, outcomes, the
// Arrow tables that hold them, and the versions of the stored formats.
//
// Structs here gain fields over time, so write their literals with field names.
package schemas

import (
	"fmt"
	"time"
)

// DefaultPool is the pool of an event that names none.
const DefaultPool = "default"

// EventType says what an [Event] asks for. The empty type is a request.
type EventType string

// Clients send the first four types. Dyad records the others itself, so that a
// replay sees everything that the first run saw.
const (
	Request EventType = "request"
	Update  EventType = "update"  // replaces the fields that it carries; for an unknown ID it is taken as a request
	Requeue EventType = "requeue" // brings back an ID that has had its outcome, as another attempt
	Cancel  EventType = "cancel"  // withdraws an ID's request, or with no ID, all those of a user
	Advance EventType = "advance" // the clock moved on to Time
	End     EventType = "end"     // a finite log ended
	Restart EventType = "restart" // other settings or another version apply from here on
	Gap     EventType = "gap"     // input was lost, and the operator accepted that; Data says which
)

// IsRequest reports whether a recorded event of this type is a request, and so gets an outcome.
func (t EventType) IsRequest() bool { return t == Request || t == Requeue }

// FromClient reports whether clients send events of this type.
func (t EventType) FromClient() bool { return t.IsRequest() || t == Update || t == Cancel }

// MaxAttempt is the highest Attempt of an [Event].
const MaxAttempt = 10_000_000

// Event is one input of the engine, and a row of the events table.
//
// An update carries the fields that are not zero. So there, a list that is empty
// but not nil empties the request's.
type Event struct {
	Type     EventType
	ID       string
	Pool     string
	Time     Time // as the sender stated it; see TakenAt
	Location Location

	User    string        // two requests of one user never meet
	Side    string        // the kind of participant, such as rider or driver
	Seeks   []string      // the sides that it may meet; empty means any
	Avoid   []string      // the users that it must not meet
	MaxWait time.Duration // shortens the pool's deadline; zero leaves it alone
	Data    string        // comes back on the outcome; in a message it is JSON, or a string if it is not

	// Attributes and Requires are JSON objects: what the request is, and the tests that a
	// partner's attributes must pass. docs/markets.md gives their form.
	Attributes, Requires string

	Priority     float64 // multiplies the cost of its wait; zero means 1
	Seats        int32   // the size of a party, which stays together; zero means 1
	Attempt      int32   // of a requeue: from 2, and above that of the ID's earlier requeues
	WaitingSince *Time   // of a requeue: its wait and its deadline count from here; nil means from now

	Position Position

	// Future marks a Time so far ahead that it must be wrong. Such an event is
	// applied at the engine's current time, and does not move the engine's clock.
	Future bool
	// Stale marks an event that was read too long after it was sent. It causes no match: a
	// request leaves at once, and the clock stands still for those who wait.
	Stale bool

	// The engine fills in the rest.

	Seq     int64  // its place among the events that the engine accepted, from 0
	TakenAt Time   // the engine's clock when it was applied; waits count from here
	Late    bool   // Time was earlier than the engine's clock
	Status  Reason // what a cancel or an update did, or ByOrigin on a request

	// On a request that has to wait, these estimate how many more seconds that will take:
	// the median, and the 80th percentile. On any other event both are zero.
	ExpectedWait, ExpectedWaitP80 float64
}

// LocationKind says which fields of a [Location] are set.
type LocationKind string

// The kinds of location.
const (
	Geo    LocationKind = "geo"    // Lat and Lon
	Trip   LocationKind = "trip"   // Lat, Lon, DestLat and DestLon
	Vector LocationKind = "vector" // Vector
	Point  LocationKind = "point"  // Point

	GeoVector LocationKind = "geo+vector" // Lat, Lon and Vector
)

// Location is where a request is. Latitudes and longitudes are in degrees.
type Location struct {
	Kind             LocationKind
	Lat, Lon         float64
	DestLat, DestLon float64
	Vector           []float64
	Point            string
}

// OnEarth reports whether the location has a latitude and a longitude.
func (l *Location) OnEarth() bool { return l.Kind == Geo || l.Kind == Trip || l.Kind == GeoVector }

// String renders the location for people.
func (l Location) String() string {
	switch l.Kind {
	case Geo:
		return fmt.Sprintf("%.6f,%.6f", l.Lat, l.Lon)
	case Trip:
		return fmt.Sprintf("%.6f,%.6f to %.6f,%.6f", l.Lat, l.Lon, l.DestLat, l.DestLon)
	case Vector:
		return formatVector(l.Vector)
	case GeoVector:
		return fmt.Sprintf("%.6f,%.6f with %s", l.Lat, l.Lon, formatVector(l.Vector))
	default:
		return l.Point
	}
}

func formatVector(vector []float64) string {
	const most = 16
	if len(vector) > most {
		return fmt.Sprintf("%v and %d more numbers", vector[:3], len(vector)-3)
	}
	return fmt.Sprint(vector)
}

// Position is where an input stood in its source.
type Position struct {
	Source    string // a file's name or a topic
	Partition int32  // of the topic; NoPartition in a file
	Offset    int64  // a Kafka offset, a line of a text file, or a row of a binary one
}

// NoPartition is the Partition of a position in a file.
const NoPartition = -1

// String renders the position as error messages cite it.
func (p Position) String() string {
	if p.Partition == NoPartition {
		return fmt.Sprintf("%s line %d", p.Source, p.Offset)
	}
	return fmt.Sprintf("%s partition %d offset %d", p.Source, p.Partition, p.Offset)
}
