package ingest

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"example.com/dyad/internal/input/table"
	"example.com/dyad/schemas"
)

func TestABrokenRecordIsRejectedAndTheRestRead(t *testing.T) {
	const csvBefore, csvAfter = "id,time,lat,lon\na,1,1,2\n", "\n\"z\",9,1,2\n"
	const before, after = `{"id":"a","time":1,"lat":1,"lon":2}`, `{"id":"z","time":9,"lat":1,"lon":2}`
	huge := strings.Repeat("x", table.MaxRecord)
	for _, c := range []struct {
		record string
		reason schemas.Reason
		detail string
	}{
		{"b,5,NaN,2", schemas.BadLocation, "latitude NaN"},
		{"b,5,95,2", schemas.BadLocation, "latitude 95"},
		{"b,5,north,2", schemas.BadLocation, `lat "north" is not a number`},
		{"b,5,0,0", schemas.NullIsland, "0,0"},
		{"b,5,1,n/a", schemas.NoLocation, `lon "n/a"`},
		{"b,,1,2", schemas.BadTime, "no time"},
		{"b,2026-02-30,1,2", schemas.BadTime, "calendar"},
		{"b,2026-03-01 08:00 CST,1,2", schemas.BadTime, "input.timezone"},
		{"b,5,1", schemas.Malformed, "3 fields"},
		{"b,5,40,7,-73,9", schemas.Malformed, "needs quotes"},
		{`"b,5,1,2`, schemas.Malformed, "never closed"},
		{huge + ",5,1,2", schemas.TooLarge, "1 MiB"},
		{huge + huge + huge, schemas.TooLarge, "1 MiB"},
		{`{"id":"b",}`, schemas.Malformed, "not JSON"},
		{`{"id":"b","time":5}`, schemas.NoLocation, "input.location"},
		{`{"id":"b","lat":1,"lon":2}`, schemas.BadTime, "no time"},
		{`{"time":5,"lat":1,"lat":3,"lon":2}`, schemas.Malformed, "both"},
		{`{"time":5,"lat":1,"lon":2,"id":[1]}`, schemas.BadField, "not text"},
		{`{"time":5,"lat":1,"lon":2,"data":[NaN]}`, schemas.BadField, "NaN"},
		{`{"time":5,"type":"cancel"}`, schemas.BadField, "no id"},
		{`{"time":5,"lat":1,"lon":2,"type":"advance"}`, schemas.BadField, "is not request"},
		{`{"time":5,"vector":[` + strings.Repeat("1,", 1024) + `1]}`, schemas.TooLarge, "1024"},
		{`{"a":` + strings.Repeat("[", 99) + strings.Repeat("]", 99) + `}`, schemas.TooLarge, "64 levels"},
		{`{` + strings.Repeat(`"k":1,`, 8192) + `"k":1}`, schemas.TooLarge, "8192"},
		{`{"a":"` + huge + huge + `"}`, schemas.TooLarge, "1 MiB"},
	} {
		t.Run(c.record[:min(40, len(c.record))], func(t *testing.T) {
			contents, line := []string{csvBefore + c.record + csvAfter}, int64(3)
			if c.record[0] == '{' {
				contents, line = []string{before + "\n" + c.record + "\n" + after, "[" + before + "," + c.record + "," + after + "]"}, 2
			}
			for _, content := range contents {
				r := readText(t, Options{}, content)
				if r.err != nil || ids(r.Events) != "a z" || len(r.Rejects) != 1 {
					t.Fatalf("events %q, rejects %q, error %v", ids(r.Events), details(r.Rejects), r.err)
				}
				got, kept := r.Rejects[0], c.record[:min(len(c.record), schemas.MaxRejectBytes)]
				at := schemas.Position{Source: "log", Partition: schemas.NoPartition, Offset: line}
				if got.Reason != c.reason || got.Position != at || string(got.Record) != kept || r.Events[1].Position.Offset != line+1 {
					t.Errorf("rejected as %s at %v, keeping %.50q", got.Reason, got.Position, got.Record)
				}
				wantParts(t, got.Detail, c.detail)
			}
		})
	}
}

func TestAUselessLogFailsWithTheCause(t *testing.T) {
	for name, c := range map[string]struct {
		content string
		options Options
		message []string
	}{
		"empty":         {" \n", Options{}, []string{"empty"}},
		"only a header": {header, Options{}, []string{"no records"}},
		"empty array":   {"[ ]", Options{}, []string{"no records"}},
		"no header":     {"2026-03-01,1,2\n2026-03-02,1,2\n", Options{}, []string{"input.columns", "add a header"}},
		"no location":   {"time,age\n1,2\n", Options{}, []string{`"age"`, "input.location"}},
		"wrong kind":    {clean, Options{Kind: schemas.Trip, Settings: Settings{Pool: "-"}}, []string{"no trip location"}},
		"wrong count":   {clean, Options{Kind: schemas.Point, Settings: Settings{Location: []string{"lat", "lon"}}}, []string{"one name"}},
		"misspelled":    {clean, Options{Settings: Settings{Pool: "pol"}}, []string{`no "pol"`, "input.pool", `did you mean "pool"?`}},
		"JSON misspelled": {
			cleanLines, Options{Settings: Settings{Pool: "pol"}}, []string{"input.pool", `did you mean "pool"?`},
		},
		"JSON location":   {cleanLines, Options{Settings: Settings{Location: []string{"lat", "lom"}}}, []string{`did you mean "lon"?`}},
		"path into text":  {clean, Options{Settings: Settings{User: "pool.owner"}}, []string{`no "pool.owner"`}},
		"wrapped array":   {`{"rows":` + cleanArray + "}", Options{}, []string{"one for each request"}},
		"all rejected":    {"time,lat,lon\n1,0,0\n2,95,0\n", Options{}, []string{"line 2", "0,0", "none of the 2"}},
		"long and broken": {"time,x\n" + strings.Repeat("soon,1\n", maxLeadingRejects*2) + "1,1\n", Options{}, []string{"line 2", "none of the"}},
		"outside":         {clean, Options{From: 1, To: 2}, []string{"runs from 2026-03-01T08:00:02Z to 2026-03-13"}},
		"cut array":       {cleanArray[:len(cleanArray)-9], Options{}, []string{"record 3", "never closes"}},
		"cut gzip":        {gzipped(clean)[:60], Options{}, []string{"gzip", "damaged"}},
		"cut zstd":        {zstded(clean)[:60], Options{}, []string{"zstd", "damaged"}},
		"workbook":        {"PK\x03\x04\x14\x00", Options{}, []string{"workbook is damaged"}},
		"binary":          {"\x7f\x01\x02\x03\x00\x00\x00\x00\x00\x01", Options{}, []string{"not CSV"}},
		"other format":    {clean, Options{Settings: Settings{Format: "parquet"}}, []string{"input.format"}},
		"strict UTF-8":    {"time,x,pool\n1,1,Z\xfcrich\n", Options{Settings: Settings{Encoding: "utf-8"}}, []string{"not UTF-8"}},
	} {
		t.Run(name, func(t *testing.T) {
			readText(t, c.options, c.content).wantError(t, append(c.message, string(filepath.Separator)+"log")...)
		})
	}
}

func TestPathsThatNameNoLog(t *testing.T) {
	dir := t.TempDir()
	readPaths(t, Options{}).wantError(t, "no log was named")
	readPaths(t, Options{}, "-").wantError(t, "standard input")
	readPaths(t, Options{}, filepath.Join(dir, "gone.csv")).wantError(t, "gone.csv")
	readPaths(t, Options{}, dir).wantError(t, "has no file")
	readPaths(t, Options{}, write(t, dir, "a.csv", clean), dir).wantError(t, "a.csv is named twice")
}

func TestValidate(t *testing.T) {
	for name, s := range map[string]Settings{
		"date_order": {DateOrder: "us"}, "time_unit": {TimeUnit: "weeks"}, "decimal": {Decimal: "dot"}, "format": {Format: "xml"},
		"timezone": {Timezone: "Local"}, "delimiter": {Delimiter: "::"}, "encoding": {Encoding: "ebcdic"},
		"location": {Location: []string{"lat", ""}}, "avro_header": {AvroHeader: "yes"},
		"registry_url": {RegistryURL: "ftp://ann:hunter2@127.0.0.1"},
	} {
		if err := s.Validate(); err == nil || !strings.HasPrefix(err.Error(), "input."+name) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", name, err)
		}
	}
	if err := (Settings{Timezone: "utc", Delimiter: "tab", Encoding: "Latin-1"}).Validate(); err != nil {
		t.Error(err)
	}
}

func TestOpenStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	silent, w := io.Pipe()
	defer w.Close()
	for _, path := range []string{"-", write(t, t.TempDir(), "log", clean)} {
		if _, err := Open(ctx, []string{path}, Options{Stdin: silent}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
