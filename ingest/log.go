package ingest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/dyad/internal/space"
	"example.com/dyad/schemas"
)

// Validate reports the first setting that cannot be right.
func (s Settings) Validate() error {
	_, err := time.LoadLocation(s.Timezone)
	return err
}

// Log is one or more files, merged by time.
type Log struct{ all schemas.Batch }

// Open reads clean CSV and JSON Lines files.
func Open(ctx context.Context, paths []string, o Options) (*Log, error) {
	l, d := &Log{}, &Decoder{o}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		at := schemas.Position{Source: filepath.Base(path), Partition: schemas.NoPartition}
		if bytes.HasPrefix(text, []byte("{")) {
			for line := range bytes.Lines(text) {
				at.Offset++
				_ = d.Decode(ctx, line, at, 0, &l.all) // JSON needs no registry
			}
			continue
		}
		rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		if err != nil || len(rows) < 2 {
			return nil, cmp.Or(err, fmt.Errorf("%s has no rows", path))
		}
		for i, row := range rows[1:] {
			fields := map[string]json.RawMessage{}
			for j, name := range rows[0] {
				fields[strings.ToLower(name)], _ = json.Marshal(row[j])
			}
			at.Offset = int64(i + 2)
			d.add(fields, nil, at, 0, &l.all)
		}
	}
	if o.From != 0 || o.To != 0 {
		l.all.Events = slices.DeleteFunc(l.all.Events, func(e schemas.Event) bool { return e.Time < o.From || e.Time >= o.To })
	}
	slices.SortStableFunc(l.all.Events, func(a, b schemas.Event) int { return cmp.Compare(a.Time, b.Time) })
	return l, nil
}

// Read appends the next events in time order, and any rejects. It returns io.EOF once nothing is left.
func (l *Log) Read(b *schemas.Batch) error {
	if l.all.Len() == 0 {
		return io.EOF
	}
	n := min(1024, len(l.all.Events))
	b.Events, b.Rejects = append(b.Events, l.all.Events[:n]...), append(b.Rejects, l.all.Rejects...)
	l.all.Events, l.all.Rejects = l.all.Events[n:], nil
	return nil
}

// Close releases the log.
func (l *Log) Close() error { return nil }

// Decoder reads the messages of one partition.
type Decoder struct{ o Options }

// NewDecoder returns a decoder.
func NewDecoder(o Options) (*Decoder, error) { return &Decoder{o}, o.Settings.Validate() }

// Decode appends exactly one event or one reject.
func (d *Decoder) Decode(_ context.Context, value []byte, at schemas.Position, timestamp schemas.Time, b *schemas.Batch) error {
	var fields map[string]json.RawMessage
	if json.Unmarshal(value, &fields) == nil {
		d.add(fields, value, at, timestamp, b)
	} else {
		b.Rejects = append(b.Rejects, schemas.Reject{Position: at, Reason: schemas.Malformed, Detail: "not a JSON object"})
	}
	return nil
}

func (d *Decoder) add(fields map[string]json.RawMessage, record []byte, at schemas.Position, t schemas.Time, b *schemas.Batch) {
	text := func(names ...string) (s string) {
		for _, name := range names {
			if raw, ok := fields[name]; ok {
				if json.Unmarshal(raw, &s) != nil {
					s = string(raw)
				}
				break
			}
		}
		return s
	}
	number := func(names ...string) float64 { x, _ := strconv.ParseFloat(text(names...), 64); return x }
	id := fmt.Sprint(at.Offset)
	if at.Partition != schemas.NoPartition {
		id = fmt.Sprint(at.Partition, "-", id)
	}
	s := &d.o.Settings
	e := schemas.Event{
		Type: schemas.EventType(cmp.Or(text("type"), "request")), ID: cmp.Or(text(s.ID, "id"), id), Time: t, Position: at,
		Pool: cmp.Or(text(s.Pool, "pool"), schemas.DefaultPool), User: text(s.User, "user"), Side: text(s.Side, "side"),
		MaxWait: time.Duration(number("max_wait") * 1e9), Data: string(fields["data"]),
	}
	_, _ = json.Unmarshal(fields["seeks"], &e.Seeks), json.Unmarshal(fields["avoid"], &e.Avoid)
	when := text(s.Time, "time", "pickup_time", "date/time")
	if x, err := strconv.ParseFloat(when, 64); err == nil {
		e.Time = schemas.Time(x * 1e6)
	}
	for _, layout := range []string{time.RFC3339, time.DateTime, "1/2/2006 15:04:05"} {
		if parsed, err := time.Parse(layout, when); err == nil {
			e.Time = schemas.TimeOf(parsed)
		}
	}
	l := &e.Location
	switch {
	case text("lat", "pickup_lat") != "":
		l.Kind, l.Lat, l.Lon = schemas.Geo, number("lat", "pickup_lat"), number("lon", "pickup_lon")
		if d.o.Kind != schemas.Geo && text("dest_lat", "dropoff_lat") != "" {
			l.Kind, l.DestLat, l.DestLon = schemas.Trip, number("dest_lat", "dropoff_lat"), number("dest_lon", "dropoff_lon")
		}
	case text("point") != "":
		l.Kind, l.Point = schemas.Point, text("point")
	case number("rating") != 0:
		l.Kind, l.Vector = schemas.Vector, []float64{number("rating")}
	case json.Unmarshal(fields["vector"], &l.Vector) == nil:
		l.Kind = schemas.Vector
	}
	if fault := space.CheckAlone(l); fault != nil && e.Type == schemas.Request {
		record = bytes.Clone(record[:min(len(record), schemas.MaxRejectBytes)])
		b.Rejects = append(b.Rejects, schemas.Reject{Position: at, ID: e.ID, Pool: e.Pool, Reason: fault.Reason, Detail: fault.Detail, Record: record})
		return
	}
	b.Events = append(b.Events, e)
}
