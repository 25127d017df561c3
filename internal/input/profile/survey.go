package profile

import (
	"context"
	"sync"
)

// Survey collects, for `dyad inspect`, what package ingest finds in each source. It travels in a
// context because it is only for diagnosis, and no part of that package's public API.
type Survey struct {
	sync.Mutex // for the partitions of a topic, which are read at once
	Sources    []*Source
}

// Source is a file or a topic.
type Source struct {
	Name, Format string
	Profile
	Fields []Field
}

// Field is what one field of an event is read from.
type Field struct {
	Name, Value string // as its input.* setting would have them
	Note        string // such as the kind of a location
	Why         string
	Stated      bool // by a setting
	// Needed says that names alone would not lead there, so a settings file should have it.
	Needed bool
	Kind   string // the space.kind that goes with it, if any
}

type surveyKey struct{}

// WithSurvey returns a context in which package ingest fills a survey.
func WithSurvey(ctx context.Context, s *Survey) context.Context {
	return context.WithValue(ctx, surveyKey{}, s)
}

// SurveyOf returns the survey of a context, or nil.
func SurveyOf(ctx context.Context) *Survey {
	s, _ := ctx.Value(surveyKey{}).(*Survey)
	return s
}
