package worker

import (
	"cmp"
	"context"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/store/journal"
	"example.com/dyad/internal/store/runfolder"
)

// CheckTakeover returns the first error, with its fix, at which a worker would stop as it goes on from
// the group's state. It claims nothing, so it is safe beside running workers. The engines read input,
// which is requests or its re-keyed copy. A topic that is missing has no partitions, and a new folder is nil.
func CheckTakeover(ctx context.Context, client *kafka.Client, k *settings.Kafka, folder *runfolder.Folder, requests, input, state kafka.Topic) error {
	g := &generation{
		Worker: &Worker{Options: Options{Client: client, Folder: folder}, kafka: k},
		topics: topics{requests: requests, input: input, state: state},
	}
	for number := range cmp.Or(state.Partitions, input.Partitions, requests.Partitions, int32(k.Partitions)) {
		if err := (&partition{generation: g, number: number}).checkTakeover(ctx); err != nil {
			return stopFor(err)
		}
	}
	if k.Rekey && requests.Partitions > 0 {
		return stopFor(g.checkRekeying(ctx))
	}
	return nil
}

// checkTakeover looks again if it finds a fault in a journal that has grown meanwhile,
// since an owner may have trimmed what was being read.
func (p *partition) checkTakeover(ctx context.Context) error {
	for attempt := 1; ; attempt++ {
		end, fault := p.checkJournal(ctx)
		if fault == nil || attempt == 5 {
			return fault
		}
		if now, err := p.journalEnd(ctx); err != nil || now == end {
			return fault
		}
	}
}

func (p *partition) journalEnd(ctx context.Context) (int64, error) {
	if p.topics.state.Partitions == 0 {
		return 0, nil
	}
	return p.Client.OffsetAt(ctx, p.topics.state.Name, p.number, kafka.Latest)
}

// checkJournal compares the journal with the folder, the group's offset and the input. It reads
// the journal last, so that the others are in its past, and also returns where the journal ended.
func (p *partition) checkJournal(ctx context.Context) (end int64, err error) {
	var last *runfolder.Manifest
	if p.Folder != nil {
		if last, err = p.Folder.Last(p.number); err != nil {
			return 0, err
		}
	}
	var committed map[int32]kafka.Progress
	if p.topics.input.Partitions > 0 {
		if committed, err = p.Client.CommittedSoFar(ctx, p.kafka.Group, p.topics.input.Name, p.number); err != nil {
			return 0, err
		}
	}
	if end, err = p.journalEnd(ctx); err != nil {
		return 0, err
	}
	state := new(journal.State)
	if end > 0 {
		if state, err = p.readJournal(ctx, end); err != nil {
			return end, err
		}
	}
	if err := state.Finish(); err != nil {
		return end, p.unusable(err)
	}
	if last != nil {
		if err := p.checkFolder(last, p.pastOf(state)); err != nil {
			return end, err
		}
	}
	return end, p.checkPosition(ctx, state, committed[p.number])
}

// checkPosition returns an error unless the input can be read on from where the journal has left it.
func (p *partition) checkPosition(ctx context.Context, state *journal.State, progress kafka.Progress) (err error) {
	input, lost := p.topics.input, ""
	switch at := state.Position; {
	case len(state.Segments) == 0:
		lost = p.lostState(progress)
	case at.Topic != input.Name:
		lost, err = p.lostBySwitch(at.Topic)
	case input.Partitions == 0:
		lost = "the topic was deleted, so whatever was unread in it is lost"
	default:
		return p.readerAt(at).Verify(ctx)
	}
	if lost != "" {
		return &kafka.GapError{Topic: input, Partition: p.number, Cause: lost}
	}
	return err
}

func (g *generation) checkRekeying(ctx context.Context) error {
	requests := g.topics.requests
	committed, err := g.Client.CommittedSoFar(ctx, g.kafka.Group, requests.Name, requests.Numbers()...)
	if err != nil {
		return err
	}
	readers, gaps, err := g.requestReaders(ctx, committed)
	if len(gaps) > 0 {
		return gaps[0]
	}
	for _, reader := range readers {
		if err := reader.Verify(ctx); err != nil {
			return err
		}
	}
	return err
}
