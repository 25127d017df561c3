package live

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/dyad/internal/intake"
	"example.com/dyad/internal/journal"
	"example.com/dyad/internal/kafkaio"
	"example.com/dyad/internal/runfolder"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// takeOver fences the partition's last owner, and rebuilds its three stages
// from the journal. Whatever that owner left open is queued to be finished first.
func (p *partition) takeOver(ctx context.Context) (*decider, *committer, *filer, error) {
	// Read before the claim, this can only be older than the journal.
	onDisk, err := p.Folder.Last(p.number)
	if err != nil {
		return nil, nil, nil, stopped{err}
	}
	now := time.Now()
	d := &decider{partition: p, sizes: new(sizes), movedAt: now, tookOver: now, savedAt: now}
	f := &filer{partition: p, snapshotAt: now}
	c := &committer{
		partition: p, outcomeOf: p.topics.outcomes.Partitioner(), sizes: d.sizes, floor: &f.floor, encoded: make(chan *upload, 1),
	}
	state, err := c.claim(ctx)
	if err == nil {
		err = p.checkFolder(onDisk, state)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	if len(state.Segments) == 0 {
		return d, c, f, d.startAfresh(ctx)
	}

	err = d.resume(ctx, state)
	if err == nil && state.Undelivered != nil {
		err = c.deliver(ctx, state.Undelivered, state.Position)
	}
	if err == nil {
		err = f.refile(state.Segments)
	}
	if err != nil {
		f.discard()
	}
	return d, c, f, err
}

// claim makes this worker the journal's owner, and reads it up to that claim.
func (c *committer) claim(ctx context.Context) (_ *journal.State, err error) {
	if c.producer, err = c.newProducer(ctx, label(c.number)); err != nil {
		return nil, err
	}
	topic := c.topics.state
	c.writer = journal.NewWriter(func(value []byte) { c.outbox.Add(topic.Name, c.number, kafkaio.Record{Value: value}) })
	if err := c.flush(ctx, nil); err != nil {
		return nil, err
	}
	start, err := c.Client.OffsetAt(ctx, topic.Name, c.number, kafkaio.Earliest)
	if err != nil {
		return nil, err
	}

	var state journal.State
	for reader := c.Client.NewReader(topic, c.number, start); reader.Next < c.end; {
		records, err := reader.Fetch(ctx, time.Second)
		if _, trimmed := errors.AsType[*kafkaio.GapError](err); trimmed {
			return nil, errFenced
		} else if err != nil {
			return nil, err
		}
		for _, record := range records {
			if err := state.Add(record.Offset, record.Value); err != nil {
				return nil, c.unusable(err)
			}
		}
	}
	if !state.OwnedBy(c.writer) {
		return nil, errFenced
	}
	if len(state.Segments) > 0 && state.Segments[0].Checkpoint == nil {
		return nil, c.unusable(fmt.Errorf("%w: its checkpoint is gone", journal.ErrDamaged))
	}
	return &state, nil
}

func (p *partition) unusable(err error) error {
	err = fmt.Errorf("topic %s partition %d: %w", p.topics.state.Name, p.number, err)
	if errors.Is(err, journal.ErrDamaged) {
		err = fmt.Errorf("%w; to give up the requests that wait there, delete that partition's records "+
			"and start with --accept-gap and a new --out", err)
	}
	return stopped{err}
}

func (p *partition) checkFolder(onDisk *runfolder.Manifest, state *journal.State) error {
	if n := len(state.Segments); onDisk == nil ||
		n > 0 && state.Segments[n-1].Origin == onDisk.Origin && state.Segments[n-1].Number > onDisk.Number {
		return nil
	}
	return stopped{fmt.Errorf("%s holds segment %s, which is not in the past of topic %s: it is from another group or cluster, "+
		"or Kafka has lost state; give --out a new folder", p.Folder.Dir, onDisk.Name(), p.topics.state.Name)}
}

// startAfresh begins the journal of a partition that has none.
func (d *decider) startAfresh(ctx context.Context) (err error) {
	if d.engine, err = matcher.New(d.Config); err != nil {
		return fatal{err}
	}
	input := d.topics.input
	committed, err := d.Client.Committed(ctx, d.kafka.Group, input.Name, d.number)
	if err != nil {
		return err
	}
	progress, resumes := committed[d.number]
	if !resumes {
		if progress.Next, err = d.Client.OffsetAt(ctx, input.Name, d.number, d.startOf(input)); err != nil {
			return err
		}
	}
	d.position = positionOf(input, progress.Next)
	d.segment = runfolder.Header{Stream: d.number, Origin: rand.Text(), Rules: schemas.RulesVersion}
	d.unsettled = true
	d.settle()
	if strings.HasPrefix(progress.Metadata, offsetNote(nil)) {
		return d.gap(fmt.Sprintf("group %s has read up to offset %d, but its state in %s is gone, and with it the requests that waited",
			d.kafka.Group, progress.Next, d.topics.state.Name))
	}
	return nil
}

// startOf says where to start in a topic that the group has never read.
func (w *Worker) startOf(topic kafkaio.Topic) int64 {
	if w.kafka.Start == "latest" && topic.Name == w.kafka.RequestsTopic {
		return kafkaio.Latest
	}
	return kafkaio.Earliest
}

// gap records a loss if the operator has accepted that, and otherwise stops the partition.
func (d *decider) gap(cause string) error {
	gap := &kafkaio.GapError{Topic: d.topics.input, Partition: d.number, Resume: d.position.Next, Cause: cause}
	if !d.AcceptGap {
		return explainGap(gap)
	}
	d.log.Warn().Err(gap).Msg("accepting a gap")
	d.engine.Apply(new(intake.GapEvent(gap)), d.rows())
	return nil
}

// resume goes on from a journal, in a new segment unless the last has no rows.
func (d *decider) resume(ctx context.Context, state *journal.State) error {
	from := len(state.Segments) - 1
	for state.Segments[from].Checkpoint == nil {
		from--
	}
	exact, err := d.recoverEngine(state.Segments[from:])
	if err != nil {
		return err
	}
	open := state.Segments[len(state.Segments)-1]
	d.segment, d.position = open.Header, state.Position
	if len(open.Rows) > 0 {
		d.segment.Number, d.segment.Restart = open.Number+1, false
	}
	d.segment.Rules, d.segment.Restart = schemas.RulesVersion, d.segment.Restart || !exact

	input, readBefore := d.topics.input, d.position.Topic
	if readBefore != input.Name {
		start, err := d.Client.OffsetAt(ctx, input.Name, d.number, d.startOf(input))
		if err != nil {
			return err
		}
		d.position = positionOf(input, start)
	}
	d.unsettled = !exact || readBefore != input.Name || len(state.Segments) > 1 || len(open.Rows) > 0
	d.settle()
	if !exact && d.engine.Clock() > schemas.MinTime {
		d.log.Info().Msg("the settings or the version have changed; what was published stands, and who waits keeps waiting")
		d.engine.Apply(&schemas.Event{Type: schemas.Restart, Time: d.engine.Clock(), Position: schemas.Position{
			Source: input.Name, Partition: d.number, Offset: d.position.Next,
		}}, d.rows())
	}
	// Re-keying picks up at the group's offsets, so turning it on loses nothing.
	if readBefore != input.Name && (!d.kafka.Rekey || readBefore != d.kafka.RequestsTopic) {
		return d.gap(fmt.Sprintf("group %s has been reading topic %s, and its place in this one is unknown", d.kafka.Group, readBefore))
	}
	return nil
}

// recoverEngine rebuilds the engine from segments whose first has a checkpoint.
// Replaying their events gives the very engine that the last owner had, but
// only counts if it decides what was published. Otherwise those rows are taken
// as facts, and the result is not exact.
func (d *decider) recoverEngine(segments []*journal.Segment) (exact bool, err error) {
	var snapshot matcher.Snapshot
	checkpoint := segments[0].Checkpoint
	if err := snapshot.UnmarshalBinary(checkpoint.Snapshot); err != nil {
		return false, d.unusable(err)
	}
	var published []*schemas.Batch
	for _, segment := range segments {
		published = append(published, segment.Rows...)
	}
	if segments[0].Rules == schemas.RulesVersion && runfolder.ConfigDigest(checkpoint.Settings) == runfolder.ConfigDigest(d.settings) {
		if d.engine, err = matcher.Restore(d.Config, &snapshot); err == nil && decidesAgain(d.engine, published) {
			return true, nil
		}
	}
	var all schemas.Batch
	for _, rows := range published {
		all.Append(rows)
	}
	snapshot.Honour(&all)
	if d.engine, err = matcher.Restore(d.Config, &snapshot); err != nil {
		return false, stopped{err}
	}
	return false, nil
}

func decidesAgain(engine *matcher.Engine, published []*schemas.Batch) bool {
	var again schemas.Batch
	for _, rows := range published {
		again.Reset()
		for i := range rows.Events {
			engine.Apply(&rows.Events[i], &again)
		}
		if len(again.Events) != len(rows.Events) || !slices.Equal(again.Matches, rows.Matches) || !slices.Equal(again.Unmatched, rows.Unmatched) {
			return false
		}
	}
	return true
}

// refile writes the journal's segments that the folder lacks. The last one
// stays open, until the journal has the begin of another.
func (f *filer) refile(segments []*journal.Segment) error {
	f.Folder.Sweep(f.number)
	f.floor.Store(segments[0].Number)
	var settings []byte
	for _, segment := range segments {
		var snapshot []byte
		if c := segment.Checkpoint; c != nil {
			settings, snapshot = c.Settings, c.Snapshot
		}
		if err := f.begin(segment.Header, settings, snapshot); err != nil {
			return err
		}
		if f.Folder.Finished(segment.Stream, segment.Number) {
			continue
		}
		for _, rows := range segment.Rows {
			if err := f.write(rows); err != nil {
				return err
			}
		}
	}
	return nil
}
