package worker

import (
	"time"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/web/status"
	"example.com/dyad/schemas"
)

// This file has all that a worker does for the status topic. Without one it does nothing.

// rowCounts is how many rows of a commit the reporter has seen.
type rowCounts struct{ events, matches, groups, members, unmatched, rejects int }

// reportPools shows the reporter the rows that are new in the queue, and adds the pool
// messages that are due after them. It must come before a commit is handed on.
func (d *decider) reportPools(last bool) {
	if d.kafka.StatusTopic == "" {
		return
	}
	now := time.Now()
	if d.reporter == nil {
		d.reporter = status.NewReporter(d.engine, d.number, now)
	}
	for _, c := range d.queue {
		if rows, seen := c.rows, c.reported; rows != nil {
			d.reporter.Observe(&schemas.Batch{
				Events: rows.Events[seen.events:], Matches: rows.Matches[seen.matches:], Groups: rows.Groups[seen.groups:], Members: rows.Members[seen.members:],
				Unmatched: rows.Unmatched[seen.unmatched:], Rejects: rows.Rejects[seen.rejects:],
			}, now)
			c.reported = rowCounts{len(rows.Events), len(rows.Matches), len(rows.Groups), len(rows.Members), len(rows.Unmatched), len(rows.Rejects)}
		}
	}
	due := d.reporter.Due(now, last)
	if len(due) == 0 {
		return
	}
	if len(d.queue) == 0 {
		d.queue = append(d.queue, new(commit))
	}
	newest := d.queue[len(d.queue)-1]
	newest.pools = append(newest.pools, due...)
}

// addStatus adds the messages of some rows to the outbox.
func (c *committer) addStatus(rows *schemas.Batch) {
	if c.kafka.StatusTopic == "" {
		return
	}
	for pool, value := range status.Messages(rows) {
		c.addStatusMessage(pool, value)
	}
}

func (c *committer) addStatusMessage(pool string, value []byte) {
	if c.statusPartitionOf == nil {
		c.statusPartitionOf = c.topics.status.Partitioner()
	}
	key := []byte(pool)
	c.outbox.Add(c.topics.status.Name, c.statusPartitionOf(key), kafka.Record{Key: key, Value: value})
}
