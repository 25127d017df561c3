// Package inspect shows how a log or a topic is read: `dyad inspect`.
package inspect

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/rs/zerolog"

	"example.com/dyad/internal/analysis/warnings"
	"example.com/dyad/internal/input/profile"
	"example.com/dyad/internal/model/reject"
	"example.com/dyad/internal/settings"
	"example.com/dyad/matcher"
	"example.com/dyad/replay"
	"example.com/dyad/schemas"
)

// Report is the result of an inspection.
type Report struct {
	Sources []Source          `json:"sources"`
	Events  []json.RawMessage `json:"events"` // the first, in the default form
	// Tried is how many records went through the engine, and Requests how many of those it took as requests.
	Tried    int64     `json:"tried"`
	Requests int64     `json:"requests"`
	Rejects  []Rejects `json:"rejects"`
	Warnings []string  `json:"warnings"`
	Error    string    `json:"error,omitempty"` // why no request could be used
	Settings string    `json:"settings"`        // TOML

	mu sync.Mutex // guards Warnings
}

// Source is a file or a topic. Files that are alike are shown once.
type Source struct {
	Name    string   `json:"name"`
	Format  string   `json:"format"`
	Sampled int      `json:"sampled"` // records
	Columns []Column `json:"columns"`
	Fields  []Field  `json:"fields"`
}

// Column is a column, or a path in JSON.
type Column struct {
	Name    string   `json:"name"`
	Type    string   `json:"type"`
	Filled  int      `json:"filled"` // the sampled records that have a value
	Samples []string `json:"samples"`
}

// Field is what a field of an event is read from.
type Field struct {
	Field string `json:"field"`
	From  string `json:"from"`
	Note  string `json:"note,omitempty"`
	Why   string `json:"why"`
}

// Rejects is the rejects of one kind, with the first as an example.
type Rejects struct {
	Count    int64          `json:"count"`
	Reason   schemas.Reason `json:"reason"`
	Position string         `json:"position"`
	Detail   string         `json:"detail"`
}

const (
	shownEvents  = 5
	shownRejects = 5
	// triedRecords is how many go through the engine. That is enough for its rejects, and for the warnings about rules.
	triedRecords = 10_000
)

// Logger returns a log whose warnings go into the report.
func (r *Report) Logger() zerolog.Logger { return zerolog.New(warningLog{r}).Level(zerolog.WarnLevel) }

type warningLog struct{ *Report }

func (w warningLog) Write(line []byte) (int, error) {
	var entry struct {
		Message, Source, Pool string
		Count                 int64
	}
	err := json.Unmarshal(line, &entry)
	text := entry.Message
	if entry.Pool != "" {
		text = fmt.Sprintf("pool %q: %s", entry.Pool, text)
	} else if entry.Source != "" {
		text = entry.Source + ": " + text
	}
	if entry.Count > 0 {
		text += fmt.Sprintf(" (count: %d)", entry.Count)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if !slices.Contains(w.Warnings, text) { // each partition of a topic warns for itself
		w.Warnings = append(w.Warnings, text)
	}
	return len(line), err
}

// Try takes the first records of a source through an engine. If toTheEnd, it reads the rest
// too, since some warnings come only then. It fails if no request could be used.
func (r *Report) Try(ctx context.Context, source replay.Source, config matcher.Config, watcher *warnings.Watcher, toTheEnd bool) error {
	engine, err := matcher.New(config)
	var in, out schemas.Batch
	var rejects reject.Tally
	for err == nil && ctx.Err() == nil && (toTheEnd || r.Tried < triedRecords) {
		in.Reset()
		out.Reset()
		if err = source.Read(&in); r.Tried >= triedRecords && r.Requests > 0 {
			continue
		}
		r.Tried += int64(len(in.Events) + len(in.Rejects))
		for i := range in.Events {
			if e := &in.Events[i]; len(r.Events) < shownEvents && e.Type.FromClient() {
				r.Events = append(r.Events, e.AppendJSON(nil))
			}
			engine.Apply(&in.Events[i], &out)
		}
		r.count(out.Events)
		watcher.Observe(out.Events)
		rejects.AddRows(in.Rejects)
		rejects.AddRows(out.Rejects)
	}
	watcher.Finish()
	for _, kind := range rejects.Kinds()[:min(len(rejects.Kinds()), shownRejects)] {
		r.Rejects = append(r.Rejects, Rejects{kind.Count, kind.Reason, kind.At.String(), kind.Detail})
	}
	switch {
	case err != nil && err != io.EOF: //nolint:errorlint // a wrapped EOF is a broken connection, and not the end
		return err
	case r.Requests == 0 && rejects.Count > 0:
		return errors.New(rejects.String())
	case r.Requests == 0:
		return errors.New("there are no requests")
	}
	return nil
}

func (r *Report) count(taken []schemas.Event) {
	for i := range taken {
		if taken[i].Type.IsRequest() {
			r.Requests++
		}
	}
}

// Finish adds what the survey found, and the error that ended the reading, if any.
func (r *Report) Finish(survey *profile.Survey, s *settings.Settings, err error) {
	survey.Lock()
	defer survey.Unlock()
	for _, found := range survey.Sources {
		source := Source{Name: found.Name, Format: found.Format, Sampled: found.Records, Columns: []Column{}, Fields: []Field{}}
		for _, c := range found.Columns {
			source.Columns = append(source.Columns, Column{c.Name, string(c.Type()), c.Filled, append([]string{}, c.Samples...)})
		}
		for _, f := range found.Fields {
			source.Fields = append(source.Fields, Field{f.Name, f.Value, f.Note, f.Why})
		}
		r.Sources = append(r.Sources, source)
	}
	if err != nil {
		r.Error, _, _ = strings.Cut(err.Error(), "; dyad inspect")
	}
	r.Settings = settingsFile(s.Record(), survey.Sources)
	r.Sources, r.Events = append([]Source{}, r.Sources...), append([]json.RawMessage{}, r.Events...) // so that JSON has lists, not null
	r.Rejects, r.Warnings = append([]Rejects{}, r.Rejects...), append([]string{}, r.Warnings...)
}
