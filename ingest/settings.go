// Package ingest reads logs and messages, as people really have them, into
// events. docs/input.md lists the formats and the rules of detection.
package ingest

import (
	"io"

	"github.com/rs/zerolog"

	"example.com/dyad/schemas"
)

// Settings are the input.* settings. What is left empty is detected.
type Settings struct {
	// Each of these names the column, or dotted JSON path, of an event's field.

	Time     string   `toml:"time"` // or a date and a time of day, with a comma between
	ID       string   `toml:"id"`
	Pool     string   `toml:"pool"`
	Type     string   `toml:"type"`
	User     string   `toml:"user"`
	Side     string   `toml:"side"`
	Seeks    string   `toml:"seeks"`
	Avoid    string   `toml:"avoid"`
	MaxWait  string   `toml:"max_wait"`
	Data     string   `toml:"data"`
	Location []string `toml:"location"`

	Timezone  string `toml:"timezone"`   // of times that state none; UTC by default
	DateOrder string `toml:"date_order"` // mdy, dmy or ymd
	TimeUnit  string `toml:"time_unit"`  // of times that are numbers: s, ms, us or ns

	Format    string `toml:"format"`    // csv, tsv, json, jsonl, parquet, arrow or avro
	Encoding  string `toml:"encoding"`  // of text without a byte-order mark
	Delimiter string `toml:"delimiter"` // one character, or "tab"
	Decimal   string `toml:"decimal"`   // point or comma

	AvroSchema  string `toml:"avro_schema"`                // a file that holds the writer's schema
	RegistryURL string `toml:"registry_url" secret:"true"` // may hold a user and password
}

// Options say how to read a log or a partition.
type Options struct {
	Settings Settings

	// Kind is the kind of location that the space asks for; empty to detect it.
	// Geo reads only the origins of a log of trips.
	Kind schemas.LocationKind

	// From and To keep the events of a log with From <= time < To. If both are
	// zero, all are kept.
	From, To schemas.Time

	// Log is told what was detected, and warned of what is legal but surely wrong.
	Log zerolog.Logger

	// Progress, unless nil, follows the reading of a log. The total is 0 if unknown.
	Progress func(done, total int64)

	// Stdin is read for the path "-".
	Stdin io.Reader
}
