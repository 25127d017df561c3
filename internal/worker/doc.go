/*
Package worker is the live pipeline behind `dyad run`. A worker joins a consumer
group, and runs one engine for each partition of the request topic that it is given.

# The promise

Every request that is accepted gets exactly one outcome, on the outcome topic and in
the run folder, whatever crashes and whenever. One rule achieves that: nothing leaves
the process before the journal has it. The journal (package journal) is a partition of
the state topic. It holds every row that the engine produced, how far the input had been
read by then, and now and then a checkpoint of the engine. A worker's memory and disk
are only caches of it.

# A partition

A partition is four goroutines in a row, joined by bounded channels:

	request topic
	     |
	   fetch        reads committed records, and has ingest decode them  (partition.go)
	     | chunks
	  decider       applies the events to the matcher's engine           (decider.go)
	     | commits
	 committer      writes rows to the journal, the sink's messages to
	     |          the outcome topic and the offset to the group,
	     | commits  in one transaction                                   (committer.go)
	 fileWriter     writes the rows to files, and trims the journal      (filewriter.go)
	     |
	 run folder

Each goroutine owns its state, so there are no locks between them; the few numbers that
flow backwards are atomics. The decider runs ahead: what it decides while one commit is
under way makes up the next. So commits are small and quick when traffic is light, and
large on a backlog. Under a quota they shrink until they take about a second (pace.go).
The order of the steps of a commit, and why a crash between any two is safe, is
explained in committer.go.

# Segments and checkpoints

The rows of a partition are cut into segments, and each segment becomes one Arrow file
in each table. The decider chooses where a segment ends, and marks that in the journal
with an entry that opens the next, called a begin. Files are published only after that,
so two workers that both write a segment write the same rows.

A checkpoint is the engine's snapshot and the settings, as of a segment's begin. Once
one is whole in the journal, and the files before it are published, the journal before
it is deleted. Checkpoints can be large, so they are usually uploaded in parts between
other commits. One that must be there at once, as when a partition is given up, goes
inline with its begin. Large settings, such as a matrix, go with only some checkpoints, and
the journal is kept from the last of those on (checkpoint.go).

If the run folder is in a bucket, finished segments wait in temporary files and are uploaded
beside the writing (uploader.go). So an outage of the bucket delays the trimming of the
journal, and holds up matching only once those files reach their bound.

# Time

The engine's clock is event time, and moves only with events. When the input has been
silent, the decider moves the clock on by the wall time that has passed, so that
deadlines still fire. It does so with an advance event, which is journalled like any
other. So recovery and replay never consult the wall clock.

An advance is recorded only when a decision needs it: when a timer is due, or before a
late event, whose wait must not include the time before it came. What is late depends on
the stream (clock.go):

  - A stream is live if its clock, with the silence counted, or the event's date is within
    five minutes of the present. The silence is then counted before any event that is dated
    before its end. A new owner's clock has not started, or has missed the time with no
    worker. So if the first event to come after it has caught up would leave the clock over
    five seconds behind, the clock goes to the present.
  - Any other stream is in the past, as is a fetch whose old dates span over five seconds.
    Its dates say how much time has passed, whatever the pace of the feed. A silence is
    counted only before events that do not move the clock, and only if somebody waits.

The present here is the last moment, before the event came, at which the input was known
to have nothing more. So none of this touches a backlog, or a run with ExitAtEnd. A
re-keyed copy can lag, so there the present is no later than the original record's timestamp.

A late first event and the start of a recent log look alike, and the five minutes decide
between them. A log that starts within them and is fed event by event is taken as it
arrives. A first event older than that starts the clock at its own date.

# Taking over

There is one way to deal with trouble: drop everything in memory, rejoin the group, and
recover as after a crash. A start, a rebalance and an error all run the same code
(takeover.go and resume.go):

 1. Fence the last owner: by taking its transactional ID, and by writing a claim to the
    journal, after which readers ignore that owner's records.
 2. Read the journal, restore the last checkpoint, and apply the events after it.
 3. If that gives the outcomes that were published, the engine is exactly the one that
    died. If not, as under other settings or another version, the published rows are taken
    as facts, those who waited keep waiting, and rates are learned anew.
 4. Write the files that the folder lacks.

# Errors

An error is one of three kinds. Most are transient, and lead to a takeover. A [stopped]
error, such as lost input, stops one partition until an operator acts, while the others go
on. A [fatal] one, such as a full disk or a missing ACL, ends the worker. A step that neither
ends nor fails is a stall, which makes the worker not ready (health.go). So is a wait for a
transaction that a producer has left open in the input.

# Re-keying

Requests on different partitions never meet. Where the request topic is not keyed by pool,
the owner of partition 0 also copies it into a topic that is (rekey.go), and the
partitions read that copy.
*/
package worker
