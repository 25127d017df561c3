package worker

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/dyad/schemas"
)

// metrics count only what is committed. Their labels are partitions and fixed
// reasons, never anything that a request chooses.
type metrics struct {
	registry *prometheus.Registry

	requests, late, future, matches prometheus.Counter
	updates                         *prometheus.CounterVec
	unmatched, rejected, cost       *prometheus.CounterVec
	wait, commit, takeover          prometheus.Histogram
	waiting, lag, fetched, stopped  *prometheus.GaugeVec
	waitingSegments                 *prometheus.GaugeVec
	recoveries                      prometheus.Counter
	splitPools, mixedKeys           prometheus.Gauge
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	// A counter that starts at its first event hides that event from rate().
	counters := func(name, help, label string, known ...schemas.Reason) *prometheus.CounterVec {
		vector := with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
		for _, value := range known {
			vector.WithLabelValues(string(value))
		}
		return vector
	}
	gauge := func(name, help string) prometheus.Gauge {
		return with.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	perPartition := func(name, help string) *prometheus.GaugeVec {
		return with.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, []string{"partition"})
	}
	histogram := func(name, help string, least float64, buckets int) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(least, 2, buckets)})
	}
	return &metrics{
		registry: registry,

		requests: counter("dyad_requests_total", "Requests accepted."),
		late:     counter("dyad_late_total", "Requests dated before the clock, and taken at its time."),
		future:   counter("dyad_future_total", "Requests dated too far ahead, and taken at the clock's time."),
		matches:  counter("dyad_matches_total", "Pairs and groups made."),
		unmatched: counters("dyad_unmatched_total", "Requests that left alone.", "reason",
			schemas.Cleared, schemas.Expired, schemas.Cancelled, schemas.Stale, schemas.Replaced),
		updates: counters("dyad_updates_total", "Updates of requests, by what came of them.", "status",
			schemas.Updated, schemas.UpdateOutdated, schemas.UpdateTooLate, schemas.Stale),
		rejected: counters("dyad_rejected_total", "Inputs that were not taken.", "reason",
			schemas.Malformed, schemas.TooLarge, schemas.BadTime, schemas.BadField, schemas.NoLocation, schemas.BadLocation,
			schemas.NullIsland, schemas.UnknownPoint, schemas.Duplicate, schemas.CancelTooLate, schemas.CancelUnknown,
			schemas.TooManyPools, schemas.TooManyWaiting, schemas.TooManyProfiles, schemas.UpdateTooLate, schemas.UnknownSide, schemas.UserWaiting,
			schemas.PartyTooLarge),
		cost: counters("dyad_cost_seconds_total", "Cost in seconds of waiting.", "part", "connection", "delay", "penalty"),

		wait:     histogram("dyad_wait_seconds", "Waits of matched requests, in event time.", 0.125, 16),
		commit:   histogram("dyad_commit_seconds", "Time to commit to Kafka.", 0.001, 15),
		takeover: histogram("dyad_takeover_seconds", "Time from being assigned a partition to reading it.", 0.016, 12),

		waiting: perPartition("dyad_waiting_requests", "Requests that wait."),
		lag:     perPartition("dyad_lag_records", "Input that has not been read, including what an open transaction holds back."),
		fetched: perPartition("dyad_last_fetch_timestamp_seconds", "When input was last fetched; several times a second unless stalled."),
		stopped: perPartition("dyad_partition_stopped", "1 if the partition needs an operator; the log says why."),

		waitingSegments: perPartition("dyad_waiting_segments", "Finished segments that wait to be uploaded to the bucket."),

		recoveries: counter("dyad_recoveries_total", "Times that an error made the worker rejoin and recover."),
		splitPools: gauge("dyad_split_pools", "Pools seen on more than one of this worker's partitions."),
		mixedKeys:  gauge("dyad_mixed_keys", "1 if the keys of a pool's records differ, so that it is probably split."),
	}
}

func (m *metrics) forgetPartitions() {
	m.waiting.Reset()
	m.waitingSegments.Reset()
	m.lag.Reset()
	m.fetched.Reset()
	m.stopped.Reset()
}

func (m *metrics) count(rows *schemas.Batch) {
	var requests, updated, connection, delay, penalty float64
	for i := range rows.Events {
		switch e := &rows.Events[i]; {
		case e.Status == schemas.Updated:
			updated++
		case e.Type == schemas.Update:
			m.updates.WithLabelValues(string(e.Status)).Inc()
		case e.Type.IsRequest():
			requests++
			if e.Future {
				m.future.Inc()
			} else if e.Late {
				m.late.Inc()
			}
		}
	}
	for i := range rows.Matches {
		match := &rows.Matches[i]
		connection, delay = connection+match.ConnectionCost, delay+match.DelayCost
		m.wait.Observe(match.A.Wait)
		m.wait.Observe(match.B.Wait)
	}
	for i := range rows.Groups {
		connection, delay = connection+rows.Groups[i].ConnectionCost, delay+rows.Groups[i].DelayCost
	}
	for i := range rows.Members {
		m.wait.Observe(rows.Members[i].Wait)
	}
	for i := range rows.Unmatched {
		u := &rows.Unmatched[i]
		delay, penalty = delay+u.DelayCost, penalty+u.PenaltyCost
		m.unmatched.WithLabelValues(string(u.Reason)).Inc()
	}
	for i := range rows.Rejects {
		m.rejected.WithLabelValues(string(rows.Rejects[i].Reason)).Inc()
	}
	m.requests.Add(requests)
	m.updates.WithLabelValues(string(schemas.Updated)).Add(updated)
	m.matches.Add(float64(len(rows.Matches) + len(rows.Groups)))
	m.cost.WithLabelValues("connection").Add(connection)
	m.cost.WithLabelValues("delay").Add(delay)
	m.cost.WithLabelValues("penalty").Add(penalty)
}
