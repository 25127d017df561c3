//go:build linux

package test

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"iter"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/schemas"
)

func benchCluster(b *testing.B, partitions int32) *kafkatest.Cluster {
	c := kafkatest.Apache(b)
	c.Create(c.Requests, partitions)
	c.Create(c.Outcomes, partitions)
	b.Cleanup(func() {
		topics, _ := c.Admin.ListTopics(context.Background())
		ours := slices.DeleteFunc(topics.Names(), func(name string) bool { return !strings.HasPrefix(name, c.Group) })
		_, _ = c.Admin.DeleteTopics(context.Background(), ours...)
	})
	return c
}

// passThrough is the baseline of a live run: it decodes, encodes and produces count messages,
// and matches nothing. It hands the writer all that has been fetched in one call, which
// sends it at once and does not wait for the answer. It returns when the last was acknowledged.
func passThrough(ctx context.Context, c *kafkatest.Cluster, count int) (ended time.Time, err error) {
	const batchSize = 5000
	brokers := strings.Split(c.Brokers, ",")
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: brokers, Topic: c.Requests, MaxBytes: 10 << 20, MaxWait: 100 * time.Millisecond, QueueCapacity: 10_000, ReadLagInterval: -1,
	})
	defer reader.Close()
	failed := make(chan error, 1)
	writer := &kafka.Writer{
		Addr: kafka.TCP(brokers...), Topic: c.Outcomes, Transport: new(kafka.Transport), // the shared one caches which topics exist
		RequiredAcks: kafka.RequireAll, BatchSize: batchSize, BatchTimeout: time.Microsecond, Async: true,
		Completion: func(_ []kafka.Message, err error) {
			if err != nil && len(failed) == 0 {
				failed <- err
			}
		},
	}
	type request struct {
		ID   string    `json:"id"`
		Time time.Time `json:"time"`
		Pool string    `json:"pool"`
		Lat  float64   `json:"lat"`
		Lon  float64   `json:"lon"`
	}
	var r request
	var batch []kafka.Message
	for range count {
		message, err := reader.FetchMessage(ctx)
		if r = (request{}); err == nil {
			err = json.Unmarshal(message.Value, &r)
		}
		if err == nil {
			message.Value, err = json.Marshal(&r)
		}
		batch = append(batch, kafka.Message{Key: message.Key, Value: message.Value})
		if err == nil && (len(batch) == batchSize || message.Offset+1 >= message.HighWaterMark) {
			err = writer.WriteMessages(ctx, batch...)
			batch = make([]kafka.Message, 0, len(batch)) // the writer keeps the last
		}
		if err != nil {
			return ended, err
		}
	}
	if err := writer.Close(); err != nil || len(failed) == 0 {
		return time.Now(), err
	}
	return ended, <-failed
}

// journalBytes returns all that the broker has stored of a group's state topic. Trimming
// frees none of it, since a broker deletes only whole files, of a gigabyte each.
func journalBytes(b *testing.B, c *kafkatest.Cluster, group string) float64 {
	var wanted kadm.TopicsSet
	wanted.Add(group+".state", 0)
	brokers, err := c.Admin.DescribeAllLogDirs(b.Context(), wanted)
	must(b, err)
	var size int64
	for _, dirs := range brokers {
		size = max(size, dirs.Size())
	}
	if size == 0 || size >= 1<<30 {
		b.Fatalf("the state topic has %d bytes, so its traffic is not known", size)
	}
	return float64(size)
}

// BenchmarkLiveBacklog times a worker's whole process, from its start until it has finished its files.
func BenchmarkLiveBacklog(b *testing.B) {
	const count = 2_000_000
	c := benchCluster(b, 1)
	run(b, c.Settings(), "feed", cityLog(b, count))
	var ours, baseline, journalled []float64
	for round := range *backlogRounds {
		group, dir := fmt.Sprint(c.Group, "-", round), b.TempDir()
		seconds := measure(b, append(c.Settings(), "kafka.group="+group), "run", "--exit-at-end", "--out", dir).seconds
		must(b, os.RemoveAll(dir))
		began := time.Now()
		ended, err := passThrough(b.Context(), c, count)
		must(b, err)
		ours, baseline = append(ours, count/seconds), append(baseline, count/ended.Sub(began).Seconds())
		journalled = append(journalled, journalBytes(b, c, group)/count)
	}
	reportAgainstBaseline(b, "requests/s", median(ours), median(baseline))
	b.ReportMetric(median(journalled), "state-bytes/request")
}

// sendAtRate sends requests on a fixed schedule, without waiting for outcomes. Each
// is dated when it is due, so if the sender falls behind, that counts as delay.
func sendAtRate(ctx context.Context, c *kafkatest.Cluster, perSecond, count int) error {
	client := c.Client(kgo.DefaultProduceTopic(c.Requests), kgo.ProducerLinger(2*time.Millisecond),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MaxBufferedRecords(200_000))
	places, key := slices.Collect(simulate.City(1, simulate.Options{Seed: 1, Count: 200_003})), []byte(schemas.DefaultPool)
	began := time.Now()
	for n := 0; n < count && ctx.Err() == nil; n++ {
		due := began.Add(time.Duration(float64(n) / float64(perSecond) * 1e9))
		time.Sleep(time.Until(due))
		e := places[n%len(places)]
		e.ID, e.Time = fmt.Sprint("r", n), schemas.TimeOf(due)
		client.Produce(ctx, &kgo.Record{Key: key, Value: e.AppendJSON(make([]byte, 0, 128))}, nil)
	}
	return client.Flush(ctx)
}

// delays yields, for each outcome as it is read, its event time and how long ago that was.
func delays(ctx context.Context, c *kafkatest.Cluster) iter.Seq2[time.Time, time.Duration] {
	client := c.Client(kgo.ConsumeTopics(c.Outcomes), kgo.FetchIsolationLevel(kgo.ReadCommitted()))
	return func(yield func(time.Time, time.Duration) bool) {
		for ctx.Err() == nil {
			records := client.PollFetches(ctx).Records()
			now := time.Now()
			for _, record := range records {
				// A match made on arrival is at the time of its second request.
				_, rest, found := strings.Cut(string(record.Value), `"matched_at":"`)
				if !found {
					_, rest, _ = strings.Cut(string(record.Value), `"time":"`)
				} else if !strings.Contains(rest, `"b_wait":0,`) {
					continue
				}
				text, _, _ := strings.Cut(rest, `"`)
				if at, err := time.Parse(time.RFC3339Nano, text); err == nil && !yield(at, now.Sub(at)) {
					return
				}
			}
		}
	}
}

// warmUp is the first part of a load, whose delays do not count.
const warmUp = 5 * time.Second

// observeDelays returns the sorted delays in milliseconds.
func observeDelays(b *testing.B, c *kafkatest.Cluster, perSecond, count int) (millis []float64) {
	ctx, cancel := context.WithTimeout(b.Context(), time.Duration(count/perSecond+2)*time.Second)
	defer cancel()
	began, sent := time.Now(), make(chan error, 1)
	go func() { sent <- sendAtRate(ctx, c, perSecond, count) }()
	for at, delay := range delays(ctx, c) {
		if at.Sub(began) > warmUp {
			millis = append(millis, delay.Seconds()*1000)
		}
	}
	must(b, <-sent)
	if len(millis) < (count-perSecond*int(warmUp.Seconds()))/10 {
		b.Fatalf("only %d outcomes came in time", len(millis))
	}
	slices.Sort(millis)
	return millis
}

func startWorker(b *testing.B, c *kafkatest.Cluster, dir string) *process {
	worker := newProcess(b, func() *exec.Cmd { return dyad(b, c.Settings(), "run", "--out", dir) })
	kafkatest.Eventually(b, "the worker has its partition", func() bool { return strings.Contains(worker.log(), "took over") })
	return worker
}

// BenchmarkLiveDelay measures from when a request is due until a consumer has read its committed
// match. The higher rate lasts for several checkpoints, and comes first to warm the broker up.
func BenchmarkLiveDelay(b *testing.B) {
	for _, load := range []struct {
		perSecond int
		lasts     time.Duration
	}{{10_000, 65 * time.Second}, {50, 35 * time.Second}} {
		b.Run(fmt.Sprint(load.perSecond), func(b *testing.B) {
			c, count := benchCluster(b, 1), load.perSecond*int(cmp.Or(*delayFor, load.lasts).Seconds())
			worker := startWorker(b, c, b.TempDir())
			ours := observeDelays(b, c, load.perSecond, count)
			b.ReportMetric(journalBytes(b, c, c.Group)/float64(count), "state-bytes/request")
			must(b, worker.signal(syscall.SIGTERM))

			c = benchCluster(b, 1)
			passed := make(chan error, 1)
			go func() {
				_, err := passThrough(b.Context(), c, count)
				passed <- err
			}()
			baseline := observeDelays(b, c, load.perSecond, count)
			must(b, <-passed)

			reportAgainstBaseline(b, "p99-ms", ours[len(ours)*99/100], baseline[len(baseline)*99/100])
			b.ReportMetric(median(ours), "median-ms")
			b.ReportMetric(median(baseline), "baseline-median-ms")
			b.ReportMetric(ours[len(ours)-1], "max-ms")
			b.ReportMetric(baseline[len(baseline)-1], "baseline-max-ms")
		})
	}
}

var (
	backlogRounds = flag.Int("backlog-rounds", 3, "how many rounds BenchmarkLiveBacklog takes the median of")
	delayFor      = flag.Duration("delay-for", 0, "how long each load of BenchmarkLiveDelay lasts, if not as usual")
	soakFor       = flag.Duration("soak", 0, "how long BenchmarkSoak lasts; it is skipped by default")
	soakRate      = flag.Int("soak-rate", 69_000, "requests a second in BenchmarkSoak")
)

// BenchmarkSoak compares a worker's last quarter with its second, by when it has
// warmed up. Old records and files are deleted as it goes, to spare the disk.
func BenchmarkSoak(b *testing.B) {
	if *soakFor == 0 {
		b.Skip("needs -soak, such as -soak 20m")
	}
	c, dir := benchCluster(b, 1), b.TempDir()
	small := []kadm.AlterConfig{{Name: "segment.bytes", Value: new("134217728")}, {Name: "file.delete.delay.ms", Value: new("0")}}
	_, err := c.Admin.AlterTopicConfigs(b.Context(), small, c.Requests, c.Outcomes)
	must(b, err)
	worker := startWorker(b, c, dir)
	sent := make(chan error, 1)
	go func() { sent <- sendAtRate(b.Context(), c, *soakRate, *soakRate*int(soakFor.Seconds())) }()

	var memory, handles []float64
	worstLag := 0.0
	for ; len(sent) == 0; time.Sleep(5 * time.Second) {
		open, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", worker.child.Pid))
		memory, handles = append(memory, memoryOf(worker.child.Pid, "VmRSS")), append(handles, float64(len(open)))
		worstLag = math.Max(worstLag, deleteProcessed(b, c, dir))
	}
	must(b, <-sent)
	must(b, worker.signal(syscall.SIGTERM))
	quarter := len(memory) / 4
	reportAgainstBaseline(b, "MiB", median(memory[3*quarter:]), median(memory[quarter:2*quarter]))
	b.ReportMetric(slices.Max(memory), "peak-MiB")
	b.ReportMetric(slices.Max(handles[3*quarter:]), "handles")
	b.ReportMetric(slices.Max(handles[quarter:2*quarter]), "baseline-handles")
	b.ReportMetric(worstLag/float64(*soakRate), "worst-lag-s")
}

// deleteProcessed deletes the requests that the worker has read, all outcomes and
// all Arrow files. It returns the group's lag in records.
func deleteProcessed(b *testing.B, c *kafkatest.Cluster, dir string) float64 {
	committed, err := c.Admin.FetchOffsets(b.Context(), c.Group)
	must(b, err)
	ends, err := c.Admin.ListCommittedOffsets(b.Context(), c.Requests, c.Outcomes)
	must(b, err)
	done, read := ends.Offsets(), committed[c.Requests][0].At
	done[c.Requests][0] = kadm.Offset{Topic: c.Requests, At: read}
	_, err = c.Admin.DeleteRecords(b.Context(), done)
	must(b, err)
	files, _ := filepath.Glob(filepath.Join(dir, "*", "p*.arrow"))
	for _, file := range files {
		must(b, os.Remove(file))
	}
	return float64(ends[c.Requests][0].Offset - read)
}
