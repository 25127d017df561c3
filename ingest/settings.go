package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/registry"
	"example.com/dyad/internal/input/table"
	"example.com/dyad/internal/input/timeparse"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// Settings are the input.* settings. A setting that is left empty is detected from the data.
type Settings struct {
	// Each of these names the column, or dotted JSON path, of an event's field.
	// The name "-" says that there is none.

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

	// These give every record one side or one pool, whatever its fields say.
	FixedSide string `toml:"fixed_side"`
	FixedPool string `toml:"fixed_pool"`

	// These name the fields of a party's size, of a request's priority, and of a requeue.
	Seats        string `toml:"seats"`
	Priority     string `toml:"priority"`
	Attempt      string `toml:"attempt"`
	WaitingSince string `toml:"waiting_since"`

	// Each of these names one field that holds an object, or lists the columns that make one up.
	Attributes []string `toml:"attributes"`
	Requires   []string `toml:"requires"`

	// Types has your own words for each type of event.
	Types TypeWords `toml:"types"`

	Timezone  string `toml:"timezone"`   // of times that state none; UTC by default
	DateOrder string `toml:"date_order"` // mdy, dmy or ymd
	TimeUnit  string `toml:"time_unit"`  // of times that are numbers: s, ms, us, ns, min, h, d or excel
	Date      string `toml:"date"`       // of times that are only a time of day, as 2026-03-01

	Format    string `toml:"format"`    // of files: csv, tsv, json, jsonl, parquet, arrow, avro or xlsx
	Encoding  string `toml:"encoding"`  // of text without a byte-order mark
	Delimiter string `toml:"delimiter"` // one character, "tab" or "space"
	Decimal   string `toml:"decimal"`   // point or comma

	Sheet   string   `toml:"sheet"`   // of a workbook: its name, or its number from 1
	Columns []string `toml:"columns"` // the names of the columns of a file without a header

	AvroSchema string `toml:"avro_schema"` // a file that holds the writer's schema
	AvroHeader string `toml:"avro_header"` // whether messages of that schema have a registry's header: registry or none

	ProtoSchema  string `toml:"proto_schema"`  // a .proto file, or a descriptor set
	ProtoMessage string `toml:"proto_message"` // the type of the messages, if that file has several

	RegistryURL          string `toml:"registry_url" secret:"true"` // may hold a user and password
	RegistryPasswordFile string `toml:"registry_password_file"`     // read for each request, so that the password can be rotated

	// Files holds settings for single files, which replace those above where they are set. A key is a
	// file's name, with or without its extension, or a pattern such as orders-*.
	Files map[string]Settings `toml:"-"`
	// Points lets the two ends of a trip be names. It is the setting space.points, under space.kind=trip.
	Points map[string]schemas.Location `toml:"-"`
}

// TypeWords are a source's own words for the types of event, in any letter case. They
// come before the usual spellings, which still apply.
type TypeWords struct {
	Request []string `toml:"request"`
	Update  []string `toml:"update"`
	Requeue []string `toml:"requeue"`
	Cancel  []string `toml:"cancel"`
	Ignore  []string `toml:"ignore"` // such a record gives neither an event nor a reject
}

// Options say how to read a log or a partition.
type Options struct {
	Settings Settings

	// Kind is the kind of location that the space asks for; empty to detect it.
	// Geo reads only the origins of a log of trips. GeoVector reads both where a record has both.
	Kind schemas.LocationKind

	// From and To keep the events of a log with From <= time < To. If both are
	// zero, all are kept.
	From, To schemas.Time

	// Log receives what was detected, and warnings about data that is valid but probably a mistake.
	Log zerolog.Logger

	// Progress, unless nil, is told how many bytes of the files Open has read.
	// The calls come one at a time, on another goroutine.
	Progress func(done, total int64)

	// Stdin is read for the path "-".
	Stdin io.Reader
}

// Validate reports the first setting that cannot be right. It opens no file and no connection.
func (s Settings) Validate() error {
	c, err := newConfig(Options{Settings: s})
	for _, pattern := range slices.Sorted(maps.Keys(s.Files)) {
		if err == nil {
			_, err = c.withFileSettings(pattern)
		}
	}
	return err
}

// config is the options, checked and parsed. It never changes after newConfig, so
// goroutines may share it.
type config struct {
	Options
	mapping detect.Mapping        // the columns that the settings name
	types   map[string]recordType // the settings' own words, in lower case
	zone    *time.Location
	unit    timeparse.Unit
	stated  conventions // those that the settings allow
	file    table.Options

	fixedSide, fixedPool []byte // nil unless they are set
}

func newConfig(o Options) (_ *config, err error) {
	s := &o.Settings
	for _, choice := range []struct {
		name    string
		value   *string
		allowed []string
	}{
		{"date_order", &s.DateOrder, slices.Sorted(maps.Keys(timeparse.Orders))},
		{"time_unit", &s.TimeUnit, slices.Sorted(maps.Keys(timeparse.Units))},
		{"decimal", &s.Decimal, slices.Sorted(maps.Keys(values.Marks))},
		{"format", &s.Format, append([]string{""}, table.Formats...)},
		{"avro_header", &s.AvroHeader, []string{"", "registry", "none"}},
	} {
		*choice.value = strings.ToLower(*choice.value)
		if !slices.Contains(choice.allowed, *choice.value) {
			return nil, fmt.Errorf("input.%s is %q; it must be one of %s", choice.name, *choice.value, strings.Join(choice.allowed[1:], ", "))
		}
	}
	c := &config{
		Options: o,
		mapping: detect.Mapping{
			Fields: [...]string{
				detect.Time: s.Time, detect.ID: s.ID, detect.Pool: s.Pool, detect.Type: s.Type, detect.User: s.User,
				detect.Side: s.Side, detect.Seeks: s.Seeks, detect.Avoid: s.Avoid, detect.MaxWait: s.MaxWait, detect.Data: s.Data,
				detect.Seats: s.Seats, detect.Priority: s.Priority, detect.Attempt: s.Attempt, detect.WaitingSince: s.WaitingSince,
			},
			Location: s.Location, Attributes: s.Attributes, Requires: s.Requires, Kind: o.Kind, NamedTrips: s.Points != nil,
		},
		unit:   timeparse.Units[s.TimeUnit],
		stated: conventions{timeparse.Orders[s.DateOrder], values.Marks[s.Decimal]},
		file:   table.Options{Format: s.Format, Encoding: s.Encoding, Sheet: s.Sheet, Columns: s.Columns, IsLog: true},
	}
	for key, names := range map[string][]string{"location": s.Location, "attributes": s.Attributes, "requires": s.Requires, "columns": s.Columns} {
		if slices.Contains(names, "") {
			return nil, fmt.Errorf("input.%s is %q; one of its names is empty", key, names)
		}
	}
	if s.FixedSide != "" {
		c.mapping.Fields[detect.Side], c.fixedSide = detect.None, []byte(s.FixedSide)
	}
	if s.FixedPool != "" {
		c.mapping.Fields[detect.Pool], c.fixedPool = detect.None, []byte(s.FixedPool)
	}
	if _, err := time.Parse(time.DateOnly, cmp.Or(s.Date, firstDay)); err != nil {
		return nil, fmt.Errorf("input.date is %q; it must be a date such as 2026-03-01", s.Date)
	}
	if c.types, err = s.Types.byWord(); err != nil {
		return nil, err
	}
	c.mapping.OwnTypes = len(c.types) > 0
	if c.zone, err = timeparse.Zone(s.Timezone); err != nil {
		return nil, err
	}
	if c.file.Delimiter, err = parseDelimiter(s.Delimiter); err != nil {
		return nil, err
	}
	if _, err := table.Encoding(cmp.Or(s.Encoding, "utf-8")); err != nil {
		return nil, fmt.Errorf("input.encoding: %w", err)
	}
	if err := s.checkSchemas(); err != nil {
		return nil, err
	}
	return c, nil
}

// checkSchemas checks the settings that say where the schemas of messages are.
func (s *Settings) checkSchemas() error {
	switch {
	case s.ProtoSchema != "" && s.AvroSchema != "":
		return errors.New("input.proto_schema and input.avro_schema are both set; a message does not say which it is, so keep one")
	case s.ProtoMessage != "" && s.ProtoSchema == "":
		return errors.New("input.proto_message needs input.proto_schema; with a registry, each message names its own type")
	case s.RegistryPasswordFile != "" && s.RegistryURL == "":
		return errors.New("input.registry_password_file needs input.registry_url")
	case s.RegistryURL != "":
		if _, err := registry.New(s.RegistryURL, s.RegistryPasswordFile); err != nil {
			return fmt.Errorf("input.registry_url: %w", err)
		}
	}
	return nil
}

func parseDelimiter(name string) (byte, error) {
	switch {
	case name == "":
		return 0, nil
	case name == "tab" || name == `\t`:
		return '\t', nil
	case name == "space":
		return ' ', nil
	case len(name) == 1 && name[0] < 0x80 && !strings.ContainsAny(name, "\"\r\n\x00"):
		return name[0], nil
	}
	return 0, fmt.Errorf("input.delimiter is %q; it must be tab, space, or one ASCII character other than a quote", name)
}
