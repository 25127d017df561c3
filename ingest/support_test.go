package ingest

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/rs/zerolog"

	"example.com/dyad/schemas"
)

// eight is 2026-03-01T08:00:00Z.
const eight = 1_772_352_000 * schemas.Second

var onKafka = schemas.Position{Source: "requests", Partition: 3, Offset: 41}

func write(tb testing.TB, dir, name, content string) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
		tb.Fatal(err)
	}
	return path
}

// result is all that reading a log gives.
type result struct {
	schemas.Batch
	log string
	err error
}

func readPaths(tb testing.TB, o Options, paths ...string) (r result) {
	tb.Helper()
	return readWithin(tb, sortBudget, o, paths...)
}

func readWithin(tb testing.TB, budget int, o Options, paths ...string) (r result) {
	tb.Helper()
	var log bytes.Buffer
	o.Log = zerolog.New(&log)
	l, err := open(tb.Context(), paths, o, budget)
	if err != nil {
		return result{err: err}
	}
	for err == nil {
		err = l.Read(&r.Batch)
	}
	if closing := l.Close(); !errors.Is(err, io.EOF) || closing != nil {
		tb.Fatal(err, closing)
	}
	r.log = log.String()
	return r
}

// readText reads content from a file whose name says nothing of its format.
func readText(tb testing.TB, o Options, content string) result {
	tb.Helper()
	return readPaths(tb, o, write(tb, tb.TempDir(), "log", content))
}

func (r result) wantEvents(t *testing.T, want []schemas.Event) {
	t.Helper()
	if r.err != nil || len(r.Rejects) > 0 {
		t.Fatalf("error %v, rejects %+v", r.err, details(r.Rejects))
	}
	if diff := cmp.Diff(want, r.Events, cmpopts.IgnoreFields(schemas.Event{}, "Position")); diff != "" {
		t.Errorf("events (-want +got):\n%s", diff)
	}
}

func (r result) wantError(t *testing.T, parts ...string) {
	t.Helper()
	if r.err == nil {
		t.Fatalf("no error, but %d events and the rejects %q", len(r.Events), details(r.Rejects))
	}
	wantParts(t, r.err.Error(), parts...)
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in: %s", part, text)
		}
	}
}

func details(rejects []schemas.Reject) (list []string) {
	for _, r := range rejects {
		list = append(list, r.Detail)
	}
	return list
}

func ids(events []schemas.Event) string {
	var list []string
	for _, e := range events {
		list = append(list, e.ID)
	}
	return strings.Join(list, " ")
}

func geo(lat, lon float64) schemas.Location {
	return schemas.Location{Kind: schemas.Geo, Lat: lat, Lon: lon}
}

func newDecoder(tb testing.TB, o Options) *Decoder {
	tb.Helper()
	d, err := NewDecoder(o)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

// decode reads one message that Kafka stamped at eight o'clock.
func decode(tb testing.TB, d *Decoder, message string) (r result) {
	tb.Helper()
	value := []byte(message)
	r.err = d.Decode(tb.Context(), value, onKafka, eight, &r.Batch)
	if rows := r.Len(); r.err == nil && rows != 1 || r.err != nil && rows != 0 {
		tb.Fatalf("%d rows and the error %v for %q", rows, r.err, message)
	}
	clear(value) // shows any reference that was kept
	return r
}
