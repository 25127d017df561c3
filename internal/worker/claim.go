package worker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/store/journal"
)

// claim makes this worker the journal's owner, and reads it up to that claim.
func (c *committer) claim(ctx context.Context) (_ *journal.State, err error) {
	if c.producer, err = c.newProducer(ctx, label(c.number)); err != nil {
		return nil, err
	}
	topic := c.topics.state
	c.writer = journal.NewWriter(func(value []byte) { c.outbox.Add(topic.Name, c.number, kafka.Record{Value: value}) })
	if err := c.flush(ctx, nil); err != nil {
		return nil, err
	}
	state, err := c.readJournal(ctx, c.end)
	if err != nil {
		return nil, err
	}
	if !state.OwnedBy(c.writer) {
		return nil, errFenced
	}
	if err := state.Finish(); err != nil {
		return nil, c.unusable(err)
	}
	if held := state.Settings; bytes.Equal(held.Data, c.settings) {
		c.held = heldSettings{ours: true, offset: held.Offset, since: held.Since}
	}
	return state, nil
}

// readJournal reads the journal at least up to an offset. The state has yet to be finished.
func (p *partition) readJournal(ctx context.Context, end int64) (*journal.State, error) {
	start, err := p.Client.OffsetAt(ctx, p.topics.state.Name, p.number, kafka.Earliest)
	if err != nil {
		return nil, err
	}
	var state journal.State
	for reader := p.Client.NewReader(p.topics.state, p.number, start); reader.Next < end; {
		records, err := reader.Fetch(ctx, time.Second)
		if gap, is := errors.AsType[*kafka.GapError](err); is && gap.Unreadable {
			return nil, p.unusable(fmt.Errorf("%w: %s", journal.ErrDamaged, gap.Cause))
		} else if is { // a newer owner has trimmed it
			return nil, fmt.Errorf("%w: %s", errFenced, gap.Cause)
		} else if err != nil {
			return nil, err
		}
		for _, record := range records {
			if err := state.Add(record.Offset, record.Value); err != nil {
				return nil, p.unusable(err)
			}
		}
	}
	return &state, nil
}

// unusable stops the partition at a journal that cannot be used, and gives the way out.
func (p *partition) unusable(err error) error {
	err = fmt.Errorf("topic %s partition %d: %w", p.topics.state.Name, p.number, err)
	if errors.Is(err, journal.ErrDamaged) {
		err = fmt.Errorf("%w; to give up the requests that wait there, delete that partition's records "+
			"and start with --accept-gap and a new --out", err)
	}
	return stopped{err}
}
