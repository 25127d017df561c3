package schemas

import (
	"fmt"
	"math"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
)

// Table is one of the tables of a run, and the name of its folder.
type Table string

// The tables of a run.
const (
	EventsTable    Table = "events"
	MatchesTable   Table = "matches"
	UnmatchedTable Table = "unmatched"
	RejectsTable   Table = "rejects"
	RadiiTable     Table = "radii"
	GroupsTable    Table = "groups"
	MembersTable   Table = "members"
)

// Tables lists the tables of a run. The order is part of the stored formats, so
// a new table goes last.
func Tables() []Table {
	return []Table{EventsTable, MatchesTable, UnmatchedTable, RejectsTable, RadiiTable, GroupsTable, MembersTable}
}

// Record returns the batch's rows of one table, as a copy. The stream says
// which engine made them: the partition in a live run, 0 in a replay.
//
// A column of a record holds less than 2 GiB. [Converter.Records] takes a batch of any size.
func (b *Batch) Record(table Table, stream int32) arrow.Record {
	return b.rows(table).record(stream, new([]buffers), 0, math.MaxInt)
}

// AppendRecord adds the rows of a record that [Batch.Record] made, in this or
// any other version of Dyad. A column that the record is too old to have reads
// as its zero value, and one that this version does not know is ignored.
func (b *Batch) AppendRecord(table Table, record arrow.Record) error {
	if err := b.rows(table).scan(record); err != nil {
		return fmt.Errorf("table %s: %w", table, err)
	}
	return nil
}

func (b *Batch) rows(table Table) codec {
	switch table {
	case EventsTable:
		return rowsOf[Event]{eventColumns, &b.Events}
	case MatchesTable:
		return rowsOf[Match]{matchColumns, &b.Matches}
	case UnmatchedTable:
		return rowsOf[Unmatched]{unmatchedColumns, &b.Unmatched}
	case RejectsTable:
		return rowsOf[Reject]{rejectColumns, &b.Rejects}
	case RadiiTable:
		return rowsOf[Radius]{radiusColumns, &b.Radii}
	case GroupsTable:
		return rowsOf[Group]{groupColumns, &b.Groups}
	case MembersTable:
		return rowsOf[Member]{memberColumns, &b.Members}
	}
	panic("schemas: no table " + table)
}

// The columns of each table follow. A released column is never removed, renamed
// or moved. A new one goes last, wrapped in [added].

var eventColumns = concat(
	columns[Event]{
		integer("seq", func(e *Event) *int64 { return &e.Seq }),
		text("type", func(e *Event) *EventType { return &e.Type }),
		optionalText("id", func(e *Event) *string { return &e.ID }),
		optionalText("pool", func(e *Event) *string { return &e.Pool }),
		timestamp("time", func(e *Event) *Time { return &e.Time }),
		timestamp("taken_at", func(e *Event) *Time { return &e.TakenAt }),
		boolean("late", func(e *Event) *bool { return &e.Late }),
		boolean("future", func(e *Event) *bool { return &e.Future }),
		optionalText("status", func(e *Event) *Reason { return &e.Status }),
	},
	locationColumns(func(e *Event) *Location { return &e.Location }),
	columns[Event]{
		optionalText("user", func(e *Event) *string { return &e.User }),
		optionalText("side", func(e *Event) *string { return &e.Side }),
		textList("seeks", func(e *Event) *[]string { return &e.Seeks }),
		textList("avoid", func(e *Event) *[]string { return &e.Avoid }),
		duration("max_wait", func(e *Event) *time.Duration { return &e.MaxWait }),
		jsonText("data", func(e *Event) *string { return &e.Data }),
	},
	positionColumns(func(e *Event) *Position { return &e.Position }),
	columns[Event]{
		added(optionalInteger("attempt", func(e *Event) *int32 { return &e.Attempt })),
		added(optionalTimestamp("waiting_since", func(e *Event) **Time { return &e.WaitingSince })),
		added(nonzeroNumber("priority", func(e *Event) *float64 { return &e.Priority })),
		added(boolean("stale", func(e *Event) *bool { return &e.Stale })),
		added(jsonText("attributes", func(e *Event) *string { return &e.Attributes })),
		added(jsonText("requires", func(e *Event) *string { return &e.Requires })),
		added(optionalNumber("expected_wait", hadToWait, func(e *Event) *float64 { return &e.ExpectedWait })),
		added(optionalNumber("expected_wait_p80", hadToWait, func(e *Event) *float64 { return &e.ExpectedWaitP80 })),
		added(optionalInteger("seats", func(e *Event) *int32 { return &e.Seats })),
	},
)

func hadToWait(e *Event) bool { return e.ExpectedWaitP80 != 0 }

var matchColumns = columns[Match]{
	matchID("match_id", func(m *Match) *MatchID { return &m.ID }),
	text("pool", func(m *Match) *string { return &m.Pool }),
	timestamp("matched_at", func(m *Match) *Time { return &m.MatchedAt }),
	text("a_id", func(m *Match) *string { return &m.A.ID }),
	text("b_id", func(m *Match) *string { return &m.B.ID }),
	number("a_wait", func(m *Match) *float64 { return &m.A.Wait }),
	number("b_wait", func(m *Match) *float64 { return &m.B.Wait }),
	number("a_radius", func(m *Match) *float64 { return &m.A.Radius }),
	number("b_radius", func(m *Match) *float64 { return &m.B.Radius }),
	number("distance", func(m *Match) *float64 { return &m.Distance }),
	number("connection_cost", func(m *Match) *float64 { return &m.ConnectionCost }),
	number("delay_cost", func(m *Match) *float64 { return &m.DelayCost }),
	number("total_cost", func(m *Match) *float64 { return &m.TotalCost }),
	text("reason", func(m *Match) *Reason { return &m.Reason }),
	jsonText("a_data", func(m *Match) *string { return &m.A.Data }),
	jsonText("b_data", func(m *Match) *string { return &m.B.Data }),
	integer("a_seq", func(m *Match) *int64 { return &m.A.Seq }),
	integer("b_seq", func(m *Match) *int64 { return &m.B.Seq }),
	added(optionalInteger("a_attempt", func(m *Match) *int32 { return &m.A.Attempt })),
	added(optionalInteger("b_attempt", func(m *Match) *int32 { return &m.B.Attempt })),
	added(optionalJSON("common", func(m *Match) *string { return &m.Common })),
	added(tableOnly(optionalText("a_side", func(m *Match) *string { return &m.A.Side }))),
	added(tableOnly(optionalText("b_side", func(m *Match) *string { return &m.B.Side }))),
	added(share("a_accepts", func(m *Match) *float64 { return &m.A.Accepts })),
	added(share("b_accepts", func(m *Match) *float64 { return &m.B.Accepts })),
}

var unmatchedColumns = columns[Unmatched]{
	text("id", func(u *Unmatched) *string { return &u.ID }),
	text("pool", func(u *Unmatched) *string { return &u.Pool }),
	timestamp("left_at", func(u *Unmatched) *Time { return &u.LeftAt }),
	number("wait", func(u *Unmatched) *float64 { return &u.Wait }),
	number("radius", func(u *Unmatched) *float64 { return &u.Radius }),
	number("delay_cost", func(u *Unmatched) *float64 { return &u.DelayCost }),
	number("penalty_cost", func(u *Unmatched) *float64 { return &u.PenaltyCost }),
	number("total_cost", func(u *Unmatched) *float64 { return &u.TotalCost }),
	text("reason", func(u *Unmatched) *Reason { return &u.Reason }),
	jsonText("data", func(u *Unmatched) *string { return &u.Data }),
	integer("seq", func(u *Unmatched) *int64 { return &u.Seq }),
	added(optionalInteger("attempt", func(u *Unmatched) *int32 { return &u.Attempt })),
	added(tableOnly(optionalText("side", func(u *Unmatched) *string { return &u.Side }))),
	added(share("accepts", func(u *Unmatched) *float64 { return &u.Accepts })),
}

var rejectColumns = concat(
	positionColumns(func(r *Reject) *Position { return &r.Position }),
	columns[Reject]{
		text("reason", func(r *Reject) *Reason { return &r.Reason }),
		text("detail", func(r *Reject) *string { return &r.Detail }),
		optionalText("id", func(r *Reject) *string { return &r.ID }),
		optionalText("pool", func(r *Reject) *string { return &r.Pool }),
		byteString("record", func(r *Reject) *[]byte { return &r.Record }),
	},
)

var radiusColumns = concat(
	columns[Radius]{
		text("pool", func(r *Radius) *string { return &r.Pool }),
		timestamp("time", func(r *Radius) *Time { return &r.Time }),
	},
	locationColumns(func(r *Radius) *Location { return &r.Location }),
	columns[Radius]{
		optionalText("side", func(r *Radius) *string { return &r.Side }),
		number("rate", func(r *Radius) *float64 { return &r.Rate }),
		number("ball_rate", func(r *Radius) *float64 { return &r.BallRate }),
		number("radius", func(r *Radius) *float64 { return &r.Radius }),
	},
)

// locationColumns leaves null whatever a location's kind does not have.
func locationColumns[R any](of func(*R) *Location) columns[R] {
	onEarth := func(r *R) bool { return of(r).OnEarth() }
	isTrip := func(r *R) bool { return of(r).Kind == Trip }
	return columns[R]{
		optionalText("kind", func(r *R) *LocationKind { return &of(r).Kind }),
		optionalNumber("lat", onEarth, func(r *R) *float64 { return &of(r).Lat }),
		optionalNumber("lon", onEarth, func(r *R) *float64 { return &of(r).Lon }),
		optionalNumber("dest_lat", isTrip, func(r *R) *float64 { return &of(r).DestLat }),
		optionalNumber("dest_lon", isTrip, func(r *R) *float64 { return &of(r).DestLon }),
		numberList("vector", func(r *R) *[]float64 { return &of(r).Vector }),
		optionalText("point", func(r *R) *string { return &of(r).Point }),
	}
}

func positionColumns[R any](of func(*R) *Position) columns[R] {
	return columns[R]{
		optionalText("source", func(r *R) *string { return &of(r).Source }),
		smallInteger("partition", func(r *R) *int32 { return &of(r).Partition }),
		integer("offset", func(r *R) *int64 { return &of(r).Offset }),
	}
}
