// Package dyad runs Dyad's live pipeline inside a Go program, as `dyad run` does.
// It reads requests from Kafka, matches them, and writes the outcomes to Kafka and
// to a run folder of Arrow files.
//
// The stages of the pipeline are packages of their own, and can be used apart:
//
//   - [example.com/dyad/ingest] reads files and topics as events.
//   - [example.com/dyad/matcher] is the engine, which turns events into rows.
//   - [example.com/dyad/sink] writes rows to a run folder, or as messages.
//   - [example.com/dyad/replay] takes a log through the engine, audits a run, and compares policies.
//   - [example.com/dyad/schemas] defines the events and the rows.
package dyad

import (
	"context"
	"errors"
	"fmt"

	"github.com/rs/zerolog"

	"example.com/dyad/ingest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/worker"
	"example.com/dyad/matcher"
)

// Errors that [Load] and [Run] wrap. Test for them with [errors.Is].
var (
	// ErrSettings means that a setting, or a file that one names, is wrong.
	ErrSettings = errors.New("bad settings")
	// ErrGap means that input or state has been lost. The worker goes no further
	// until [RunOptions.AcceptGap] is set.
	ErrGap = worker.ErrGap
)

// Sources are the places that settings come from. Each overrides the one before.
// docs/settings.md lists the settings.
type Sources struct {
	// File is the path of a TOML file.
	File string
	// Environ is searched for DYAD_* variables. Pass os.Environ() to read those of
	// the process. A password is taken only from here or from a file.
	Environ []string
	// Set is like the --set flag: each item is key=value.
	Set []string
	// Log is told what was found in the files of points, distances and rates.
	Log zerolog.Logger
}

// Settings are the settings of a worker, read and checked. Only [Load] makes them.
type Settings struct {
	all    *settings.Settings
	config matcher.Config
}

// Load reads and checks settings, and the files that they name. Its errors wrap [ErrSettings].
func Load(from Sources) (*Settings, error) {
	all, err := settings.Load(settings.Sources{File: from.File, Environ: from.Environ, Flags: from.Set})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	config, err := all.Matcher(matcher.Config{}, from.Log)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	return &Settings{all, config}, nil
}

// Config returns the configuration of the engine, for [matcher.New] or a replay.
func (s *Settings) Config() matcher.Config { return s.config }

// Cluster returns the Kafka cluster, for [ingest.OpenTopic].
func (s *Settings) Cluster() ingest.Cluster { return s.all.Kafka.Cluster() }

// Input returns the options with which a file or a topic is read as the pipeline would read it.
func (s *Settings) Input() ingest.Options {
	return ingest.Options{Settings: s.all.Input, Kind: settings.LocationKind(s.config)}
}

// RunOptions are the flags of `dyad run`, but for --listen: the HTTP API is served only by the command.
type RunOptions struct {
	// Out is the run folder, as a path or as s3://BUCKET/PREFIX. It must be new, empty,
	// or that of an earlier live run.
	Out string
	// ExitAtEnd makes Run return once all that the topic holds has been read.
	ExitAtEnd bool
	// AcceptGap goes on where input or state has been lost, and records that.
	AcceptGap bool
	// Log gets the worker's log. The zero value discards it.
	Log zerolog.Logger
}

// Run is one worker of the consumer group. It matches until ctx ends, and then
// commits, finishes its files and returns nil. Stopping loses nothing: whoever waits
// keeps waiting, for this worker's next start or for another worker.
//
// With no kafka.brokers it starts the embedded broker, for which Out must be a path.
// It serves metrics unless metrics.listen is off.
func Run(ctx context.Context, s *Settings, o RunOptions) error {
	if o.Out == "" {
		return fmt.Errorf("%w: RunOptions.Out must name the run folder", ErrSettings)
	}
	return worker.RunProcess(ctx, worker.Options{
		Settings: s.all, Config: s.config, Log: o.Log, ExitAtEnd: o.ExitAtEnd, AcceptGap: o.AcceptGap,
	}, o.Out)
}
